"""PostgreSQL and Spark, each started here, beside tea-tasting and beside fetching the rows."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import ibis
import pandas as pd
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks import data, experiments
from benchmarks.harness import Case
from tests.engines import servers
from vrsql.pushdown.execute import recording

POSTGRES_ROWS, SPARK_ROWS = 5_000_000, 10_000_000
COLUMNS = ["arm", *(f"{kind}{i}" for kind in "xy" for i in range(10))]
SUMS = ", ".join(f"sum({name})" for name in COLUMNS[1:])


def _only_query(table: ibis.Table) -> str:
    with recording() as ran:
        experiments.ours(table)
    ((sql, _),) = ran
    return sql


def _fetch(connection: Any) -> None:
    """The quickest way with this driver, and no analysis afterwards."""
    with connection.cursor().copy("COPY users TO STDOUT (FORMAT csv)") as copy:
        text = b"".join(copy)
    pd.read_csv(io.BytesIO(text), names=COLUMNS, engine="pyarrow")


@contextmanager
def postgres() -> Iterator[Case]:
    with servers.postgres() as server:
        backend = ibis.connect(server.url())
        run = backend.con.execute
        numbers = ", ".join(f"{name} float8" for name in COLUMNS[1:])
        run(f"CREATE UNLOGGED TABLE users (arm int, {numbers})")
        with backend.con.cursor().copy("COPY users FROM STDIN (FORMAT csv)") as copy:
            for batch in pq.ParquetFile(data.users(POSTGRES_ROWS)).iter_batches(columns=COLUMNS):
                text = io.BytesIO()
                pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
                copy.write(text.getvalue())
        run("VACUUM ANALYZE users")
        table = backend.table("users")
        sql = _only_query(table)
        scans = sum("Scan on users" in line for (line,) in run(f"EXPLAIN {sql}"))
        size = sum(len(str(cell)) for row in run(sql) for cell in row)
        contenders = {
            "vrsql": partial(experiments.ours, table),
            "floor": lambda: run(f"SELECT {SUMS} FROM users GROUP BY arm").close(),
            "tea-tasting": partial(experiments.tea_tasting, table),
            "fetching into pandas": partial(_fetch, backend.con),
        }
        title = f"PostgreSQL, 5 million rows, 10 CUPED metrics: {scans} scan, {size:,} bytes back"
        yield Case(title, contenders, rounds=3, measures_memory=False)


@contextmanager
def spark() -> Iterator[Case]:
    with tempfile.TemporaryDirectory() as folder, servers.spark(folder, "8g") as backend:
        table, run = (
            backend.read_parquet(data.users(SPARK_ROWS), table_name="users"),
            backend._session.sql,
        )
        scans = run(f"EXPLAIN {_only_query(table)}").first()[0].count("FileScan")

        def floor() -> None:
            run(f"SELECT {SUMS} FROM users GROUP BY arm").collect()

        contenders = {
            "vrsql": partial(experiments.ours, table),
            "floor": floor,
            "tea-tasting": partial(experiments.tea_tasting, table),
        }
        title = f"Spark, 10 million rows, 10 CUPED metrics: {scans} scan"
        yield Case(title, contenders, rounds=3, measures_memory=False)
