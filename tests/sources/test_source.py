import ibis
import polars as pl
import pyarrow as pa
import pytest

import vrsql as vr
from tests.helpers import assert_same, experiment, users

SPEC = experiment(vr.Mean("y", covariates=["x", "city"]))


@pytest.mark.parametrize(
    "convert", [pa.table, pl.from_pandas, lambda f: pl.from_pandas(f).lazy(), ibis.memtable]
)
def test_every_kind_of_frame_gives_the_same_result(convert):
    assert_same(SPEC.analyze(convert(users())), SPEC.analyze(users()))


def test_every_kind_of_file_gives_the_same_result(tmp_path):
    rows = users()
    rows.to_csv(tmp_path / "a.csv", index=False)
    rows.to_csv(tmp_path / "a.tsv", index=False, sep="\t")
    rows[:100].to_parquet(tmp_path / "1.parquet")
    rows[100:].to_parquet(tmp_path / "2.parquet")
    for name in ("a.csv", "a.tsv", "*.parquet"):
        assert_same(SPEC.analyze(str(tmp_path / name)), SPEC.analyze(rows))


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "users.csv").touch()
    with pytest.raises(vr.DataError, match=r'Did you mean "users\.csv"'):
        SPEC.analyze(tmp_path / "user.csv")


def test_what_is_not_a_table_is_refused():
    with pytest.raises(vr.DataError, match="cannot be a list"):
        SPEC.analyze([1, 2])
