"""What an analysis needs of each column, and whether a table has it."""

from collections.abc import Iterable, Mapping
from typing import Literal, TypeAlias

import ibis

from vrsql.errors import DataError
from vrsql.labels import folded, quoted

# A covariate is a number or a label, whichever the column holds. A time is a date, a number or a
# label. An id is a label whose letter case matters.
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


def with_times(roles: Roles, names: Iterable[str]) -> dict[str, Role]:
    """With these columns as times, unless they are needed as more than labels."""
    spellings, found = {folded(name): name for name in roles}, dict(roles)
    for name in names:
        own = spellings.setdefault(folded(name), name)
        found[own] = "time" if found.get(own, "label") == "label" else found[own]
    return found


def holds_numbers(column: ibis.Value) -> bool:
    kind = column.type()
    return kind.is_numeric() or kind.is_boolean() or kind.is_null()


def check_types(table: ibis.Table, roles: Roles) -> None:
    schema = table.schema()
    for name, role in roles.items():
        kind = schema[name].copy(nullable=True)
        if role == "number" and not (kind.is_numeric() or kind.is_boolean() or kind.is_null()):
            raise DataError(
                f"{quoted(name)} must hold numbers, but its type is {kind}. Cast it to a number."
            )
        if role == "covariate" and (kind.is_temporal() or kind.is_interval()):
            raise DataError(
                f"the covariate {quoted(name)} is a {kind}. Turn it into a number, such as days "
                "before the test, or into text to give each value a term of its own."
            )
        if kind.is_nested() or kind.is_json():
            raise DataError(f"{quoted(name)} is a {kind}. Pick out the plain value that you mean.")
