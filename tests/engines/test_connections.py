"""The command against a real server, and real database files."""

import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import duckdb
import pytest

from tests.engines import servers
from tests.helpers import experiment, users

pytestmark = pytest.mark.xdist_group("postgres")
ANALYSIS = "experiment: {variant: arm, metrics: [y]}\n"


@pytest.fixture(autouse=True)
def interruptible():
    """A shell's background job ignores Ctrl-C, and so would the commands that it starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def start(folder, spec, *words, **environment):
    (folder / "spec.yaml").write_text(spec + ANALYSIS)
    command = [sys.executable, "-m", "vrsql", "run", folder / "spec.yaml", *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=os.environ | environment, **pipes)


def run(*arguments, **environment):
    process = start(*arguments, **environment)
    output, errors = process.communicate(timeout=120)
    return process.returncode, output, errors


@pytest.fixture(scope="module")
def owner(postgres):
    import psycopg

    with psycopg.connect(postgres.url(), autocommit=True) as connection:
        connection.execute('CREATE SCHEMA "Mart"')
        connection.execute('CREATE TABLE "Mart"."My Users" (arm text NOT NULL, y float8 NOT NULL)')
        rows = users()[["arm", "y"]].to_numpy().tolist()
        connection.cursor().executemany('INSERT INTO "Mart"."My Users" VALUES (%s, %s)', rows)
        yield connection


@pytest.mark.parametrize("table", ["postgres.Mart.My Users", '\'"Mart"."My Users"\''])
def test_a_reader_gets_the_result_through_a_password_in_the_environment(
    postgres, owner, tmp_path, table
):
    url = f"postgresql://reader:${{KEY}}@127.0.0.1:{postgres.port}/postgres"
    spec = f"connection: {url}\ntable: {table}\nwhere: arm <> 'c' and Y > 30\n"
    code, output, errors = run(tmp_path, spec, "--format", "csv", KEY=servers.PASSWORD)
    expected = experiment().analyze(users().query("arm != 'c' and y > 30")).to_pandas()
    assert code == 0, errors
    assert float(output.splitlines()[1].split(",")[10]) == pytest.approx(expected.estimate[0])


def test_each_failure_is_one_line_without_the_password(postgres, owner, tmp_path):
    with socket.socket() as unheard:  # bound by this test, and not listening
        unheard.bind(("127.0.0.1", 0))
        refused = servers.Postgres(unheard.getsockname()[1]).url()
        raw = f"postgres://owner:s3cr@t/w:rong@127.0.0.1:{postgres.port}/postgres"
        for url, words, expected in [
            (refused, "cannot connect to postgres", 1),
            (raw, "authentication failed", 1),
            (postgres.url(), 'no table "Mart.My Usrs"', 2),
        ]:
            spec = "connection: ${URL}\ntable: Mart.My Usrs\n"
            code, output, errors = run(tmp_path, spec, URL=url)
            assert (code, output, errors.count("\n")) == (expected, "", 1), errors
            assert words in errors
            assert "s3cr" not in errors + run(tmp_path, spec, "--debug", URL=url)[2]


def test_replacing_results_keeps_the_views_on_them(postgres, owner, tmp_path):
    spec, write = (
        f"connection: {postgres.url()}\ntable: Mart.My Users\n",
        ["--write-table", "shown"],
    )
    assert run(tmp_path, spec, *write)[0] == 0
    owner.execute("CREATE VIEW dashboard AS SELECT variant FROM shown")
    assert run(tmp_path, spec, *write)[0] == 2
    assert run(tmp_path, spec + "where: arm <> 'b'\n", *write, "--replace")[0] == 0
    assert owner.execute("SELECT * FROM dashboard").fetchall() == [("c",)]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def interrupted(process):
    process.send_signal(signal.SIGINT)
    try:
        return *process.communicate(timeout=60), process.returncode
    finally:
        process.kill()


def test_ctrl_c_cancels_the_query_on_the_server(postgres, owner, tmp_path):
    def sleepers():
        asked = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
        return owner.execute(asked).fetchone()[0]

    query = "SELECT 'a' AS arm, 1.0 AS y FROM pg_sleep(300)"
    process = start(tmp_path, f"connection: {postgres.url()}\nquery: {query}\n")
    wait_until(sleepers)
    assert interrupted(process) == ("", "", 130)
    wait_until(lambda: not sleepers())


@pytest.mark.parametrize("name", ["shop.duckdb", "shop.sqlite"])
def test_ctrl_c_stops_an_engine_in_the_process(name, tmp_path):
    with closing((duckdb if "duck" in name else sqlite3).connect(tmp_path / name)) as connection:
        connection.execute("CREATE TABLE t AS SELECT 1 AS i").fetchall()
    endless = "WITH RECURSIVE n(y) AS (SELECT 1 UNION ALL SELECT y + 1 FROM n) "
    endless += "SELECT y % 2 AS arm, y FROM n"
    process = start(tmp_path, f"connection: {name}\nquery: {endless}\n")
    time.sleep(8)  # well into the query, though the outcome is the same before it
    assert interrupted(process) == ("", "", 130)
