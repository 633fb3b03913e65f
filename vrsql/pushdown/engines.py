"""What differs between engines."""

from dataclasses import dataclass

import ibis
from ibis.common.exceptions import IbisError

from vrsql.errors import SpecError
from vrsql.labels import listed, quoted, suggestion


@dataclass(frozen=True)
class Engine:
    name: str  # as Ibis knows it
    stable_covariance: bool = False  # VAR_POP and COVAR_POP keep their digits far from zero
    cheap_pilot: bool = False  # reading the first rows is neither slow nor billed as a scan


ENGINES = {
    engine.name: engine
    for engine in [
        Engine("bigquery", stable_covariance=True),
        Engine("clickhouse"),
        Engine("databricks", stable_covariance=True),
        Engine("duckdb", stable_covariance=True, cheap_pilot=True),
        Engine("postgres", stable_covariance=True),
        Engine("pyspark", stable_covariance=True),
        Engine("snowflake"),
        Engine("sqlite", cheap_pilot=True),
        Engine("trino", stable_covariance=True),
    ]
}
_ALIASES = {"postgresql": "postgres", "spark": "pyspark"}


def engine_named(dialect: str) -> Engine:
    name = _ALIASES.get(dialect.lower(), dialect.lower())
    if name not in ENGINES:
        raise SpecError(
            f"{quoted(dialect)} is not a dialect that vrsql writes.\n"
            f"It writes {listed(ENGINES)}.{suggestion(dialect, ENGINES)}"
        )
    return ENGINES[name]


def engine_of(table: ibis.Table) -> Engine:
    """An engine that is not listed gets the most portable SQL, and an unbound table DuckDB's."""
    try:
        name = table.get_backend().name
    except IbisError:
        name = "duckdb"
    return ENGINES.get(name, Engine(name))
