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


def tea_tasting(source: Any, metrics: int = 10, by_country: bool = False) -> Any:
    """It has no segments, so each is a filtered analysis."""
    import tea_tasting as tt

    table = source
    if isinstance(source, str):
        connection = ibis.duckdb.connect(enable_external_file_cache=by_country)
        connection.raw_sql("SET enable_progress_bar = false")
        table = connection.read_parquet(source)
    parts = [table]
    if by_country:
        parts += [table.filter(table.country == name) for name in sorted(data.COUNTRIES)]
    means = {f"y{i}": tt.Mean(f"y{i}", f"x{i}") for i in range(metrics)}
    results = [tt.Experiment(means, variant="arm").analyze(part) for part in parts]
    rows = (result[name] for name in means for result in results)
    return [(row.effect_size, row.effect_size_ci_lower) for row in rows]


def floor(path: str, metrics: int = 10, by: tuple[str, ...] = ("arm",)) -> None:
    data.floor(path, by, [f"{kind}{i}" for kind in "xy" for i in range(metrics)])


def timed_only(source: Any, metrics: int = 10) -> None:
    """For contenders on different data, whose answers cannot be compared."""
    ours(source, metrics)


def cuped() -> Case:
    path = data.users(ROWS)
    contenders = {"vrsql": ours, "floor": floor, "tea-tasting": tea_tasting}
    return Case(
        "10 million rows, 10 CUPED metrics",
        {name: partial(contender, path) for name, contender in contenders.items()},
    )


def nulls() -> Case:
    path = data.users(ROWS, null_share=0.1)
    contenders = {"vrsql": partial(ours, path), "floor": partial(floor, path)}
    return Case("the same, with 10% null covariates", contenders)


def segments() -> Case:
    path = data.users(ROWS)
    contenders = {
        "vrsql": partial(ours, path, segments="country"),
        "floor": partial(floor, path, by=("arm", "country")),
        "tea-tasting": partial(tea_tasting, path, by_country=True),
    }
    return Case(
        "the same, overall and over 21 segments", contenders, rounds=1, measures_memory=False
    )


def many_rows() -> Case:
    path = data.users(ROWS)
    contenders = {"vrsql": data.repeated(path, 10), "vrsql, 10 million rows": path}
    return Case("100 million rows", {n: partial(timed_only, p) for n, p in contenders.items()}, 1)


def many_metrics() -> Case:
    path = data.users(1_000_000, metrics=200)
    contenders = {
        "vrsql": partial(timed_only, path, 200),
        "floor": partial(floor, path, 200),
        "vrsql, 20 metrics": partial(timed_only, path, 20),
    }
    return Case("1 million rows, 200 metrics", contenders, rounds=3)


def csv() -> Case:
    path = data.as_csv(data.users(2_700_000))
    return Case(
        "1 GB of CSV, 10 CUPED metrics",
        {"vrsql": partial(ours, path), "floor": partial(floor, path)},
    )
