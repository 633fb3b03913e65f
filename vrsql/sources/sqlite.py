"""SQLite stores any value in any column, whatever type the column declares."""

import ibis
import ibis.expr.operations as ops

from vrsql.sources.roles import Roles, holds_numbers


def as_declared(table: ibis.Table, roles: Roles) -> ibis.Table:
    """Text among numbers, which SQLite adds up as 0, becomes null. Times get one spelling."""
    stored = table.op().find((ops.DatabaseTable, ops.SQLQueryResult))
    if not any(node.source.name == "sqlite" for node in stored):
        return table
    columns = {}
    for name, role in roles.items():
        column, kind = table[name], table[name].type()
        if kind.is_date() or kind.is_timestamp():
            columns[name] = column.cast("string").cast(kind.copy(nullable=True))
        elif role in ("number", "covariate") and holds_numbers(column):
            columns[name] = ibis.cases((column.typeof().isin(["integer", "real"]), column))
    return table.mutate(**columns) if columns else table
