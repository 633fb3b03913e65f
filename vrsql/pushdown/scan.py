"""From a table and a layout to the cells, in one scan."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import ibis
import numpy as np
import pyarrow as pa

from vrsql.errors import DataError
from vrsql.labels import quoted
from vrsql.pushdown import pilot, query
from vrsql.pushdown.engines import engine_of
from vrsql.pushdown.execute import fetch_row
from vrsql.pushdown.expressions import never_null
from vrsql.pushdown.units import units_of
from vrsql.pushdown.wide import fetch_wide
from vrsql.summary.cells import Cells
from vrsql.summary.layout import Layout, value
from vrsql.summary.table import as_floats, decode_cells, key_columns


def scan(table: ibis.Table, layout: Layout, max_cells: int) -> Cells:
    if pilot.is_cheap(table):
        features = (feature for block in layout.blocks for feature in block.features)
        numbers = dict.fromkeys(str(f.column) for f in features if f.kind == "value")
        head = pilot.pilot(table, list(numbers), layout.keys)
        is_large = head.rows == pilot.PILOT_ROWS
        if is_large and any(count > head.rows / 2 for count in head.distinct.values()):
            _refuse_ids(table, layout.keys, max_cells)
        if is_large and layout.cluster is None:
            finite = head.finite - set(_unsummed(layout))
            cells = _shifted(table, layout, head.shifts, finite, max_cells)
            if not any(sums.lost_digits() for sums in cells.blocks):
                return cells
    return scan_without_pilot(table, layout, max_cells)


def scan_without_pilot(table: ibis.Table, layout: Layout, max_cells: int) -> Cells:
    units = units_of(table, layout)
    summary = query.self_contained(units, layout, engine_of(table))
    cells = fetch_wide(replace(summary, limit=max_cells + 1), units.keys, engine_of(table))
    return decode_cells(_within_limit(cells, layout, max_cells), layout)


def scan_about_zero(table: ibis.Table, layout: Layout, full: Collection[str] = ()) -> Cells:
    """Plain sums of products, for finite values that are centred already, and known keys."""
    units = units_of(table, layout, table.columns, full)
    summary = query.shifted(units, layout, {})
    return decode_cells(fetch_wide(summary, units.keys, engine_of(table)), layout)


def _shifted(
    table: ibis.Table,
    layout: Layout,
    shifts: Mapping[str, float],
    finite: Collection[str],
    max_cells: int,
) -> Cells:
    """Guards cost as much as the sums. A NaN or an infinity that they would stop shows in those."""
    units = units_of(table, layout, finite, [name for name in finite if never_null(table[name])])
    summary = replace(query.shifted(units, layout, shifts), limit=max_cells + 1)
    cells = _within_limit(fetch_wide(summary, units.keys, engine_of(table)), layout, max_cells)
    sums = map(as_floats, cells.columns[len(units.keys) :])
    if finite and not all(np.isfinite(column).all() for column in sums):
        return _shifted(table, layout, shifts, (), max_cells)
    return decode_cells(cells, layout)


def _unsummed(layout: Layout) -> Iterator[str | None]:
    """The columns that decide which rows a block counts, though no sum of theirs would show it."""
    for block in layout.blocks:
        columns = (*block.outcome.columns, *(feature.column for feature in block.features))
        yield from (name for name in columns if name and value(name) not in block.features)


def _within_limit(cells: pa.Table, layout: Layout, max_cells: int) -> pa.Table:
    if cells.num_rows > max_cells:
        distinct = {key: len(cells[name].unique()) for key, name in key_columns(layout).items()}
        raise _too_many_cells(distinct, max_cells)
    return cells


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
