"""Seeded Parquet files, made once and kept in build/."""

from collections.abc import Callable, Sequence
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

FOLDER = Path(__file__).parents[1] / "build" / "benchmarks"
COUNTRIES = [f"country {i}" for i in range(21)]
_CHUNK = 1_000_000

# Makes the columns for the given row numbers.
Maker = Callable[[np.random.Generator, np.ndarray], dict[str, object]]


def parquet(name: str, rows: int, make: Maker) -> str:
    path = FOLDER / f"{name}-{rows}.parquet"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        rng, draft = np.random.default_rng(0), path.with_suffix(".part")
        schema = pa.table(make(rng, np.arange(2))).schema
        with pq.ParquetWriter(draft, schema) as writer:
            for start in range(0, rows, _CHUNK):
                chunk = pa.table(make(rng, np.arange(start, min(start + _CHUNK, rows))))
                writer.write_table(chunk, row_group_size=125_000)
        draft.rename(path)
    return str(path)


def users(rows: int, metrics: int = 10, null_share: float = 0.0) -> str:
    """Money-like outcomes y0… with their earlier values x0…, two arms and 21 countries."""

    def make(rng: np.random.Generator, ids: np.ndarray) -> dict[str, object]:
        n = len(ids)
        columns: dict[str, object] = {"arm": rng.integers(2, size=n)}
        columns["country"] = pa.array(COUNTRIES).take(rng.integers(21, size=n))
        new = rng.random(n) < null_share
        for i in range(metrics):
            before = rng.gamma(2, 20, n)
            columns[f"x{i}"] = pa.array(before, mask=new)
            columns[f"y{i}"] = 0.7 * before + rng.gamma(2, 10, n) + 0.2 * columns["arm"]
        return columns

    return parquet(f"users-{metrics}-{null_share}", rows, make)


def repeated(path: str, times: int) -> str:
    """A glob that names the file several times, so that it is read as often."""
    folder = FOLDER / f"{Path(path).stem}-times-{times}"
    if not folder.exists():
        folder.mkdir()
        for copy in range(times):
            (folder / f"{copy}.parquet").hardlink_to(path)
    return str(folder / "*.parquet")


def as_csv(path: str) -> str:
    copy = Path(path).with_suffix(".csv")
    if not copy.exists():
        duckdb.sql(f"COPY (FROM '{path}') TO '{copy}.part' (FORMAT csv)")
        Path(f"{copy}.part").rename(copy)
    return str(copy)


def floor(path: str, by: Sequence[str], columns: Sequence[str]) -> None:
    """What it costs just to read the columns: a grouped SUM, left in the database."""
    sums = ", ".join(f"sum({name}) AS {name}" for name in columns)
    grouped = f"SELECT {sums} FROM '{path}' GROUP BY {', '.join(by)}"
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute("SET enable_external_file_cache = false")  # faster for one read
        connection.execute(f"SELECT {sums} FROM ({grouped})").fetchall()
