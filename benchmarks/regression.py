"""Regression with robust errors, beside pyfixest."""

from functools import partial
from typing import Any

import duckdb
import numpy as np

import vrsql as vr
from benchmarks import data
from benchmarks.harness import Case

ROWS = 10_000_000
COVARIATES = ["x0", "x1", "x2"]


def table(experiments: int) -> str:
    def make(rng: np.random.Generator, ids: np.ndarray) -> dict[str, object]:
        arms = {f"t{i}": rng.integers(2, size=len(ids)) for i in range(experiments)}
        numbers = {name: rng.gamma(2, 20, len(ids)) for name in COVARIATES}
        y = sum(arms.values()) + 0.3 * sum(numbers.values()) + rng.gamma(2, 10, len(ids))
        return arms | numbers | {"y": y}

    return data.parquet(f"experiments-{experiments}", ROWS, make)


def ours(path: str, treatments: list[str], covariates: list[str]) -> Any:
    spec = vr.Regression(
        outcome="y", treatments=dict.fromkeys(treatments, 0), covariates=covariates, vcov="HC1"
    )
    return spec.analyze(path).to_pandas()[["estimate", "std_error"]].to_numpy()


def pyfixest(path: str, treatments: list[str], covariates: list[str]) -> Any:
    import pandas as pd
    import pyfixest as pf

    terms = [*treatments, *covariates]
    rows = pd.read_parquet(path, columns=["y", *terms])
    frugal = {"copy_data": False, "store_data": False, "lean": True}
    fit = pf.feols(f"y ~ {' + '.join(terms)}", rows, vcov="HC1", **frugal)
    return np.column_stack([fit.coef(), fit.se()])


def floor(path: str, treatments: list[str], covariates: list[str]) -> None:
    data.floor(path, treatments[:1], ["y", *treatments[1:], *covariates])


def robust(experiments: int = 5, with_peer: bool = True) -> Case:
    arguments = (table(experiments), [f"t{i}" for i in range(experiments)], COVARIATES)
    contenders = {"vrsql": ours, "floor": floor} | ({"pyfixest": pyfixest} if with_peer else {})
    return Case(
        f"10 million rows, {experiments} experiments and 3 covariates, HC1",
        {name: partial(contender, *arguments) for name, contender in contenders.items()},
    )


def duckreg(path: str, treatments: list[str], covariates: list[str]) -> Any:
    """It gets a plain connection, because its own goes through a call that DuckDB 2 dropped."""
    from duckreg.estimators import DuckRegression

    with duckdb.connect(config={"enable_external_file_cache": False}) as connection:
        connection.execute(f"CREATE VIEW data AS FROM '{path}'").fetchall()
        formula = f"y ~ {' + '.join(treatments)}"
        fit = DuckRegression(":memory:", "data", formula, "", seed=0, n_bootstraps=0)
        fit.conn = connection
        fit.fit()
        fit.fit_vcov()
    return np.column_stack([np.ravel(fit.point_estimate), np.sqrt(np.diag(fit.vcov))])


def discrete() -> Case:
    arguments = (table(5), [f"t{i}" for i in range(5)], [])
    contenders = {"vrsql": ours, "floor": floor, "duckreg": duckreg}
    return Case(
        "10 million rows, 5 experiments and no covariates, HC1",
        {name: partial(contender, *arguments) for name, contender in contenders.items()},
    )
