import html
import io
from xml.etree import ElementTree

import matplotlib.figure
import numpy as np
import pytest

import vrsql as vr
from tests.helpers import experiment, users
from tests.report.results import ARM, KINDS, METRIC, results

pytestmark = pytest.mark.xdist_group("figures")


@pytest.mark.parametrize("kind", KINDS)
def test_every_result_has_a_figure_a_page_and_a_text(kind):
    result = results()[kind]
    assert isinstance(result.plot(), matplotlib.figure.Figure)
    page = result.to_html()
    assert "<script" not in page
    assert "SELECT" in page
    assert max(map(len, str(result).splitlines())) <= 100


def test_a_figure_draws_the_results_own_intervals_and_the_unadjusted_ones():
    rows, spec = users(), experiment(vr.Mean("y", covariates="x"))
    drawn = spec.analyze(rows).plot().axes[0].collections
    for lines, expected in zip(drawn, (spec, experiment()), strict=True):
        ends = [segment[:, 0] for segment in lines.get_segments()]
        np.testing.assert_allclose(ends, expected.analyze(rows).to_pandas()[["ci_low", "ci_high"]])


def test_the_counterfactual_follows_the_controls_change():
    result = results()["did"]
    (dashed,) = [line for line in result.plot().axes[0].lines if line.get_linestyle() == "--"]
    control_before, control_after, before, _ = result.cells["mean"]
    assert list(dashed.get_ydata()) == pytest.approx(
        [before, before + control_after - control_before]
    )


def test_labels_stay_text_in_a_figure_and_on_the_page():
    result = results()["experiment"]
    result.plot().savefig(io.BytesIO())  # "$x^$" is not valid mathematics
    assert METRIC in "".join(ElementTree.fromstring(result.plot().rendered("svg")).itertext())
    assert ARM in html.unescape(result.to_html())


def test_results_without_numbers_still_have_a_page():
    rows = users().assign(y=np.nan, z=1.0)
    spec = vr.Experiment(variant="arm", metrics=["y", "z"], inference=vr.Bayesian())
    assert "cannot tell" in spec.analyze(rows).to_html()
    assert "cannot tell" in spec.timeline(rows, "visits").to_html()
    assert "no plan" in vr.plan(spec, rows, effect=1).to_html()
    assert "no p-values" in vr.calibrate(spec, rows, runs=3).to_html()
    assert "<table>" in spec.distribution(rows).to_html()
