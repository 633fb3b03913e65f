"""Opening whatever the user passed as `data`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import ibis
from sqlglot import exp

from vrsql.failures import translated
from vrsql.sources import files, frames, local
from vrsql.sources.roles import Roles, check_types, numbers_in, require_columns
from vrsql.summary.table import is_summary

# An Ibis table, a path or glob, or a pandas, Polars or PyArrow table.
Data: TypeAlias = Any

_VIEW = "vrsql_data"


@dataclass(frozen=True)
class Source:
    table: ibis.Table
    name: str | None = None  # what exported SQL calls a file or a frame
    reader: exp.Select | None = None  # how DuckDB reads the file

    def stand_ins(self, dialect: str) -> dict[str, exp.Expression]:
        """What exported SQL says in place of the temporary view."""
        if self.reader is not None and dialect == "duckdb":
            return {_VIEW: self.reader.subquery()}
        return {_VIEW: exp.table_(self.name, quoted=True)} if self.name else {}


@contextmanager
def opened(data: Data, roles: Roles) -> Iterator[Source]:
    """`open_source`, closing afterwards the connection that a file or a frame needed."""
    source = open_source(data, roles)
    try:
        yield source
    finally:
        if source.table is not data:
            source.table.get_backend().disconnect()


def open_source(data: Data, roles: Roles, *, every_column: bool = False) -> Source:
    """The data as an Ibis table. Unless it is a stored summary, it has the columns in `roles`."""
    if isinstance(data, ibis.Table):
        return _checked(Source(data), roles)
    with translated("the data cannot be opened"):
        connection = local.connect()
        if isinstance(data, str | os.PathLike):
            path = files.located(data)
            reader = files.reader(connection.con, path, roles)
            connection.con.execute(f"CREATE TEMP VIEW {_VIEW} AS {reader.sql('duckdb')}")
            full = files.full_columns(connection.con, path, roles)
            source = Source(local.table_of(connection, _VIEW, full), files.table_name(path), reader)
        else:
            frame = frames.as_arrow(data, {} if every_column else roles)
            connection.con.register(_VIEW, frame)
            numbers = set(numbers_in(roles)) & set(frame.column_names)
            full = {name for name in numbers if not frame[name].null_count}
            source = Source(local.table_of(connection, _VIEW, full), "data")
    return _checked(source, roles)


def _checked(source: Source, roles: Roles) -> Source:
    if not is_summary(source.table.columns):
        require_columns(roles, source.table.columns)
        check_types(source.table, roles)
    return source
