"""A result in words and rounded numbers, before it is laid out for a terminal or a page."""

from dataclasses import dataclass, field

from vrsql.analyses.result import Row
from vrsql.report import numbers


@dataclass(frozen=True)
class Table:
    title: str
    headers: list[str]  # the first column holds labels and the others numbers
    rows: list[list[str]]
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class View:
    title: str
    facts: list[str]
    tables: list[Table]


def estimate_headers(alpha: float) -> list[str]:
    return ["estimate", "std error", f"{numbers.level(alpha)} interval"]


def estimate_cells(row: Row) -> list[str]:
    error = row["std_error"]
    return [
        numbers.number(row["estimate"], error, signed=True),
        numbers.number(error, error),
        numbers.interval(row["ci_low"], row["ci_high"], error),
    ]


def estimates_table(
    title: str, rows: dict[str, Row], alpha: float, remarks: list[str] | None = None
) -> Table:
    body = [
        [name, *estimate_cells(row), numbers.p_value(row["p_value"])] for name, row in rows.items()
    ]
    return Table(title, ["", *estimate_headers(alpha), "p"], body, remarks or [])
