"""Bias and RMSE of the nested-sampling designs: `python -m benchmarks.nested [PLOT.png]`."""

import sys

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtr

import vrsql as vr

BUDGETS = (1_000, 10_000, 100_000)
RUNS = 400
# Each line is a design and an estimator.
LINES = {
    "two_timescale": ("two_timescale", "two_timescale"),
    "same samples, classical": ("two_timescale", "classical"),
    "pairs": ("pairs", "classical"),
    "sqrt": ("sqrt", "classical"),
    "pilot": ("pilot", "classical"),
}

# A short at-the-money call, hedged 12 times with no interest or drift; the horizon is half-way.
STRIKE, VOLATILITY, STEPS, HORIZON = 100.0, 0.2, 12, 6


def call(price: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Black and Scholes's value and delta."""
    spread = VOLATILITY * np.sqrt(1 - step / STEPS)
    d = np.log(price / STRIKE) / spread + spread / 2
    return price * ndtr(d) - STRIKE * ndtr(d - spread), ndtr(d)


def hedge(rng: np.random.Generator, state: np.ndarray, steps: range) -> np.ndarray:
    price, gains = state.T
    spread = VOLATILITY / np.sqrt(STEPS)
    for step in steps:
        later = price * np.exp(rng.normal(-(spread**2) / 2, spread, len(price)))
        price, gains = later, gains + call(price, step)[1] * (later - price)
    return np.column_stack([price, gains])


def to_horizon(rng: np.random.Generator, k: int) -> np.ndarray:
    return hedge(rng, np.tile([STRIKE, 0.0], (k, 1)), range(HORIZON))


def profit(rng: np.random.Generator, states: np.ndarray) -> np.ndarray:
    price, gains = hedge(rng, states, range(HORIZON, STEPS)).T
    return gains - np.maximum(price - STRIKE, 0)


def hedged_truth() -> float:
    """Later gains have mean zero, so the conditional mean has a closed form."""
    price, gains = to_horizon(np.random.default_rng(0), 5_000_000).T
    return float(np.var(gains - call(price, HORIZON)[0]))


def beta(rng: np.random.Generator, k: int) -> np.ndarray:
    return rng.beta(4, 4, k)


def estimate(groups: np.ndarray, values: np.ndarray, method: str) -> float:
    """What `vr.Anova` gives, in NumPy, since the study takes 24,000 of them."""
    n = np.bincount(groups)[1:].astype(float)
    means, total = np.bincount(groups, values)[1:] / n, n.sum()
    within = ((values - means[groups - 1]) ** 2).sum() / (total - len(n))
    if method == "classical":
        centre, a, b = values.mean(), total - n @ n / total, len(n) - 1
    else:
        rows = n.cumsum()
        centre, b = (n * means).cumsum() / rows, ((rows - n) / rows).sum()
        a = n @ (((rows - n) ** 2 + (n * n).cumsum() - n * n) / rows**2)
    return float((n @ (means - centre) ** 2 - b * within) / a)


def study() -> pd.DataFrame:
    cases = {
        "N(Y, variance 0.5)": (beta, lambda rng, y: rng.normal(y, 0.5**0.5), 1 / 36),
        "N(Y, sd Y)": (beta, lambda rng, y: rng.normal(y, y), 1 / 36),
        "exponential, mean Y + 1": (beta, lambda rng, y: rng.exponential(y + 1), 1 / 36),
        "delta-hedged option": (to_horizon, profit, hedged_truth()),
    }
    rows = []
    for case, (outer, inner, truth) in cases.items():
        for budget in BUDGETS:
            for line, (design, method) in LINES.items():
                errors = []
                for seed in range(RUNS):
                    sample = vr.nested_sample(outer, inner, budget, design, seed)
                    found = estimate(*(column.to_numpy() for column in sample.columns), method)
                    errors.append(found - truth)
                anova = vr.Anova(outcome="value", group="group", method=method).analyze(sample)
                np.testing.assert_allclose(anova.to_pandas().between_variance, found, 1e-8)
                rmse = np.sqrt(np.mean(np.square(errors)))
                rows.append((case, truth, budget, line, np.mean(errors), rmse))
    return pd.DataFrame(rows, columns=["case", "truth", "budget", "line", "bias", "rmse"])


def plot(results: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    panels = figure.subplots(1, 4, sharey=True)
    for axes, (case, own) in zip(panels, results.groupby("case", sort=False), strict=True):
        for marker, (line, points) in zip("oxs^D", own.groupby("line", sort=False), strict=True):
            axes.loglog(points.budget, points.rmse / points.truth, marker=marker, label=line)
        axes.set(title=case, xlabel="budget")
    panels[0].set_ylabel("RMSE ÷ true variance")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


if __name__ == "__main__":
    results = study()
    results["bias in standard errors"] = results.bias / results.rmse * RUNS**0.5
    print(results.to_string(index=False, float_format="{:.4g}".format))
    plot(results).savefig(sys.argv[1] if sys.argv[1:] else "nested.png", dpi=90)
