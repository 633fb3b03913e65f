import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.oneway import anova_oneway

import vrsql as vr
from tests.helpers import assert_rate, assert_same, codes, message

CLASSICAL = vr.Anova(outcome="y", group="g")
RUNNING = vr.Anova(outcome="y", group="g", method="two_timescale")
NIST = {"SiRstv": 1e-11, "AtmWtAg": 1e-8} | {
    f"SmLs0{i + 1}": [1e-11, 1e-8, 1e-3][i // 3] for i in range(9)
}


def groups(count=40, seed=0):
    """Skewed at both levels, with a between-group variance of 4."""
    rng = np.random.default_rng(seed)
    g = np.repeat(np.arange(count), 2 + np.arange(count) % 7)
    means = rng.gamma(4, 1, count)[g]
    return pd.DataFrame({"g": g, "y": means + rng.exponential(means / 2) - means / 2})


def row(spec, data):
    return spec.analyze(data).to_pandas().iloc[0]


@pytest.mark.parametrize("name", NIST)
def test_nists_certified_values(name, shared):
    certified = pd.read_csv(shared / "nist" / "anova_certified.csv", index_col="dataset").loc[name]
    found = row(vr.Anova(outcome="y", group="group"), shared / "nist" / f"{name}.csv")
    assert found.f_statistic == pytest.approx(certified.f, rel=NIST[name])
    assert (found.df_between, found.df_within) == (certified.df_between, certified.df_within)


def test_unbalanced_variance_components(shared):
    found = row(vr.Anova(outcome="y", group="day"), shared / "vca_unbalanced.csv")
    assert (round(found.between_variance, 6), round(found.within_variance, 6)) == (
        3.592088,
        1.868201,
    )


@pytest.mark.parametrize("spec", [CLASSICAL, RUNNING])
def test_f_tests_equal_scipys_and_statsmodels(spec):
    rows = groups(12)
    samples, found = [y for _, y in rows.y.groupby(rows.g)], row(spec, rows)
    assert (found.f_statistic, found.p_value) == pytest.approx(tuple(stats.f_oneway(*samples)))
    welch = anova_oneway(samples, use_var="unequal")
    assert (found.welch_f_statistic, found.welch_df_within, found.welch_p_value) == pytest.approx(
        (welch.statistic, welch.df[1], welch.pvalue)
    )


def test_two_timescale_equals_a_loop_over_the_groups():
    rows = groups().assign(place=lambda f: np.sin(f.g))
    seen, sizes, squares, a, b = [], [], 0, 0, 0
    for _, y in rows.y.groupby(rows.place):
        seen, n, before = [*seen, *y], len(y), sum(sizes)
        squares += n * (y.mean() - np.mean(seen)) ** 2
        a += n * (before**2 + sum(m**2 for m in sizes)) / len(seen) ** 2
        b += before / len(seen)
        sizes.append(n)
    within = ((rows.y - rows.groupby("g").y.transform("mean")) ** 2).sum() / (len(rows) - 40)
    found = row(vr.Anova(outcome="y", group="g", method="two_timescale", order="place"), rows)
    assert found.between_variance == pytest.approx((squares - b * within) / a, rel=1e-10)


@pytest.mark.parametrize("spec", [CLASSICAL, RUNNING], ids=["classical", "two_timescale"])
@pytest.mark.simulation
def test_is_unbiased_and_its_standard_error_needs_no_normality(spec):
    runs = pd.DataFrame([row(spec, groups(1500, seed)) for seed in range(80)])
    assert abs(runs.between_variance.mean() - 4) < 3 * runs.between_variance.sem()
    assert_rate(abs(runs.between_variance - 4) < 1.96 * runs.between_variance_se, 0.95)
    assert runs.between_variance_se.mean() == pytest.approx(runs.between_variance.std(), rel=0.2)


@pytest.mark.parametrize("spec", [CLASSICAL, RUNNING], ids=["classical", "two_timescale"])
def test_is_exactly_unbiased_with_three_groups(spec):
    """The estimate is a quadratic form, so its mean is its sum over the noise's directions."""
    g = np.array([0, 0, 1, 1, 1, 2])

    def estimate(y):
        return row(spec, pd.DataFrame({"g": g, "y": y * 1.0})).between_variance

    assert sum(estimate(g == k) for k in range(3)) == pytest.approx(1)
    assert sum(estimate(y) for y in np.eye(len(g))) == pytest.approx(0, abs=1e-12)


def test_a_negative_estimate_is_reported_as_it_is():
    rows = pd.DataFrame({"g": [0, 0, 1, 1], "y": [0.0, 2, 0, 2]})
    assert row(CLASSICAL, rows).between_variance == pytest.approx(-1)


@pytest.mark.parametrize("spec", [CLASSICAL, RUNNING])
def test_a_million_groups_return_one_row(spec, queries):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"g": np.arange(2_000_000) // 2, "y": rng.normal(size=2_000_000)})
    assert row(spec, rows).groups == 1_000_000
    assert [count for _, count in queries] == [1, 1]


def test_classical_summaries_of_disjoint_groups_add_up():
    rows = groups().assign(y=lambda f: f.y + f.g)
    total = CLASSICAL.summarize(rows[rows.g < 15]) + CLASSICAL.summarize(rows[rows.g >= 15])
    assert_same(CLASSICAL.analyze(total), CLASSICAL.analyze(rows))


def test_a_two_timescale_summary_extends_by_later_groups(tmp_path):
    rows = groups()
    first, second, third = (rows[rows.g // 15 == part] for part in range(3))
    RUNNING.extend(RUNNING.summarize(first), second).to_parquet(tmp_path / "s.parquet")
    stored = vr.read_summary(tmp_path / "s.parquet")
    assert_same(RUNNING.analyze(RUNNING.extend(stored, third)), RUNNING.analyze(rows))
    with pytest.raises(vr.DataError, match="must come later"):
        RUNNING.extend(stored, second)
    with pytest.raises(vr.DataError, match="Use extend"):
        RUNNING.analyze(stored + RUNNING.summarize(third))


@pytest.mark.parametrize("spec", [CLASSICAL, RUNNING])
def test_the_sql_builds_the_summary_even_far_from_zero(spec):
    rows = groups()
    data = rows.assign(y=rows.y + 1e9)
    assert_same(spec.analyze(duckdb.sql(spec.sql(data)).df()), spec.analyze(data))
    np.testing.assert_allclose(row(spec, data)[8:12], row(spec, rows)[8:12], 1e-6)


@pytest.mark.parametrize("spec", [CLASSICAL, RUNNING])
def test_dirty_rows_are_counted(spec):
    rows = groups().astype({"g": float})
    rows.loc[:1, "y"], rows.loc[[5, 9, 20], "g"] = np.inf, None
    result = spec.analyze(rows)
    assert_same(result, spec.analyze(rows[2:].dropna()))
    assert "2 rows" in message(result, "missing_outcome")
    assert "3 rows" in message(result, "null_label")


def test_groups_far_apart_keep_their_within_variance():
    rows = groups()
    far = row(CLASSICAL, rows.assign(y=rows.y + 1e8 * rows.g))
    assert far.within_variance == pytest.approx(row(CLASSICAL, rows).within_variance, rel=1e-6)


def test_degenerate_data():
    constant = CLASSICAL.analyze(groups().assign(y=0.1))
    assert codes(constant) == ["constant_metric"]
    assert np.isnan(constant.to_pandas().p_value[0])
    with pytest.raises(vr.DataError, match="needs two groups"):
        CLASSICAL.analyze(groups().assign(g=1))
