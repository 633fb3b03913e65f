"""BigQuery's SQL, run by ZetaSQL, the reference implementation of its language."""

import ibis
import pandas as pd
import pytest

import vrsql as vr
from tests.engines.cases import ANALYSES, EVENTS, EXPOSURES, USERS, experiment, units_from
from tests.engines.conftest import required
from tests.helpers import assert_same

pytestmark = pytest.mark.xdist_group("clickhouse")


def unbound(rows, name):
    return ibis.table(ibis.Schema.from_pyarrow(rows.schema), name=name)


def literal(value, kind):
    spelt = "NULL" if value is None else repr(str(value))
    return f"CAST({spelt} AS {kind})"


def evaluated(sql, **tables):
    """The tables go in as constants, with BigQuery's types."""
    with required("zetasql"):
        from zetasql.api import CatalogBuilder, PreparedQuery
        from zetasql.types import AnalyzerOptions, LanguageOptions, ZetaSQLBuiltinFunctionOptions
    definitions = []
    for name, rows in tables.items():
        columns = unbound(rows, name).schema().to_sqlglot_column_defs("bigquery")
        kinds = [column.kind.sql("bigquery").partition("(")[0] for column in columns]
        records = (", ".join(map(literal, row.values(), kinds)) for row in rows.to_pylist())
        shape = ", ".join(f"`{c}` {kind}" for c, kind in zip(rows.column_names, kinds, strict=True))
        values = ", ".join(f"({record})" for record in records)
        definitions.append(f"`{name}` AS (SELECT * FROM UNNEST(ARRAY<STRUCT<{shape}>>[{values}]))")
    language = LanguageOptions.maximum_features()
    builtins = ZetaSQLBuiltinFunctionOptions(language_options=language)
    catalog = CatalogBuilder("c").with_builtin_functions(builtins).build()
    options = AnalyzerOptions(language_options=language, default_timezone="UTC")
    whole = f"WITH {', '.join(definitions)} SELECT * FROM ({sql})"
    builder = PreparedQuery.builder().set_sql(whole).set_analyzer_options(options)
    with builder.set_catalog(catalog).prepare() as query:
        names = [column.name for column in query.columns]
        rows = query.execute().content.table_data.row

    def plain(cell):
        kinds = ("string", "int64", "double", "bool")
        return next((v for k in kinds if (v := getattr(cell, f"{k}_value")) is not None), None)

    return pd.DataFrame([[plain(cell) for cell in row.cell] for row in rows], columns=names)


@pytest.mark.parametrize("name", ["clustered", "types", "did rows", "two-timescale"])
def test_the_summary_query_gives_the_same_result(name):
    spec, rows = ANALYSES[name]
    rows = rows[:250].select(list(spec._roles()))
    built = evaluated(spec.sql(rows, "bigquery"), data=rows)
    assert_same(spec.analyze(built), spec.analyze(rows))


def test_assignments_are_the_same():
    rows = USERS[:100].select(["id", "band"])
    options = ("id", ["a", "b"], "band", "salt")
    sql = ibis.to_sql(vr.assign(unbound(rows, "users"), *options), dialect="bigquery")
    found = evaluated(sql, users=rows).sort_values("id")
    assert list(found.variant) == list(vr.assign(rows, *options).order_by("id").to_pandas().variant)


@pytest.mark.parametrize(
    "times", [{}, {"exposed_at": "zoned", "event_at": "day", "timezone": "UTC"}]
)
def test_events_become_the_same_units(times):
    spec = experiment({"spend": vr.Mean("spend", covariates="days_pre")})
    logs = {"seen": EXPOSURES[:60], "events": EVENTS[:500]}
    units = units_from(*(unbound(rows, name) for name, rows in logs.items()), as_of=None, **times)
    expected = spec.analyze(units_from(*logs.values(), as_of=None, **times))
    assert_same(spec.analyze(evaluated(spec.sql(units, "bigquery"), **logs)), expected)
