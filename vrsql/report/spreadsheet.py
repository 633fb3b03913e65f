"""A result as CSV."""

import csv
import io
import math
import re
from typing import Any

from vrsql.analyses.result import Result, rows_of
from vrsql.labels import printable, text

_FORMULA = re.compile(r"\s*[=+\-@]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")


def as_csv(result: Result) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(result._COLUMNS)
    writer.writerows(map(_cell, row.values()) for row in rows_of(result))
    return out.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value)
    return "" if value is None else inert(text(value))


def inert(words: str) -> str:
    """Text that neither a spreadsheet nor a terminal will act on."""
    words = printable(words)
    return f"'{words}" if _FORMULA.match(words) and not _NUMBER.fullmatch(words) else words
