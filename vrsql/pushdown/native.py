"""Functions that Ibis lacks, written in each engine's own SQL when the query is compiled."""

from functools import cache
from typing import Any

import ibis
import ibis.expr.datashape as shapes
import ibis.expr.datatypes as types
import ibis.expr.operations as ops
import sqlglot
from ibis.backends.sql.compilers.base import SQLGlotCompiler
from sqlglot import exp

from vrsql.errors import BackendError
from vrsql.pushdown.engines import ENGINES, Engine


class VrsqlFunction(ops.Value):  # type: ignore[misc]
    function: str
    operands: tuple[ops.Value, ...]
    dtype: types.DataType

    @property
    def shape(self) -> shapes.DataShape:
        return max((operand.shape for operand in self.operands), default=shapes.scalar)


def native(function: str, kind: str, *operands: ibis.Value) -> ibis.Value:
    """One of the `functions` that the engines' table spells out."""
    return VrsqlFunction(function, tuple(o.op() for o in operands), ibis.dtype(kind)).to_expr()


def require(engine: Engine, function: str, purpose: str) -> None:
    if function not in engine.functions:
        raise BackendError(f"vrsql cannot {purpose} on {engine.name}.")


@cache
def _template(engine: str, function: str, dialect: Any) -> Any:
    require(
        ENGINES.get(engine, Engine(engine)), function, f"compute the {function} that this needs"
    )
    return sqlglot.parse_one(ENGINES[engine].functions[function], dialect=dialect)


def _compile(compiler: Any, op: Any, *, function: str, operands: Any, **_: Any) -> Any:
    engine = type(compiler).__name__.removesuffix("Compiler").lower()
    call = exp.Paren(this=_template(engine, function, compiler.dialect).copy())
    for column in list(call.find_all(exp.Column)):
        if column.name in ("x", "y"):
            column.replace(operands["xy".index(column.name)].copy())
    return call


# Ibis finds the method by the operation's name, so this adds to its compilers and changes nothing.
SQLGlotCompiler.visit_VrsqlFunction = _compile
