import contextlib
import itertools
import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path

import ibis
import pyarrow as pa
import pytest

from tests.engines import servers

ENGINES = ["duckdb", "sqlite", "postgres", "clickhouse", "pyspark"]
NUMBERS = itertools.count()


@contextlib.contextmanager
def required(what):
    """What is not installed is skipped, except in CI."""
    try:
        yield
    except (ImportError, FileNotFoundError) as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is missing: {error}")


@dataclass
class Warehouse:
    owner: object
    reader: object
    folder: Path
    stored: dict = field(default_factory=dict)

    @property
    def name(self):
        return self.owner.name

    def table(self, rows):
        """The rows in this engine, as a user who may only read sees them."""
        if id(rows) not in self.stored:
            name = f"rows_{next(NUMBERS)}"
            servers.load(self.owner, name, pa.table(rows), self.folder)
            self.stored[id(rows)] = rows, self.reader.table(name)
        return self.stored[id(rows)][1]


@pytest.fixture(scope="session")
def postgres():
    with required("PostgreSQL"):
        servers.postgres_programs()
        __import__("psycopg")
    with servers.postgres() as server:
        yield server


@pytest.fixture(
    scope="session",
    params=[pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in ENGINES],
)
def engine(request, tmp_path_factory):
    name, folder = request.param, tmp_path_factory.mktemp(request.param)
    with contextlib.ExitStack() as stack:
        with required(name):
            if name == "postgres":
                server = request.getfixturevalue("postgres")
                owner, reader = (ibis.connect(server.url(user)) for user in ("owner", "reader"))
            elif name == "pyspark":
                if not shutil.which("java"):
                    raise FileNotFoundError("Java")
                owner = reader = stack.enter_context(servers.spark(folder))
            else:
                connect = (
                    servers.clickhouse if name == "clickhouse" else getattr(ibis, name).connect
                )
                owner = reader = connect()
        yield Warehouse(owner, reader, folder)
