"""Tables in memory, handed to DuckDB as Arrow."""

from typing import Any

import pyarrow as pa

from vrsql.errors import DataError
from vrsql.labels import quoted
from vrsql.sources.roles import Roles, require_columns
from vrsql.summary.table import is_summary


def as_arrow(frame: Any, roles: Roles) -> pa.Table:
    table = _needed_columns(frame, roles)
    typed = [f.with_type(pa.float64()) if pa.types.is_null(f.type) else f for f in table.schema]
    return table.cast(pa.schema(typed))


def _needed_columns(frame: Any, roles: Roles) -> pa.Table:
    """Only the columns that are needed, so that the others cost nothing and cannot fail."""
    library = type(frame).__module__.partition(".")[0]
    if library == "polars" and hasattr(frame, "collect_schema"):
        names = frame.collect_schema().names()
        wanted = _wanted(names, roles)
        return frame.lazy().select(map(_polars_column(names), wanted)).collect().to_arrow()
    if library == "pandas" and hasattr(frame, "columns"):
        names = [str(name) for name in frame.columns]
        columns = {name: frame.iloc[:, names.index(name)] for name in _wanted(names, roles)}
        return pa.table({name: _from_pandas(name, column) for name, column in columns.items()})
    if hasattr(frame, "__arrow_c_stream__") and not hasattr(frame, "dtype"):
        table = pa.table(frame)
        return table.select(_wanted(table.column_names, roles))
    raise DataError(
        f"data cannot be a {type(frame).__name__}. Pass an Ibis table, a path, "
        "or a pandas, Polars or PyArrow table."
    )


def _wanted(names: list[str], roles: Roles) -> list[str]:
    if is_summary(names) or not roles:
        return names
    require_columns(roles, names)
    for name in roles:
        if names.count(name) > 1:
            raise DataError(f"the data has several columns named {quoted(name)}. Rename them.")
    return list(roles)


def _polars_column(names: list[str]) -> Any:
    import polars

    # By position, because Polars reads some names as patterns.
    return lambda name: polars.nth(names.index(name))


def _from_pandas(name: str, column: Any) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError) as error:
        raise DataError(
            f"{quoted(name)} holds values of several types ({error}). Give it one type."
        ) from error
