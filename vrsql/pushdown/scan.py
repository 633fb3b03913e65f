"""From a table and a layout to the cells, in one scan."""

from collections.abc import Mapping

import ibis
import ibis.expr.operations as ops

from vrsql.errors import DataError
from vrsql.labels import quoted
from vrsql.pushdown import query
from vrsql.pushdown.engines import engine_of
from vrsql.pushdown.execute import fetch, fetch_row
from vrsql.pushdown.expressions import finite
from vrsql.pushdown.units import Units, units_of
from vrsql.summary.cells import Cells
from vrsql.summary.layout import Layout
from vrsql.summary.table import decode_cells, key_columns

PILOT_ROWS = 2048
# To give their first rows, these have to read all of their input.
_BLOCKING = (ops.Aggregate, ops.Distinct, ops.JoinChain, ops.Set, ops.Sort, ops.WindowFunction)


def scan(table: ibis.Table, layout: Layout, max_cells: int) -> Cells:
    engine, units = engine_of(table), units_of(table, layout)
    if engine.cheap_pilot and not table.op().find(_BLOCKING):
        shifts = _pilot(table, layout, max_cells)
        if shifts and layout.cluster is None:
            by_column = _by_column(units, shifts)
            cells = _cells(query.shifted(units, layout, by_column), layout, max_cells)
            if not any(sums.lost_digits() for sums in cells.blocks):
                return cells
    return _cells(query.self_contained(units, layout, engine), layout, max_cells)


def _cells(summary: ibis.Table, layout: Layout, max_cells: int) -> Cells:
    table = fetch(summary.limit(max_cells + 1))
    if table.num_rows > max_cells:
        distinct = {key: len(table[name].unique()) for key, name in key_columns(layout).items()}
        raise _too_many_cells(distinct, max_cells)
    return decode_cells(table, layout)


def _pilot(table: ibis.Table, layout: Layout, max_cells: int) -> dict[str, float]:
    """A number near each column's values, or nothing if the table is too small to gain by it."""
    features = (feature for block in layout.blocks for feature in block.features)
    columns = list(dict.fromkeys(f.column for f in features if f.column and f.kind == "value"))
    head = table.select(*dict.fromkeys([*layout.keys, *columns])).limit(PILOT_ROWS)
    asked = {"n": head.count()}
    for i, name in enumerate(columns):
        numbers = finite(head[name])
        asked |= {f"low{i}": numbers.min(), f"high{i}": numbers.max()}
    asked |= {f"distinct{i}": head[key].nunique() for i, key in enumerate(layout.keys)}
    seen = fetch_row(head.aggregate(**asked))
    if seen["n"] < PILOT_ROWS:
        return {}
    if any(seen[f"distinct{i}"] > PILOT_ROWS / 2 for i in range(len(layout.keys))):
        _refuse_ids(table, layout.keys, max_cells)
    # The point of the range that is nearest to zero: most columns then need no subtraction.
    return {
        name: min(max(0.0, seen[f"low{i}"] or 0.0), seen[f"high{i}"] or 0.0)
        for i, name in enumerate(columns)
    }


def _by_column(units: Units, shifts: Mapping[str, float]) -> dict[str, float]:
    return {
        measured.column: shifts.get(feature.column or "", 0.0)
        for block in units.blocks
        for feature, measured in block.items()
    }


def _refuse_ids(table: ibis.Table, keys: tuple[str, ...], max_cells: int) -> None:
    """Count the cells from the keys alone, which is far cheaper than filling them."""
    cells = table.select(*keys).distinct().limit(max_cells + 1)
    distinct = {f"distinct{i}": cells[key].nunique() for i, key in enumerate(keys)}
    seen = fetch_row(cells.aggregate(n=cells.count(), **distinct))
    if seen["n"] > max_cells:
        raise _too_many_cells({k: seen[f"distinct{i}"] for i, k in enumerate(keys)}, max_cells)


def _too_many_cells(distinct: Mapping[str, float], max_cells: int) -> DataError:
    worst = max(distinct, key=distinct.__getitem__)
    return DataError(
        f"the data splits into more than {max_cells:,} cells, chiefly by {quoted(worst)}, which "
        f"has at least {distinct[worst]:,} values.\n"
        "If it is an id or a continuous number, leave it out or group it into bands. "
        "Otherwise raise max_cells."
    )
