"""CUPED, beside the floor and tea-tasting."""

from functools import partial
from typing import Any

import ibis

import vrsql as vr
from benchmarks import data
from benchmarks.harness import Case

ROWS = 10_000_000


def spec(metrics: int, **options: Any) -> vr.Experiment:
    means = {f"y{i}": vr.Mean(f"y{i}", covariates=[f"x{i}"]) for i in range(metrics)}
    return vr.Experiment(variant="arm", metrics=means, **options)


def ours(source: Any, metrics: int = 10, **options: Any) -> Any:
    rows = spec(metrics, **options).analyze(source).to_pandas()
    return rows[["estimate", "ci_low"]].to_numpy()


def tea_tasting(source: Any, metrics: int = 10) -> Any:
    import tea_tasting as tt

    means = {f"y{i}": tt.Mean(f"y{i}", f"x{i}") for i in range(metrics)}
    table = ibis.duckdb.connect().read_parquet(source) if isinstance(source, str) else source
    result = tt.Experiment(means, variant="arm").analyze(table)
    return [(row.effect_size, row.effect_size_ci_lower) for row in result.values()]


def floor(path: str, metrics: int = 10, by: tuple[str, ...] = ("arm",)) -> None:
    data.floor(path, by, [f"{kind}{i}" for kind in "xy" for i in range(metrics)])


def cuped() -> Case:
    path = data.users(ROWS)
    contenders = {"vrsql": ours, "floor": floor, "tea-tasting": tea_tasting}
    return Case(
        "10 million rows, 10 CUPED metrics",
        {name: partial(contender, path) for name, contender in contenders.items()},
    )
