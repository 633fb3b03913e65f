"""What an analysis needs of each column, and whether a table has it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias

import ibis

from vrsql.errors import DataError
from vrsql.labels import listed, quoted, suggestion

# A covariate is a number or a label, whichever the column holds.
Role: TypeAlias = Literal["number", "covariate", "time", "label", "id"]
Roles: TypeAlias = Mapping[str, Role]

_STRICTEST_FIRST: tuple[Role, ...] = ("number", "covariate", "time", "label", "id")


def roles_of(**columns: Iterable[str | None]) -> dict[str, Role]:
    """`roles_of(number=[…], label=[…])`. A column in several roles takes the strictest."""
    roles: dict[str, Role] = {}
    for role in _STRICTEST_FIRST:
        for name in filter(None, columns.get(role, ())):
            roles.setdefault(name, role)
    return roles


def numbers_in(roles: Roles) -> list[str]:
    return [name for name, role in roles.items() if role in ("number", "covariate")]


def require_columns(wanted: Iterable[str], columns: Sequence[str]) -> None:
    for name in wanted:
        if name not in columns:
            raise DataError(
                f"the data has no column {quoted(name)}.\n"
                f"Its columns are {listed(columns, 40)}.{suggestion(name, columns)}"
            )


def holds_numbers(column: ibis.Value) -> bool:
    kind = column.type()
    return kind.is_numeric() or kind.is_boolean() or kind.is_null()


def check_types(table: ibis.Table, roles: Roles) -> None:
    for name, role in roles.items():
        kind = table[name].type()
        if role == "number" and not holds_numbers(table[name]):
            raise DataError(
                f"{quoted(name)} must hold numbers, but its type is {kind}. Cast it to a number."
            )
        if role == "covariate" and kind.is_temporal():
            raise DataError(
                f"the covariate {quoted(name)} is a {kind}. Turn it into a number, such as days "
                "before the test, or into text to give each value a term of its own."
            )
        if kind.is_nested() or kind.is_json():
            raise DataError(f"{quoted(name)} is a {kind}. Pick out the plain value that you mean.")
