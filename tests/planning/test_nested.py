import numpy as np
import pytest

import vrsql as vr

DESIGNS = ["two_timescale", "pairs", "sqrt", "pilot"]


def outer(rng, k):
    return rng.normal(size=k)


def inner(rng, scenarios):
    return rng.normal(scenarios, 3)


def sizes(design, budget):
    return np.bincount(vr.nested_sample(outer, inner, budget, design)["group"])[1:]


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("budget", [100, 101, 997, 10_000])
def test_the_budget_is_nearly_spent_and_never_exceeded(design, budget):
    drawn = []

    def counting(rng, scenarios):
        drawn.append(len(scenarios))
        return inner(rng, scenarios)

    vr.nested_sample(outer=outer, inner=counting, budget=budget, design=design)
    assert 0.85 * budget <= sum(drawn) <= budget


def test_group_sizes():
    assert list(sizes("two_timescale", 14)) == [1, 2, 2, 3, 3, 3]
    assert list(sizes("pairs", 7)) == [2, 2, 2]
    assert list(sizes("sqrt", 10)) == [3, 3, 3]
    # n* = 1 + √(2·9² ÷ 2) = 10 for normal scenarios of variance 1
    assert sizes("pilot", 2_000_000)[0] == pytest.approx(10, abs=2)


@pytest.mark.parametrize("design", DESIGNS)
def test_anova_recovers_the_variance_of_the_conditional_mean(design):
    sample = vr.nested_sample(outer, inner, 200_000, design, seed=1)
    row = vr.Anova(outcome="value", group="group").analyze(sample).to_pandas().iloc[0]
    assert abs(row.between_variance - 1) < 3 * row.between_variance_se < 0.25
    assert sample == vr.nested_sample(outer, inner, 200_000, design, seed=1)


def test_wrong_arguments():
    with pytest.raises(vr.SpecError, match="budget"):
        vr.nested_sample(outer, inner, budget=1)
    with pytest.raises(vr.SpecError, match="one number for each"):
        vr.nested_sample(outer, lambda rng, scenarios: 0.0, budget=100)
