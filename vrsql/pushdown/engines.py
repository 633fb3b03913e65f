"""What differs between engines."""

from dataclasses import dataclass, field

import ibis
from ibis.common.exceptions import IbisError

from vrsql.errors import SpecError
from vrsql.labels import listed, quoted, suggestion


@dataclass(frozen=True)
class Engine:
    name: str  # as Ibis knows it
    stable_covariance: bool = False  # VAR_POP and COVAR_POP keep their digits far from zero
    cheap_pilot: bool = False  # reading the first rows is neither slow nor billed as a scan
    # SQL in x and y for what Ibis lacks. hash: the first 13 hexadecimal digits of the MD5 of x.
    functions: dict[str, str] = field(default_factory=dict)


_SPARK = {"hash": "CAST(CONV(SUBSTRING(MD5(x), 1, 13), 16, 10) AS BIGINT)"}
ENGINES = {
    engine.name: engine
    for engine in [
        Engine(
            "bigquery",
            stable_covariance=True,
            functions={"hash": "CAST(CONCAT('0x', SUBSTR(TO_HEX(MD5(x)), 1, 13)) AS INT64)"},
        ),
        Engine(
            "clickhouse",
            functions={"hash": "toInt64(bitShiftRight(byteSwap(reinterpretAsUInt64(MD5(x))), 12))"},
        ),
        Engine("databricks", stable_covariance=True, functions=_SPARK),
        Engine(
            "duckdb",
            stable_covariance=True,
            cheap_pilot=True,
            functions={"hash": "CAST('0x' || SUBSTRING(MD5(x), 1, 13) AS BIGINT)"},
        ),
        Engine(
            "postgres",
            stable_covariance=True,
            functions={"hash": "CAST(CAST('x' || SUBSTRING(MD5(x), 1, 13) AS BIT(52)) AS BIGINT)"},
        ),
        Engine("pyspark", stable_covariance=True, functions=_SPARK),
        Engine(
            "snowflake", functions={"hash": "TO_NUMBER(SUBSTR(MD5(x), 1, 13), 'XXXXXXXXXXXXX')"}
        ),
        Engine("sqlite", cheap_pilot=True, functions={"hash": "vrsql_hash(x)"}),
        Engine(
            "trino",
            stable_covariance=True,
            functions={"hash": "FROM_BASE(SUBSTR(TO_HEX(MD5(TO_UTF8(x))), 1, 13), 16)"},
        ),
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


def is_bound(table: ibis.Table) -> bool:
    try:
        table.get_backend()
    except IbisError:
        return False
    return True


def engine_of(table: ibis.Table) -> Engine:
    """An engine that is not listed gets the most portable SQL, and an unbound table DuckDB's."""
    name = table.get_backend().name if is_bound(table) else "duckdb"
    return ENGINES.get(name, Engine(name))
