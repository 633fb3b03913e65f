"""Where the time is vrsql's own: a small table, the command's start, and a large report."""

import subprocess
import sys
from functools import partial

import numpy as np

from benchmarks import data, experiments
from benchmarks.harness import Case

ROWS = 64_000


def warm() -> Case:
    path = data.users(ROWS)
    contenders = {
        "vrsql": experiments.ours,
        "floor": experiments.floor,
        "tea-tasting": experiments.tea_tasting,
    }
    return Case(
        "64,000 rows, 3 CUPED metrics",
        {name: partial(contender, path, 3) for name, contender in contenders.items()},
        rounds=15,
        measures_memory=False,
    )


def python(*words: str) -> None:
    subprocess.run([sys.executable, *words], check=True, capture_output=True)


def command() -> Case:
    options = ["--variant", "arm", "--metric", "y0", "--covariate", "x0"]
    contenders = {
        "vrsql": partial(python, "-m", "vrsql", "experiment", data.users(ROWS), *options),
        "import Ibis and connect": partial(python, "-c", "import ibis; ibis.duckdb.connect()"),
    }
    return Case("the command, on 64,000 rows", contenders, rounds=5, measures_memory=False)


def report() -> Case:
    def make(rng: np.random.Generator, ids: np.ndarray) -> dict[str, object]:
        columns = {f"{kind}{i}": rng.gamma(2, 20, len(ids)) for kind in "xy" for i in range(50)}
        return columns | {"arm": ids % 4, "region": ids // 4 % 20}

    path, spec = data.parquet("report", ROWS, make), experiments.spec(50, segments="region")

    def write() -> None:
        spec.analyze(path).to_html(data.FOLDER / "report.html")

    return Case(
        "a report of 50 metrics, 4 arms and 20 levels", {"vrsql": write}, measures_memory=False
    )
