"""A/A runs, beside tea-tasting's simulation."""

from functools import partial

import pyarrow.parquet as pq

import vrsql as vr
from benchmarks import data, experiments
from benchmarks.harness import Case

RUNS, PEER_RUNS = 1000, 20


def ours(path: str) -> None:
    """Plain, CUPED and Lin's method. The peer runs the first two."""
    verdicts = vr.calibrate(experiments.spec(1), path, runs=RUNS).to_pandas().verdict
    assert set(verdicts) == {"calibrated"}


def tea_tasting(path: str) -> None:
    import tea_tasting as tt

    experiment = tt.Experiment({"plain": tt.Mean("y0"), "cuped": tt.Mean("y0", "x0")})
    experiment.simulate(pq.read_table(path, columns=["x0", "y0"]), PEER_RUNS, rng=0)


def aa_runs() -> Case:
    path = data.users(1_000_000, metrics=1)
    return Case(
        "1 million rows, one A/A run of 1,000",
        {"vrsql": partial(ours, path), "tea-tasting": partial(tea_tasting, path)},
        rounds=3,
        per={"vrsql": RUNS, "tea-tasting": PEER_RUNS},
    )


def growth() -> Case:
    sizes = {"vrsql": 10_000_000, "vrsql, 1 million rows": 1_000_000}
    contenders = {name: partial(ours, data.users(rows, metrics=1)) for name, rows in sizes.items()}
    return Case("10 million rows, 1,000 A/A runs", contenders, rounds=1)
