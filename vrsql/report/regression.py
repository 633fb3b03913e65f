"""How a regression's result reads."""

from vrsql.analyses.regression.regression import RegressionResult
from vrsql.analyses.result import rows_of
from vrsql.labels import counted
from vrsql.report import numbers
from vrsql.report.view import Table, View, estimates_table


def view(result: RegressionResult) -> View:
    spec = result._spec
    errors = (
        f"errors from {counted(result.clusters, 'cluster')}"
        if result.clusters
        else f"{spec.vcov} errors"
    )
    split = ", ".join(
        f"{row['source'].replace('_', ' ')} {numbers.percent(row['share'])}"
        for row in result._variance_split
    )
    terms = {row["term"]: row for row in rows_of(result)}
    tables = [estimates_table("", terms, spec.alpha, [f"Share of the variance: {split}"])]
    if len(result._experiments) > 1:
        rows = [
            [
                row["experiment"],
                *(numbers.percent(row[c]) for c in ("variance_reduction", "predicted_reduction")),
            ]
            for row in result._experiments
        ]
        title = "Variance saved, against analysing each experiment alone with CUPED"
        tables.append(Table(title, ["", "saved", "predicted"], rows))
    return View(f"Regression of {spec.outcome}", [f"{counted(result.n, 'row')}, {errors}"], tables)
