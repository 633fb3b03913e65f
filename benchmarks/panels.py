"""A million groups or units, beside a SUM for each."""

from functools import partial

import numpy as np

import vrsql as vr
from benchmarks import data
from benchmarks.harness import Case

UNITS, PERIODS = 1_000_000, 10


def table() -> str:
    def make(rng: np.random.Generator, ids: np.ndarray) -> dict[str, object]:
        period, unit = np.divmod(ids, UNITS)
        y = unit % 7 + period + rng.gamma(2, 10, len(ids))
        return {"unit": unit * 7919 % 1_000_003, "period": period, "treated": unit % 2, "y": y}

    return data.parquet("panel", UNITS * PERIODS, make)


def run_anova(path: str) -> None:
    vr.Anova(outcome="y", group="unit").analyze(path)


def run_did(path: str) -> None:
    vr.DiD(outcome="y", group="treated", treated=1, period="period", start=5, unit="unit").analyze(
        path
    )


def anova() -> Case:
    floor = partial(data.floor, table(), ["unit"], ["y"])
    return Case(
        "ANOVA, 1 million groups of 10", {"vrsql": partial(run_anova, table()), "floor": floor}
    )


def did() -> Case:
    floor = partial(data.floor, table(), ["unit"], ["y", "period", "treated"])
    return Case("DiD, 1 million units of 10", {"vrsql": partial(run_did, table()), "floor": floor})
