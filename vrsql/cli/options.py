"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer
from typer.core import TyperCommand

from vrsql.cli.console import Format

SpecPath: TypeAlias = Annotated[Path, typer.Argument(metavar="SPEC", help="A YAML spec file.")]
DataOverride: TypeAlias = Annotated[
    str | None, typer.Option("--data", metavar="PATH", help="Use this data, not the spec's.")
]
Style: TypeAlias = Annotated[Format, typer.Option("--format", help="How to print the result.")]
Compare: TypeAlias = Annotated[
    bool, typer.Option("--compare", help="Show every method that applies.")
]
Strict: TypeAlias = Annotated[
    bool, typer.Option("--strict", help="Exit with 3 if there are warnings.")
]
Debug: TypeAlias = Annotated[bool, typer.Option("--debug", help="Show an error's traceback.")]


def column(description: str, *names: str) -> Any:
    return typer.Option(*names, metavar="COL", help=description)


def columns(description: str, *names: str) -> Any:
    return typer.Option(*names, metavar="COL…", help=description)


class ListsOfValues(TyperCommand):
    """Reads `--metric a b` as `--metric a --metric b`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options: dict[str, Any] = {
            name: option for option in self.params for name in option.opts if name.startswith("-")
        }
        spelt_out: list[str] = []
        listing, awaits_value, has_argument, last_added = None, False, False, None
        for word in args:
            if awaits_value:
                awaits_value = False
            elif word.startswith("-"):
                name, equals, _ = word.partition("=")
                option = options.get(name)
                listing = name if option and option.multiple else None
                awaits_value = bool(option and not option.is_flag and not equals)
            elif listing:
                last_added = len(spelt_out)
                spelt_out.append(listing)
            else:
                has_argument = True
            spelt_out.append(word)
        if not has_argument and last_added is not None:  # the data came after a list
            del spelt_out[last_added]
        return super().parse_args(ctx, spelt_out)
