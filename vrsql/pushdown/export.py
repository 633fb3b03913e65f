"""The summary query as text, for someone else to run."""

from collections.abc import Mapping

import ibis
import ibis.backends.sql.compilers as compilers
from ibis.config import Config
from sqlglot import exp

from vrsql.failures import translated
from vrsql.pushdown.engines import Engine
from vrsql.pushdown.query import self_contained
from vrsql.pushdown.units import units_of
from vrsql.summary.layout import Layout
from vrsql.summary.table import FORMAT_COLUMN, FORMAT_VERSION, LAYOUT_COLUMN, layout_json


class _SparkDefaults(Config):  # type: ignore[misc]
    """Ibis's Spark compiler reads this option, which exists only once PySpark is loaded."""

    treat_nan_as_null: bool = False


def summary_sql(
    table: ibis.Table, layout: Layout, engine: Engine, stand_ins: Mapping[str, exp.Expression]
) -> str:
    """`stand_ins` says what to write for the tables that exist only in this process."""
    cells = self_contained(units_of(table, layout), layout, engine)
    header = {
        FORMAT_COLUMN: ibis.literal(FORMAT_VERSION, "int32"),
        LAYOUT_COLUMN: ibis.literal(layout_json(layout)),
    }
    stamped = cells.select(**header, **{name: cells[name] for name in cells.columns})
    if ibis.options.pyspark is None:
        ibis.options.pyspark = _SparkDefaults()
    compiler = getattr(compilers, engine.name).compiler
    with translated(f"the query cannot be written for {engine.name}"):
        tree = compiler.to_sqlglot(stamped.unbind())
        for found in list(tree.find_all(exp.Table)):
            if found.name in stand_ins:
                stand_in = stand_ins[found.name].copy()
                stand_in.set("alias", found.args.get("alias"))
                found.replace(stand_in)
        return str(tree.sql(dialect=compiler.dialect, pretty=True))
