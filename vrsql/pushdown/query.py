"""The summary query: each cell's sums of products, about an origin that keeps their digits.

Σx² − (Σx)²/n loses every digit when x is near 10⁹, so the sums are taken about a point near the
data. There are three ways to come by one, and all three fill the same table.
"""

from collections.abc import Callable, Mapping
from functools import cache

import ibis

from vrsql.pushdown.engines import Engine
from vrsql.pushdown.expressions import Projection, constant, double, exact_mean
from vrsql.pushdown.units import Measured, Units, anchor
from vrsql.summary.layout import Feature, Layout
from vrsql.summary.table import gram_column, gram_entries, origin_column, tally_column

Aggregate = Callable[[Measured], ibis.Value]
Product = Callable[[Measured, Measured], ibis.Value]


def self_contained(units: Units, layout: Layout, engine: Engine) -> ibis.Table:
    """The query that needs to know nothing of the data in advance."""
    if engine.stable_covariance and layout.cluster is None:
        return _from_covariances(units, layout)
    return windowed(units, layout)


def windowed(units: Units, layout: Layout) -> ibis.Table:
    window = ibis.window(group_by=[units.table[key] for key in units.keys])
    return _about(units, layout, lambda column: units.table[column].mean().over(window))


def shifted(units: Units, layout: Layout, shifts: Mapping[str, float]) -> ibis.Table:
    """The fastest query: plain sums about a constant for each column, or about zero."""
    origins = {
        measured.column: shifts.get(feature.column or "", 0.0)
        for block in units.blocks
        for feature, measured in block.items()
    }
    return _about(units, layout, origins.__getitem__)


def value_columns(units: Units) -> list[str]:
    values = (m for block in units.blocks for f, m in block.items() if f.kind == "value")
    return list(dict.fromkeys(measured.column for measured in values))


def _about(
    units: Units, layout: Layout, origin_of: Callable[[str], ibis.Value | float]
) -> ibis.Table:
    origins = {column: origin_of(column) for column in value_columns(units)}
    select = Projection("d")

    def deviation(measured: Measured) -> str:
        column, origin = units.table[measured.column], origins.get(measured.column, 0.0)
        if isinstance(origin, ibis.Value):
            column = column - origin
        elif origin:
            column = column - constant(origin)
        return select.add(column * units.table[measured.rows] if measured.rows else column)

    deviations = {m: deviation(m) for block in units.blocks for m in block.values()}
    windows = {c: select.add(o) for c, o in origins.items() if isinstance(o, ibis.Value)}
    passed = [*units.keys, *dict.fromkeys(filter(None, units.tallies.values()))]
    table = units.table.select(*passed, **select.columns)

    @cache
    def d(measured: Measured) -> ibis.Value:
        return table[deviations[measured]]

    def origin(measured: Measured) -> ibis.Value:
        if measured.column in windows:
            return table[windows[measured.column]].max()
        return constant(origins[measured.column])

    return _cells(
        table,
        units,
        layout,
        count=lambda m: d(m).count(),
        origin=origin,
        total=lambda m: d(m).sum(),
        product=lambda a, b: (d(a) * d(b)).sum(),
    )


def _from_covariances(units: Units, layout: Layout) -> ibis.Table:
    """The origin is each cell's mean, and the engine's own aggregates centre on it."""
    table, values = units.table, set(value_columns(units))
    complete = {
        measured
        for block, columns in zip(layout.blocks, units.blocks, strict=True)
        for feature, measured in columns.items()
        if feature.kind == "value" and block.carrier(feature) is None
    }

    def centred(x: ibis.Value, y: ibis.Value, rows: ibis.Value) -> ibis.Value:
        return x.cov(y, how="pop") * rows.count()

    def product(a: Measured, b: Measured) -> ibis.Value:
        if a.column not in values or a in complete:
            a, b = b, a
        x, y = table[a.column], table[b.column]
        if a.column not in values and b.column not in values:
            return (x * y).sum()
        if a.column not in values:
            return centred(y, x, y)
        if a == b:
            return ibis.cases((x.min() < x.max(), x.var(how="pop") * x.count()))
        if b.column not in values or b in complete:
            return centred(x, y, x)
        # The rows that have both values have means of their own.
        x_gap, y_gap = centred(x, double(y.notnull()), x), centred(y, double(x.notnull()), y)
        return centred(x, y, x - y) + x_gap * y_gap / (x - y).count().nullif(0)

    return _cells(
        table,
        units,
        layout,
        count=lambda m: table[m.column].count(),
        origin=lambda m: exact_mean(table[m.column]),
        total=lambda m: constant(0.0) if m.column in values else table[m.column].sum(),
        product=product,
    )


def _cells(
    table: ibis.Table,
    units: Units,
    layout: Layout,
    *,
    count: Aggregate,
    origin: Aggregate,
    total: Aggregate,
    product: Product,
) -> ibis.Table:
    """Aggregate the units into the columns of the summary table."""
    columns = {}
    for number, tally in enumerate(layout.tallies):
        name = units.tallies[tally]
        columns[tally_column(number)] = table[name].sum().round() if name else table.count()
    total = cache(total)
    for number, (block, measured) in enumerate(zip(layout.blocks, units.blocks, strict=True)):
        features = dict(enumerate(block.features, 1))
        for i, feature in features.items():
            if feature.kind == "value":
                columns[origin_column(number, i)] = origin(measured[feature])
        for i, j in gram_entries(block):
            if j == 0:
                entry = count(measured[anchor(block)])
            elif i == 0:
                entry = total(measured[features[j]])
            elif layout.cluster:
                entry = product(measured[features[i]], measured[features[j]])
            else:
                entry = _row_product(features[i], features[j], measured, total, product)
            columns[gram_column(number, i, j)] = entry
    return _aggregate(table, units.keys, columns)


def _row_product(
    a: Feature, b: Feature, measured: dict[Feature, Measured], total: Aggregate, product: Product
) -> ibis.Value:
    """On single rows a count is 0 or 1, so many products are known without the database."""
    if a.excludes(b):
        return constant(0.0)
    for count, other in ((a, b), (b, a)):
        same_column = count.column in (None, other.column)
        if count.kind == "count" and same_column and set(count.where) <= set(other.where):
            return total(measured[other])
    return product(measured[a], measured[b])


def _aggregate(table: ibis.Table, keys: list[str], columns: dict[str, ibis.Value]) -> ibis.Table:
    """Each distinct aggregate is computed once, and the constants are added afterwards."""
    select = Projection("a")
    names = {name: select.add(e) for name, e in columns.items() if e.op().relations}
    cells = table.aggregate(by=keys, **select.columns)
    shown = {name: cells[names[name]] if name in names else e for name, e in columns.items()}
    return cells.select(*keys, **shown)
