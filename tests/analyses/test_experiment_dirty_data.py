import decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import vrsql as vr
from tests.helpers import assert_same, codes, experiment, message, users

CUPED = vr.Mean("y", covariates="x")


def with_nans(rows):
    """Arrow keeps NaN apart from null, as a database does."""
    floats = rows.select_dtypes("float")
    table = pa.table(rows.drop(columns=list(floats)))
    for name, column in floats.items():
        table = table.append_column(name, pa.array(column.to_numpy()))
    return table


@pytest.mark.parametrize("n", [600, 5000])
@pytest.mark.parametrize("bad", [None, np.nan, np.inf, -np.inf])
def test_a_bad_outcome_is_left_out_of_that_metric_only(bad, n):
    clean = users(n)
    rows = clean.copy()
    rows.loc[:29, "y"] = bad
    spec = vr.Experiment(variant="arm", metrics={"m": CUPED, "z": vr.Mean("visits")})
    result = spec.analyze(rows if bad is None else with_nans(rows))
    assert_same(result.to_pandas()[:2], spec.analyze(clean[30:]).to_pandas()[:2])
    assert_same(result.to_pandas()[2:], spec.analyze(clean).to_pandas()[2:])
    assert codes(result) == ["missing_outcome"]
    assert "30 rows" in message(result, "missing_outcome")


def test_missing_zero_fills_nulls_but_not_infinities():
    rows = users()
    rows.loc[:29, "y"], rows.loc[30, "y"] = None, np.inf
    result = experiment(vr.Mean("y", missing="zero")).analyze(rows)
    assert_same(result, experiment().analyze(rows.drop(30).fillna(0)))
    assert "30 rows" in message(result, "zero_filled")
    assert "1 row " in message(result, "missing_outcome")


def test_outcomes_missing_in_one_arm_get_a_further_warning():
    rows = users()
    rows.loc[(rows.arm == "b") & (rows.id < 150), "y"] = None
    assert codes(experiment().analyze(rows)) == ["missing_outcome", "missing_outcome_imbalance"]


def test_a_metric_with_no_values_leaves_the_others_standing():
    spec = vr.Experiment(variant="arm", metrics={"a": vr.Mean("no", covariates="x"), "b": CUPED})
    found = spec.analyze(users().assign(no=None)).to_pandas()
    assert list(found.n[:2]) == [0, 0]
    assert list(found.estimate.isna()) == [True, True, False, False]


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_rows_with_a_missing_covariate_stay(bad):
    rows = users()
    rows.loc[:59, "x"] = None
    result = experiment(CUPED).analyze(with_nans(rows.fillna(bad)))
    assert_same(result, experiment(CUPED).analyze(rows))
    assert result.to_pandas().n[0] == (rows.arm == "b").sum()
    assert "60 rows" in message(result, "missing_covariate")
    assert list(result.covariates.covariate) == ["x", "x is missing"]


@pytest.mark.parametrize("options", [{}, {"cluster": "shop"}, {"strata": "band"}])
@pytest.mark.parametrize("n", [600, 5000])
@pytest.mark.parametrize(
    "extra",
    [0.1, 1e9 + 0.1, None, "same", lambda f: 1e-9 * f.x + 3e-8, lambda f: 1e12 * (f.x - 2 * f.z)],
    ids=["constant", "large constant", "null", "text", "tiny multiple", "huge combination"],
)
def test_constant_or_collinear_covariate_changes_nothing(extra, n, options):
    rows = users(n).assign(extra=extra)
    result = experiment(vr.Mean("y", covariates=["x", "z", "extra"]), **options).compare(rows)
    assert_same(result, experiment(vr.Mean("y", covariates=["x", "z"]), **options).compare(rows))
    assert '"extra"' in message(result, "covariate_dropped")


def test_a_covariate_on_a_tiny_scale_is_kept():
    rows = users()
    tiny = rows.assign(x=rows.x * 1e-30)
    assert_same(experiment(CUPED).analyze(tiny), experiment(CUPED).analyze(rows))


def test_a_covariate_that_only_names_the_arm_cannot_absorb_the_effect():
    rows = users(arms=("control", "b")).assign(x=lambda f: f.arm == "b")
    result = experiment(CUPED).analyze(rows)
    assert_same(result, experiment().analyze(rows), ignore=["method"])
    assert {"covariate_dropped", "covariate_imbalance"} <= set(codes(result))


def test_a_covariate_that_the_treatment_moved_is_flagged():
    rows = users().assign(x=lambda f: f.x + 3 * (f.arm == "b"))
    assert codes(experiment(CUPED).analyze(rows)) == ["covariate_imbalance"]


def test_the_outcome_cannot_be_its_own_covariate():
    with pytest.raises(vr.SpecError, match="outcome itself"):
        vr.Mean("y", covariates=["y"])
    with pytest.raises(vr.DataError, match="under another name"):
        experiment(CUPED).analyze(users().assign(x=lambda f: 100 * f.y))


def test_too_few_rows_per_covariate():
    rows = users(90)
    assert codes(experiment(CUPED).analyze(rows)) == []
    both = experiment(vr.Mean("y", covariates=["x", "z"])).analyze(rows)
    assert codes(both) == ["few_rows_per_covariate"]


@pytest.mark.parametrize("labels", [("control", "b"), (0.0, 1.0)])
def test_rows_without_a_variant_are_left_out(labels):
    rows = users(arms=labels)
    rows.loc[:9, "arm"] = None
    result = experiment(CUPED, unit="id").analyze(with_nans(rows))
    assert_same(result, experiment(CUPED).analyze(rows[10:]))
    assert "10 rows" in message(result, "null_variant")


def test_a_null_stratum_is_a_level_of_its_own():
    rows, spec = users(), experiment(strata="band")
    assert_same(
        spec.analyze(rows.assign(band=rows.band.where(rows.band != "mid"))), spec.analyze(rows)
    )


def test_thin_strata_are_pooled():
    rows, spec = users(), experiment(strata="band")
    thin, pooled = rows.copy(), rows.copy()
    thin.loc[:29, "band"], pooled.loc[:29, "band"] = [f"rare {i}" for i in range(30)], "rare"
    result = spec.analyze(thin)
    assert_same(result, spec.analyze(pooled))
    assert "30 strata" in message(result, "thin_strata")


def test_a_pool_that_is_still_thin_joins_the_largest_stratum():
    rows, spec = users(), experiment(strata="band")
    thin, joined = rows.copy(), rows.copy()
    thin.loc[:1, "band"], joined.loc[:1, "band"] = ["p", "q"], "low"
    assert_same(spec.analyze(thin), spec.analyze(joined))


@pytest.mark.parametrize(
    ("weights", "complaint"),
    [
        ({"low": 1, "mid": 1, "top": 1, "rare": 1}, '"rare" has under 2 units'),
        ({"low": 1, "mid": 1, "rare": 1, "tpo": 1}, 'Did you mean "top"'),
        ({"mid": 1, "top": 1, "rare": 1}, '"low" has no weight'),
    ],
)
def test_weights_must_fit_the_strata(weights, complaint):
    rows = users()
    rows.loc[0, "band"] = "rare"
    with pytest.raises(vr.DataError, match=complaint):
        experiment(strata="band", weights=weights).analyze(rows)


def test_an_arm_of_one_row_has_an_estimate_and_no_error():
    rows = users(arms=("control", "b"))
    rows.loc[0, "arm"] = "lone"
    result = experiment(CUPED, strata="band").compare(rows)
    found = result.to_pandas()
    lone = found[found.variant == "lone"]
    assert lone.estimate.iloc[0] == pytest.approx(rows.y[0] - rows.y[rows.arm == "control"].mean())
    assert lone.estimate.notna().all()
    assert lone[["std_error", "p_value", "ci_low", "lift_ci_low"]].isna().all(axis=None)
    assert found[found.variant == "b"].std_error.notna().all()
    assert "small_arm" in codes(result)


@pytest.mark.parametrize("n", [600, 5000])
@pytest.mark.parametrize("options", [{"strata": "band"}, {"cluster": "shop"}])
def test_a_constant_metric_has_an_estimate_and_no_error(n, options):
    rows = users(n).assign(y=lambda f: np.where(f.arm == "b", 0.7, 0.1))
    result = experiment(CUPED, **options).compare(rows)
    found = result.to_pandas()
    assert list(found.estimate) == pytest.approx([0.6, 0] * (len(found) // 2), abs=1e-14)
    assert found[["std_error", "p_value"]].isna().all(axis=None)
    assert "constant_metric" in codes(result)


def test_no_lift_when_the_control_mean_may_be_zero():
    result = experiment(vr.Mean("z")).analyze(users())
    assert result.to_pandas()[["lift", "lift_ci_low", "lift_ci_high"]].isna().all(axis=None)
    assert codes(result) == ["lift_undefined"]


def test_a_zero_denominator_leaves_the_other_arms_standing():
    rows = users().assign(visits=lambda f: f.visits * (f.arm != "b"))
    result = experiment(vr.Ratio("y", "visits")).analyze(rows)
    assert list(result.to_pandas().estimate.isna()) == [True, False]
    assert codes(result) == ["zero_denominator"]


def test_a_segment_without_a_control_leaves_the_others_standing():
    rows = users()
    rows.loc[rows[rows.arm == "b"].index[:3], "device"] = "tv"
    result = experiment(CUPED, segments="device").analyze(rows)
    found = result.to_pandas()
    assert list(found.estimate.isna()) == list(found.segment_value == "tv")
    assert '"device" is "tv"' in message(result, "small_arm")


def test_a_segment_that_the_treatment_moved_is_flagged():
    rows = users().assign(device=lambda f: f.device.where((f.arm != "b") | (f.z < 0), "desk"))
    assert "segment_imbalance" in codes(experiment(segments="device").analyze(rows))


@pytest.mark.parametrize(
    ("change", "options", "complaint"),
    [
        (lambda f: f[f.arm == "b"], {}, 'holds only "b"'),
        (lambda f: f[:0], {}, "no rows"),
        (lambda f: f.assign(arm=None), {}, "only nulls"),
        (lambda f: f, {"strata": "bnad"}, r'(?s)"band", "city".*Did you mean "band"'),
        (lambda f: f, {"control": "contrl"}, r'"b", "c", "control"\. Did you mean "control"'),
        (lambda f: f.replace("control", "d"), {}, r'(?s)control\?.*"b", "c", "d"'),
        (lambda f: f.replace("b", "A"), {}, r"is the control\?"),
        (lambda f: f.assign(y="text"), {}, '"y" holds "text", which is not a number'),
        (lambda f: f.assign(y=f.y * 1e200), {}, "too large"),
        (lambda f: f, {"split": {"control": 1, "b": 1}}, 'no share for "c"'),
        (lambda f: f, {"split": {"control": 1, "b": 1, "c": 1, "d": 1}}, '"d" is not a value'),
    ],
)
def test_unusable_data_is_an_error_that_says_what_is_there(change, options, complaint):
    with pytest.raises(vr.DataError, match=complaint):
        experiment(**options).analyze(change(users()))


def test_arm_sizes_are_checked_against_the_split():
    rows = users(3000, arms=("control", "control", "b"))
    with pytest.warns(vr.DataWarning, match="Sample-ratio mismatch"):
        assert codes(experiment().analyze(rows)) == ["sample_ratio_mismatch"]
    assert codes(experiment(split={"control": 2, "b": 1}).analyze(rows)) == []


def test_the_split_counts_clusters_and_not_their_rows():
    rows = users()
    rows = pd.concat([rows, *[rows[rows.arm == "b"]] * 3])
    assert codes(experiment(cluster="shop").analyze(rows)) == []


def test_repeated_ids_are_counted():
    rows = users()
    rows = pd.concat([rows, rows[:7], rows[:3].assign(band="other")])
    with pytest.raises(vr.DataError, match=r'^7 ids .* cluster="id"'):
        experiment(unit="id", strata="band").analyze(rows)


def test_ids_in_several_arms_are_counted():
    rows = users()
    rows = pd.concat([rows, rows[:4].assign(arm="d"), rows[:2].assign(arm="e"), rows[:9]])
    with pytest.raises(vr.DataError, match=r"^4 ids .* several arms"):
        experiment(unit="id").analyze(rows)


def test_clusters_in_several_arms_are_counted():
    rows = users()
    rows.loc[
        rows.shop.isin([3, 6]) & (rows.id > rows.groupby("shop").id.transform("min")), "arm"
    ] = "b"
    with pytest.raises(vr.DataError, match=r"^2 clusters .* Regression\(cluster="):
        experiment(cluster="shop", segments="device").analyze(rows)


def test_clusters_in_several_strata_are_refused():
    with pytest.raises(vr.DataError, match="several strata"):
        experiment(cluster="shop", strata="band").analyze(users())


def test_rows_without_a_cluster_are_left_out():
    rows = users().astype({"shop": float})
    rows.loc[:9, "shop"] = None
    result = experiment(CUPED, cluster="shop").analyze(rows)
    assert_same(result, experiment(CUPED, cluster="shop").analyze(rows[10:]))
    assert codes(result) == ["null_cluster"]


@pytest.mark.parametrize("n", [600, 5000])
@pytest.mark.parametrize("kind", [pa.bool_(), pa.int8(), pa.int64(), pa.decimal128(18, 0)], ids=str)
def test_booleans_integers_and_decimals_are_doubles(kind, n):
    rows = users(n)
    scale = {pa.bool_(): 1, pa.int8(): 120}.get(kind, 4 * 10**15)
    whole = {name: (rows[name] > rows[name].median()).astype(int) * scale for name in "xy"}
    convert = {pa.bool_(): bool, pa.decimal128(18, 0): decimal.Decimal}.get(kind, int)
    typed = {name: pa.array(map(convert, column), kind) for name, column in whole.items()}
    assert_same(
        experiment(CUPED).analyze(pa.table({"arm": rows.arm, **typed})),
        experiment(CUPED).analyze(rows.assign(**whole).astype({"x": float, "y": float})),
    )


@pytest.mark.parametrize("n", [600, 50_000])
@pytest.mark.parametrize("options", [{"strata": "band"}, {"cluster": "shop"}])
def test_an_offset_of_a_billion_leaves_six_digits(n, options):
    rows = users(n).assign(x=lambda f: f.x / 4, y=lambda f: f.y / 8)
    rows.loc[::10, "x"] = None
    spec = experiment(CUPED, **options)
    far = spec.compare(rows.assign(x=rows.x + 1e9, y=rows.y + 1e9)).to_pandas()
    assert list(far.std_error) == pytest.approx(
        list(spec.compare(rows).to_pandas().std_error), 1e-6
    )


def test_first_rows_unlike_the_rest_cost_no_digits():
    rows = users(20_000).sort_values("band", ignore_index=True)
    spec = experiment(CUPED, strata="band")
    far = spec.analyze(rows.assign(y=rows.y + 1e9 * (rows.band == "top"))).to_pandas()
    assert list(far.std_error) == pytest.approx(
        list(spec.analyze(rows).to_pandas().std_error), 1e-6
    )


@pytest.mark.parametrize("n", [1500, 150_000])
def test_an_id_as_a_stratum_is_named(n, queries):
    limit = {"max_cells": 1000} if n < 100_000 else {}
    with pytest.raises(vr.DataError, match=r'(?s)chiefly by "id".*max_cells'):
        experiment(strata=["band", "id"], **limit).analyze(users(n))
    assert max(rows for _, rows in queries) <= 1001


def test_the_cell_limit_can_be_raised():
    rows = users(110_000).assign(pair=lambda f: f.id // 2)
    summary = experiment(strata="id", max_cells=200_000).summarize(rows)
    assert summary.to_pyarrow().num_rows == 110_000
