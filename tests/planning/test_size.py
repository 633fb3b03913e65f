import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.power import NormalIndPower

import vrsql as vr

SIDES = {"two-sided": "two-sided", "greater": "larger", "less": "smaller"}


def test_the_textbook_case_needs_1005_per_arm():
    assert vr.sample_size(effect=10, std=80) == 1005


@pytest.mark.parametrize("alternative", SIDES)
@pytest.mark.parametrize("ratio", [1, 0.25, 3])
def test_power_matches_statsmodels(alternative, ratio):
    effect = -2 if alternative == "less" else 2
    # A correlation of 0.6 leaves 0.8 of the standard deviation.
    expected = NormalIndPower().power(effect / 16, 300, 0.1, ratio, SIDES[alternative])
    found = vr.power(effect, 20, 300, 0.1, correlation=0.6, ratio=ratio, alternative=alternative)
    assert found == pytest.approx(expected, rel=1e-12)


@given(
    n=st.integers(3, 10**7),
    power=st.floats(0.25, 0.999),
    alpha=st.floats(0.0001, 0.2),
    ratio=st.floats(0.05, 20),
    alternative=st.sampled_from(list(SIDES)),
)
def test_the_three_functions_invert_each_other(n, power, alpha, ratio, alternative):
    shared = {"std": 7, "alpha": alpha, "ratio": ratio, "alternative": alternative}
    effect = vr.mde(n=n, power=power, **shared)
    assert vr.power(effect=effect, n=n, **shared) == pytest.approx(power, rel=1e-9)
    assert vr.sample_size(effect=effect, power=power, **shared) == n


@pytest.mark.parametrize(
    "wrong",
    [
        {"effect": 0},
        {"effect": float("nan")},
        {"std": 0},
        {"alpha": 5},
        {"power": 1},
        {"power": 0.04},
        {"correlation": 1},
        {"ratio": -1},
        {"alternative": "less"},
        {"effect": "ten"},
    ],
    ids=str,
)
def test_impossible_arguments_are_a_spec_error(wrong):
    with pytest.raises(vr.SpecError):
        vr.sample_size(**{"effect": 10, "std": 80} | wrong)
