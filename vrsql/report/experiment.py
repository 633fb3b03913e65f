"""How an experiment's result reads."""

from itertools import groupby

from vrsql.analyses.experiment.result import ExperimentResult
from vrsql.analyses.result import Row, rows_of
from vrsql.labels import text
from vrsql.report import numbers
from vrsql.report.view import Table, View, estimate_cells, estimate_headers


def view(result: ExperimentResult) -> View:
    spec, rows = result._spec, rows_of(result)
    tables = [
        _metric_table(list(own), spec.alpha, "clusters" if spec.cluster else "rows")
        for _, own in groupby(rows, key=lambda row: row["metric"])
    ]
    facts = []
    if spec.alternative != "two-sided":
        facts.append(f"One-sided tests that the effect is {spec.alternative} than zero.")
    return View(f"Effects of {spec.variant}, against {text(rows[0]['control'])}", facts, tables)


def _metric_table(rows: list[Row], alpha: float, units: str) -> Table:
    overall = [row for row in rows if row["segment"] is None]
    methods = list(dict.fromkeys(row["method"] for row in rows))
    sizes = {row["variant"]: row["n"] for row in overall}

    def label(row: Row) -> list[str]:
        parts = [] if row["segment"] is None else [f"{row['segment']}={text(row['segment_value'])}"]
        parts += [row["method"]] * (len(methods) > 1)
        return parts + [text(row["variant"])] * (len(sizes) > 1 or not parts)

    body, heading = [], ""
    for row in rows:
        *outer, inner = label(row)
        if outer and heading != ", ".join(outer):
            heading = ", ".join(outer)
            body.append([heading, *[""] * 6])
        body.append(
            [
                f"  {inner}" if outer else inner,
                numbers.number(row["mean_control"], row["std_error"]),
                *estimate_cells(row),
                numbers.lift(row["lift"], row["lift_ci_low"], row["lift_ci_high"]),
                numbers.p_value(row["p_value"]),
            ]
        )
    remarks = [
        f"{', '.join(label(row))}: {numbers.gain(row['variance_reduction'])}"
        for row in overall
        if row["method"] != "plain"
    ]
    count = f"{sum(sizes.values()) + overall[0]['n_control']:,} {units}"
    title = f"{rows[0]['metric']} ({methods[0] + ', ' if len(methods) == 1 else ''}{count})"
    return Table(title, ["", "control", *estimate_headers(alpha), "lift", "p"], body, remarks)
