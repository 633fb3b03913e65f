"""Running a query, and saying what went wrong."""

import ibis
import pyarrow as pa

from vrsql.failures import translated


def fetch(query: ibis.Table) -> pa.Table:
    """The only place where vrsql reads from a database."""
    with translated("the query failed"):
        return query.to_pyarrow(limit=None)


def fetch_row(query: ibis.Table) -> dict[str, float]:
    return fetch(query).to_pylist()[0]
