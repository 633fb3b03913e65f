"""Running a query, and saying what went wrong."""

from collections.abc import Iterator

import ibis
import pyarrow as pa

from vrsql.failures import translated


def fetch(query: ibis.Table) -> pa.Table:
    with translated("the query failed"):
        return query.to_pyarrow(limit=None)


def fetch_row(query: ibis.Table) -> dict[str, float]:
    return fetch(query).to_pylist()[0]


def stream(query: ibis.Table) -> Iterator[pa.RecordBatch]:
    with translated("the query failed"):
        backend = query.get_backend()
        if backend.name == "duckdb":  # Ibis 12 asks DuckDB 2 for batches in a way that it dropped
            yield from pa.RecordBatchReader.from_stream(backend.con.sql(backend.compile(query)))
        else:
            yield from query.to_pyarrow_batches(limit=None, chunk_size=100_000)
