"""From a table and a layout to the cells, in one scan."""

from collections.abc import Mapping

import ibis

from vrsql.errors import DataError
from vrsql.labels import quoted
from vrsql.pushdown import pilot, query
from vrsql.pushdown.engines import engine_of
from vrsql.pushdown.execute import fetch, fetch_row
from vrsql.pushdown.units import units_of
from vrsql.summary.cells import Cells
from vrsql.summary.layout import Layout
from vrsql.summary.table import decode_cells, key_columns


def scan(table: ibis.Table, layout: Layout, max_cells: int) -> Cells:
    units = units_of(table, layout)
    if pilot.is_cheap(table):
        features = (feature for block in layout.blocks for feature in block.features)
        numbers = dict.fromkeys(str(f.column) for f in features if f.kind == "value")
        head = pilot.pilot(table, list(numbers), layout.keys)
        is_large = head.rows == pilot.PILOT_ROWS
        if is_large and any(count > head.rows / 2 for count in head.distinct.values()):
            _refuse_ids(table, layout.keys, max_cells)
        if is_large and layout.cluster is None:
            cells = _cells(query.shifted(units, layout, head.shifts), layout, max_cells)
            if not any(sums.lost_digits() for sums in cells.blocks):
                return cells
    return _cells(query.self_contained(units, layout, engine_of(table)), layout, max_cells)


def scan_without_pilot(table: ibis.Table, layout: Layout, max_cells: int) -> Cells:
    """For cells that are many and small, of which some would always lie far from a pilot's."""
    summary = query.self_contained(units_of(table, layout), layout, engine_of(table))
    return _cells(summary, layout, max_cells)


def scan_about_zero(table: ibis.Table, layout: Layout) -> Cells:
    """Plain sums of products, for values that are centred already and keys that are known."""
    return decode_cells(fetch(query.shifted(units_of(table, layout), layout, {})), layout)


def _cells(summary: ibis.Table, layout: Layout, max_cells: int) -> Cells:
    table = fetch(summary.limit(max_cells + 1))
    if table.num_rows > max_cells:
        distinct = {key: len(table[name].unique()) for key, name in key_columns(layout).items()}
        raise _too_many_cells(distinct, max_cells)
    return decode_cells(table, layout)


def _refuse_ids(table: ibis.Table, keys: tuple[str, ...], max_cells: int) -> None:
    """Count the cells from the keys alone, which is far cheaper than filling them."""
    cells = table.select(*keys).distinct().limit(max_cells + 1)
    distinct = {f"distinct{i}": cells[key].nunique() for i, key in enumerate(keys)}
    seen = fetch_row(cells.aggregate(n=cells.count(), **distinct))
    if seen["n"] > max_cells:
        raise _too_many_cells({k: seen[f"distinct{i}"] for i, k in enumerate(keys)}, max_cells)


def _too_many_cells(distinct: Mapping[str, float], max_cells: int) -> DataError:
    worst = max(distinct, key=lambda key: (not key.startswith("vrsql_"), distinct[key]))
    return DataError(
        f"the data splits into more than {max_cells:,} cells, chiefly by {quoted(worst)}, which "
        f"has at least {distinct[worst]:,} values.\n"
        "If it is an id or a continuous number, leave it out or group it into bands. "
        "Otherwise raise max_cells."
    )
