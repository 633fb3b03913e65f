"""The summary query as text, for someone else to run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import ibis
import ibis.backends.sql.compilers as compilers
from ibis.backends.sql.compilers.postgres import PostgresCompiler
from ibis.config import Config
from sqlglot import exp
from sqlglot.dialects import Redshift

from vrsql.errors import SpecError
from vrsql.failures import translated
from vrsql.pushdown.engines import Engine
from vrsql.pushdown.query import self_contained
from vrsql.pushdown.units import units_of
from vrsql.pushdown.wide import fits
from vrsql.summary.layout import Layout
from vrsql.summary.table import FORMAT_COLUMN, FORMAT_VERSION, LAYOUT_COLUMN, layout_json


class _SparkDefaults(Config):  # type: ignore[misc]
    """Ibis's Spark compiler reads this option, which exists only once PySpark is loaded."""

    treat_nan_as_null: bool = False


class RedshiftCompiler(PostgresCompiler):  # type: ignore[misc]
    dialect = Redshift


def summary_query(table: ibis.Table, layout: Layout, engine: Engine) -> ibis.Table:
    """The self-contained query, with the layout that makes its output a summary."""
    units = units_of(table, layout)
    header: dict[str, Any] = {FORMAT_COLUMN: FORMAT_VERSION, LAYOUT_COLUMN: layout_json(layout)}
    cells = replace(self_contained(units, layout, engine), texts=header)
    if not fits(cells, engine):
        raise SpecError(
            f"this summary has {cells.width:,} columns, too many for one query on {engine.name}. "
            "analyze() and summarize() split it for you; to export it, split the spec."
        )
    return cells.to_ibis(units.keys)


def as_sql(query: ibis.Table, engine: Engine, stand_ins: Mapping[str, exp.Expression]) -> str:
    """`stand_ins` says what to write for the tables that exist only in this process."""
    if ibis.options.pyspark is None:
        ibis.options.pyspark = _SparkDefaults()
    is_redshift = engine.name == "redshift"
    compiler = RedshiftCompiler() if is_redshift else getattr(compilers, engine.name).compiler
    with translated(f"the query cannot be written for {engine.name}"):
        tree = compiler.to_sqlglot(query)
        for found in list(tree.find_all(exp.Table)):
            if found.name in stand_ins:
                stand_in = stand_ins[found.name].copy()
                stand_in.set("alias", found.args.get("alias"))
                found.replace(stand_in)
        return str(tree.sql(dialect=compiler.dialect, pretty=True))
