"""What differs between engines."""

from dataclasses import dataclass, field

import ibis
from ibis.common.exceptions import IbisError

from vrsql.errors import SpecError
from vrsql.labels import listed, quoted, suggestion


@dataclass(frozen=True)
class Engine:
    name: str  # as Ibis knows it
    # Its population variance and covariance, if they keep their digits far from zero.
    covariance: tuple[str, str] | None = None
    cheap_pilot: bool = False  # reading the first rows is neither slow nor billed as a scan
    max_columns: int | None = None  # in one SELECT, with room for what the engine adds
    # SQL in x and y for what Ibis lacks. hash: the first 13 hexadecimal digits of the MD5 of x.
    functions: dict[str, str] = field(default_factory=dict)


_STANDARD = ("VAR_POP", "COVAR_POP")
_SPARK = {"hash": "CAST(CONV(SUBSTRING(MD5(x), 1, 13), 16, 10) AS BIGINT)"}
ENGINES = {
    engine.name: engine
    for engine in [
        Engine(
            "bigquery",
            _STANDARD,
            max_columns=4000,  # 10,000 are allowed, but only a megabyte of SQL
            functions={"hash": "CAST(CONCAT('0x', SUBSTR(TO_HEX(MD5(x)), 1, 13)) AS INT64)"},
        ),
        Engine(
            "clickhouse",
            ("varPopStable", "covarPopStable"),
            max_columns=1000,  # a query may have 256 kB
            functions={"hash": "toInt64(bitShiftRight(byteSwap(reinterpretAsUInt64(MD5(x))), 12))"},
        ),
        Engine("databricks", _STANDARD, functions=_SPARK),
        Engine(
            "duckdb",
            _STANDARD,
            cheap_pilot=True,
            max_columns=4000,  # it crashes when a group's aggregates outgrow 256 kB
            functions={"hash": "CAST('0x' || SUBSTRING(MD5(x), 1, 13) AS BIGINT)"},
        ),
        Engine(
            "postgres",
            _STANDARD,
            max_columns=1500,
            functions={"hash": "CAST(CAST('x' || SUBSTRING(MD5(x), 1, 13) AS BIT(52)) AS BIGINT)"},
        ),
        Engine("pyspark", _STANDARD, functions=_SPARK),
        Engine("redshift", max_columns=1500, functions={"hash": "STRTOL(LEFT(MD5(x), 13), 16)"}),
        Engine(
            "snowflake", functions={"hash": "TO_NUMBER(SUBSTR(MD5(x), 1, 13), 'XXXXXXXXXXXXX')"}
        ),
        Engine("sqlite", cheap_pilot=True, max_columns=1500, functions={"hash": "vrsql_hash(x)"}),
        Engine(
            "trino",
            _STANDARD,
            max_columns=4000,  # a query may have a million characters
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
