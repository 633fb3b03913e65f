"""Parquet files, alone or in folders."""

import glob
from pathlib import Path

from vrsql.sources.columns import chosen, from_typed
from vrsql.sources.local import Cursor, Reading, literal, types_of
from vrsql.sources.options import File
from vrsql.sources.roles import Roles

_MOST_FOOTERS = 200
_NUMBERS = ("DOUBLE", "FLOAT", "BIGINT", "INTEGER", "SMALLINT", "TINYINT", "BOOLEAN")


def read(
    cursor: Cursor, paths: list[Path], name: str, file: File, roles: Roles, every_column: bool
) -> Reading:
    files = literal([glob.escape(str(path)) for path in paths])
    is_one = file.path.expanduser().is_file()
    rows = f"read_parquet({files}, union_by_name = {not is_one}, hive_partitioning = false)"
    kinds = types_of(cursor, f"FROM {rows}")
    folders = {part.partition("=")[0] for part in paths[0].parent.parts if "=" in part}
    if not is_one and folders - set(kinds):  # a folder's name must not hide a stored column
        rows = f"read_parquet({files}, union_by_name = true, hive_partitioning = true)"
        kinds = types_of(cursor, f"FROM {rows}")
    names = list(kinds)
    wanted = chosen(names, roles, every_column)
    sql = from_typed(cursor, rows, [(names[column.at], column) for column in wanted], file)
    numbers = [
        c for c in wanted if c.role in ("number", "covariate") and kinds[names[c.at]] in _NUMBERS
    ]
    full = _full_columns(cursor, files) if numbers and len(paths) <= _MOST_FOOTERS else set()
    return Reading(sql, name, True, [c.name for c in numbers if names[c.at] in full])


def _full_columns(cursor: Cursor, files: str) -> set[str]:
    """The columns that the footers show to be in every file and to have no nulls."""
    clean = cursor.execute(
        "SELECT path_in_schema, count(*) FILTER (stats_null_count = 0), "
        f"list(DISTINCT (file_name, row_group_id)) FROM parquet_metadata({files}) GROUP BY 1"
    ).fetchall()
    row_groups = len({tuple(group) for *_, groups in clean for group in groups})
    return {name for name, count, _ in clean if count == row_groups}
