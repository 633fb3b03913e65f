"""Files, read by DuckDB."""

import glob
import os
import re
from pathlib import Path
from typing import Any

import duckdb
from sqlglot import exp

from vrsql.errors import DataError
from vrsql.labels import quoted, suggestion
from vrsql.sources.roles import Roles, numbers_in


def located(path: str | os.PathLike[str]) -> Path:
    """The absolute path of a file, or a glob that matches some."""
    found = Path(path).expanduser().absolute()
    if not found.exists() and not glob.glob(str(found), recursive=True):  # noqa: PTH207
        beside = [p.name for p in found.parent.iterdir()] if found.parent.is_dir() else []
        raise DataError(f"there is no file {quoted(str(path))}.{suggestion(found.name, beside)}")
    return found


def table_name(path: Path) -> str:
    return re.sub(r"\W+", "_", path.name.partition(".")[0]).strip("_") or "data"


def reader(connection: duckdb.DuckDBPyConnection, path: Path, roles: Roles) -> exp.Select:
    location = exp.Literal.string(str(path))
    suffixes = [suffix.lower() for suffix in path.suffixes]
    if {".parquet", ".pq"} & set(suffixes):
        return _select("read_parquet", location, union_by_name=True)
    if not {".csv", ".tsv", ".txt"} & set(suffixes):
        raise DataError(f"{quoted(path.name)} is not a Parquet, CSV or TSV file, by its name.")
    sniffed = connection.sql(_select("read_csv", location, header=True).sql("duckdb"))
    # DuckDB would round a late 2.5 in a column whose first rows are whole numbers.
    doubles = {
        name: "DOUBLE"
        for name, kind in zip(sniffed.columns, map(str, sniffed.types), strict=True)
        if (roles.get(name) == "number" and kind != "BOOLEAN")
        or (roles.get(name) == "covariate" and kind == "BIGINT")
    }
    return _select("read_csv", location, header=True, **({"types": doubles} if doubles else {}))


def full_columns(connection: duckdb.DuckDBPyConnection, path: Path, roles: Roles) -> set[str]:
    """The numbers that a Parquet file's own footer shows to have no nulls."""
    if path.suffix != ".parquet" or not path.is_file():
        return set()
    found = connection.execute(
        "SELECT path_in_schema FROM parquet_metadata(?) GROUP BY 1 "
        "HAVING bool_and(coalesce(stats_null_count = 0, false))",
        [str(path)],
    ).fetchall()
    return {name for (name,) in found} & set(numbers_in(roles))


def _select(function: str, location: exp.Expression, **options: object) -> exp.Select:
    named = [exp.EQ(this=exp.var(name), expression=_literal(v)) for name, v in options.items()]
    call = exp.Anonymous(this=function, expressions=[location, *named])
    return exp.select("*").from_(exp.Table(this=call))


def _literal(option: object) -> Any:
    if isinstance(option, dict):
        pairs = [
            exp.PropertyEQ(this=exp.Literal.string(key), expression=exp.convert(entry))
            for key, entry in option.items()
        ]
        return exp.Struct(expressions=pairs)
    return exp.convert(option)
