"""What a table's first rows tell about the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import ibis
import ibis.expr.operations as ops

from vrsql.pushdown.engines import engine_of
from vrsql.pushdown.execute import fetch_row
from vrsql.pushdown.expressions import finite

PILOT_ROWS = 2048
# To give their first rows, these have to read all of their input.
_BLOCKING = (ops.Aggregate, ops.Distinct, ops.JoinChain, ops.Set, ops.Sort, ops.WindowFunction)


@dataclass(frozen=True)
class Pilot:
    rows: int
    ranges: dict[str, tuple[float, float]]
    distinct: dict[str, int]

    @property
    def shifts(self) -> dict[str, float]:
        """The point of each range that is nearest to zero: most then need no subtraction."""
        return {name: min(max(0.0, low), high) for name, (low, high) in self.ranges.items()}


def is_cheap(table: ibis.Table) -> bool:
    return engine_of(table).cheap_pilot and not table.op().find(_BLOCKING)


def pilot(table: ibis.Table, numbers: Sequence[str], labels: Sequence[str] = ()) -> Pilot:
    head = table.select(*dict.fromkeys([*labels, *numbers])).limit(PILOT_ROWS)
    asked = {"n": head.count()}
    for i, name in enumerate(numbers):
        column = finite(head[name])
        asked |= {f"low{i}": column.min(), f"high{i}": column.max()}
    asked |= {f"distinct{i}": head[name].nunique() for i, name in enumerate(labels)}
    seen = fetch_row(head.aggregate(**asked))
    return Pilot(
        int(seen["n"]),
        {name: (seen[f"low{i}"] or 0.0, seen[f"high{i}"] or 0.0) for i, name in enumerate(numbers)},
        {name: int(seen[f"distinct{i}"]) for i, name in enumerate(labels)},
    )


def far_origins(table: ibis.Table, numbers: Sequence[str]) -> dict[str, float]:
    """An origin for each column whose values lie far from zero, compared with their range."""
    seen = pilot(table, numbers)
    widths = {name: high - low for name, (low, high) in seen.ranges.items()}
    return {name: shift for name, shift in seen.shifts.items() if abs(shift) > 20 * widths[name]}
