"""What is easily mistyped gives the result that was meant, or an error before any harm."""

import json

import duckdb
import pandas as pd
import pytest

from tests.cli.test_app import vrsql
from tests.helpers import users

ROWS = users(200, arms=("control", "b"))
EXPERIMENT = "experiment: {variant: arm, metrics: [y]}\n"
QUICK = ("experiment", "users.csv", "--variant", "arm", "--metric", "y")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ROWS.to_csv("users.csv", index=False)
    (tmp_path / "spec.yaml").write_text(f"data: users.csv\n{EXPERIMENT}")
    return tmp_path


def first_row(folder, spec, *words):
    (folder / "spec.yaml").write_text(spec)
    done = vrsql("run", "spec.yaml", "--format", "json", *words)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)["rows"][0]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ((*QUICK, "--report", "users.csv"), "should end in .html"),
        ((*QUICK, "--report", "nowhere/report.html"), 'no folder "nowhere"'),
        (("demo", "--save", "users.csv"), "should end in .parquet"),
        (("assign", "users.csv", "--unit", "id", "--split", "90", "10"), "control=90"),
        (("assign", "users.csv", "--unit", "id", "--split", "a", "a", "b"), "each arm once"),
        (("plan", "spec.yaml", "--effect", "2%"), "--lift"),
        (("plan", "spec.yaml", "--effect", "2", "--power", "80"), "power should be less than 1"),
        (("run", "spec.yaml", "--replace"), "goes with --write-table"),
    ],
)
def test_a_slip_is_refused(words, complaint):
    done = vrsql(*words)
    assert done.exit_code == 2
    assert complaint in done.stderr
    assert len(pd.read_csv("users.csv")) == len(ROWS)


def test_a_planned_split_is_checked():
    assert vrsql(*QUICK, "--strict", "--split", "control=1", "b=1").exit_code == 0
    assert "sample_ratio_mismatch" in vrsql(*QUICK, "--split", "control=9", "b=1").stderr


@pytest.mark.parametrize("where", ["DAY >= '2024-03-01'", "day >= DATE '2024-03-01'"])
def test_a_filter_compares_dates_as_dates(where, folder):
    days = pd.date_range("2024-01-20", periods=len(ROWS))
    ROWS.assign(day=days.strftime("%d/%m/%Y")).to_csv("users.csv", index=False)
    row = first_row(folder, f"data: users.csv\nwhere: {where}\n{EXPERIMENT}")
    assert row["n"] + row["n_control"] == (days >= "2024-03-01").sum()


@pytest.mark.parametrize(("control", "other"), [("1.10", "1.1"), ("010", "10"), ("1.0", "2")])
def test_a_label_in_a_spec_keeps_its_spelling(control, other, folder):
    ROWS.replace({"control": control, "b": other}).to_csv("users.csv", index=False)
    options = f"control: {control}, split: {{{control}: 1, {other}: 1}}"
    row = first_row(
        folder, f"data: users.csv\nexperiment: {{variant: arm, metrics: [y], {options}}}"
    )
    assert row["mean_control"] == pytest.approx(ROWS.y[ROWS.arm == "control"].mean())


def test_the_table_behind_a_view_is_not_replaced(folder):
    with duckdb.connect("shop.db") as database:
        database.execute("CREATE TABLE u AS FROM 'users.csv'; CREATE VIEW v AS FROM u")
        database.execute("CREATE VIEW w AS FROM v")
    assert first_row(folder, f"connection: shop.db\ntable: w\n{EXPERIMENT}")["n"] > 0
    done = vrsql("run", "spec.yaml", "--write-table", "u", "--replace")
    assert (done.exit_code, "is the data itself" in done.stderr) == (2, True)


def test_read_options_reach_the_logs(folder):
    ROWS.assign(day="01/02/2024").to_csv("users.csv", index=False)
    logs = (
        "unit_table: {exposures: users.csv, events: users.csv, unit: id, variant: arm, window: 1d,"
        " exposed_at: day, event_at: day, measures: {spend: {sum: y}}}\n"
    )
    row = first_row(folder, logs + EXPERIMENT.replace("[y]", "[spend]"), "--read", "date_order=dmy")
    assert row["mean"] == pytest.approx(ROWS.y[ROWS.arm == "b"].mean())
