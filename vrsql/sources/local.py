"""The DuckDB in this process, which reads files and frames."""

import os
import tempfile
import threading
from collections.abc import Collection
from functools import cache
from pathlib import Path

import duckdb
import ibis
import ibis.expr.operations as ops

_LOCK = threading.Lock()


@cache
def _database(process: int) -> duckdb.DuckDBPyConnection:
    """One for each process, because starting it takes longer than a small analysis."""
    spill = Path(tempfile.gettempdir()) / f"vrsql-{process}-{os.urandom(6).hex()}"
    options = {"autoinstall_known_extensions": False, "temp_directory": str(spill)}
    database = duckdb.connect(config=options)
    # A cache of the files' bytes would grow with the rows, and could outlive a change to them.
    database.execute("SET GLOBAL enable_external_file_cache = false")
    return database


def connect() -> ibis.BaseBackend:
    """A connection whose temporary tables and views are its own."""
    with _LOCK:
        cursor = _database(os.getpid()).cursor()
    cursor.execute("SET enable_progress_bar = false")
    return ibis.duckdb.from_connection(cursor)


def table_of(connection: ibis.BaseBackend, name: str, full: Collection[str] = ()) -> ibis.Table:
    """A view as an Ibis table. The columns in `full` are known to have no nulls."""
    view = connection.con.sql(f"FROM {name}")
    kind_of = cache(connection.compiler.type_mapper.from_string)
    kinds = zip(view.columns, map(str, view.types), strict=True)
    schema = ibis.Schema({c: kind_of(kind, nullable=c not in full) for c, kind in kinds})
    return ops.DatabaseTable(name, schema, connection).to_expr()
