"""The first level of a summary query: a row per unit, with the layout's features as columns."""

from dataclasses import dataclass

import ibis

from vrsql.pushdown.expressions import (
    Projection,
    as_label,
    double,
    every,
    exact_mean,
    flag,
    has_label,
    is_finite,
    is_missing,
    only,
)
from vrsql.summary.layout import ALL_ROWS, Block, Feature, Layout, Tally, value
from vrsql.summary.table import SCOPE_COLUMN, key_columns

_CLUSTER = "cluster_id"


@dataclass(frozen=True)
class Measured:
    """The columns that hold one feature. A value is null on a unit that has none."""

    column: str
    rows: str | None = None  # for a cluster's mean value, how many rows stand behind it


@dataclass(frozen=True)
class Units:
    table: ibis.Table
    keys: list[str]
    tallies: dict[Tally, str | None]  # the column to add up, or None to count the units
    blocks: list[dict[Feature, Measured]]


def units_of(table: ibis.Table, layout: Layout) -> Units:
    rows = _rows(table, layout)
    if layout.breakdowns:
        rows = _once_per_breakdown(rows, layout)
    return rows if layout.cluster is None else _clusters(rows, layout)


def anchor(block: Block) -> Feature:
    """The feature that every unit of the block has, and no other unit."""
    return value(block.outcome.columns[0])


def _rows(table: ibis.Table, layout: Layout) -> Units:
    keys = {name: as_label(table[key]) for key, name in key_columns(layout).items()}
    identity = {_CLUSTER: as_label(table[layout.cluster])} if layout.cluster else {}
    select = Projection("r")
    tallies = {
        tally: None if tally == ALL_ROWS else select.add(_row_tally(table, layout, tally))
        for tally in layout.tallies
        if not _counts_clusters(tally, layout)
    }
    blocks = [
        {
            feature: Measured(select.add(_measure(table, layout, block, feature)))
            for feature in (anchor(block), *block.features)
        }
        for block in layout.blocks
    ]
    return Units(table.select(**keys, **identity, **select.columns), list(keys), tallies, blocks)


def _measure(table: ibis.Table, layout: Layout, block: Block, feature: Feature) -> ibis.Value:
    def number(name: str) -> ibis.Value:
        if block.outcome.missing == "zero" and name in block.outcome.columns:
            return double(table[name]).fill_null(0)
        return table[name]

    own = [] if feature.column is None else [feature.column]
    conditions = [is_finite(number(name)) for name in (*block.outcome.columns, *own)]
    conditions += [has_label(table[name], level) for name, level in feature.where]
    if layout.cluster:
        conditions.append(~is_missing(table[layout.cluster]))
    if feature.kind == "count":
        return flag(every(conditions))
    return only(double(number(own[0])), every(conditions))


def _row_tally(table: ibis.Table, layout: Layout, tally: Tally) -> ibis.Value:
    if tally.kind == "rows":
        return flag(every(has_label(table[name], level) for name, level in tally.where))
    column = table[tally.column]
    if tally.kind == "sum":
        return double(column)
    if tally.kind == "null":
        return flag(column.isnull())
    if tally.kind == "unlabelled":
        return flag(is_missing(column))
    return _id_check(tally, as_label(column), as_label(table[layout.keys[0]]), [])


def _id_check(
    tally: Tally, ids: ibis.Value, first_key: ibis.Value, apart: list[ibis.Value]
) -> ibis.Value:
    """Marks one row of each id that occurs again, or that occurs under a second label."""
    window = ibis.window(group_by=[*apart, ids, first_key.isnull()], order_by=first_key)
    position = ibis.row_number().over(window)
    if tally.kind == "repeated":
        return flag(ids.notnull() & (position == 1))
    opens_second = (ibis.dense_rank().over(window) == 1) & (ibis.rank().over(window) == position)
    return flag(ids.notnull() & opens_second)


def _counts_clusters(tally: Tally, layout: Layout) -> bool:
    return tally.column == layout.cluster and tally.kind in ("clusters", "repeated", "crossing")


def _once_per_breakdown(rows: Units, layout: Layout) -> Units:
    """Grouping sets, which Ibis lacks: each row once overall and once for each breakdown."""
    numbers = range(len(layout.breakdowns) + 1)
    scopes = ibis.union(*(ibis.literal(i, "int32").name(SCOPE_COLUMN).as_table() for i in numbers))
    table = rows.table.cross_join(scopes)
    names = key_columns(layout)
    shown = {
        names[key]: only(table[names[key]], table[SCOPE_COLUMN] == number)
        for number, key in enumerate(layout.breakdowns, 1)
    }
    return Units(table.mutate(**shown), [*rows.keys, SCOPE_COLUMN], rows.tallies, rows.blocks)


def _clusters(rows: Units, layout: Layout) -> Units:
    table, select = rows.table, Projection("c")
    tallies: dict[Tally, str | None] = {
        tally: select.add(table.count() if name is None else table[name].sum())
        for tally, name in rows.tallies.items()
    }

    def total(feature: Feature, column: ibis.Value) -> Measured:
        if feature.kind == "count":
            return Measured(select.add(column.sum()))
        return Measured(select.add(exact_mean(column)), select.add(column.count()))

    blocks = [{f: total(f, table[m.column]) for f, m in block.items()} for block in rows.blocks]
    clusters = table.group_by([*rows.keys, _CLUSTER]).aggregate(**select.columns)

    checks, ids = Projection("k"), clusters[_CLUSTER]
    apart = [clusters[name] for name in rows.keys[len(layout.keys) :]]
    for tally in layout.tallies:
        if tally.kind == "clusters":
            tallies[tally] = checks.add(flag(ids.notnull()))
        elif _counts_clusters(tally, layout):
            tallies[tally] = checks.add(_id_check(tally, ids, clusters[rows.keys[0]], apart))
    return Units(clusters.mutate(**checks.columns), rows.keys, tallies, blocks)
