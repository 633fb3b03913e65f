"""A YAML 1.2 file, read so that an error can give its line."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, SequenceNode

from vrsql.errors import SpecError
from vrsql.labels import printable, quoted


@dataclass(frozen=True)
class Document:
    path: Path
    content: Any
    root: Any  # the tree of nodes, which know their lines

    @contextmanager
    def locating(self, *keys: object) -> Iterator[None]:
        """Put the file and the line in front of a SpecError about what is under `keys`."""
        try:
            yield
        except SpecError as error:
            line = self._line((*keys, *error._path))
            raise SpecError(f"{_place(self.path, line)}: {error}") from None

    def _line(self, keys: tuple[object, ...]) -> int:
        node, line = self.root, self.root.start_mark.line if self.root else 0
        for key in keys:
            children = {}
            if isinstance(node, MappingNode):
                children = {str(name.value): (name, entry) for name, entry in node.value}
            elif isinstance(node, SequenceNode):
                children = {str(i): (entry, entry) for i, entry in enumerate(node.value)}
            if str(key) not in children:
                break
            marked, node = children[str(key)]
            line = marked.start_mark.line
        return line


def read_document(path: Path) -> Document:
    try:
        text = path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", error)
        raise SpecError(f"cannot read the spec {quoted(str(path))}: {reason}.") from None
    try:
        root = YAML(typ="safe", pure=True).compose(text)
        return Document(path, YAML(typ="safe", pure=True).load(text), root)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = printable(str(getattr(error, "problem", error)))
        raise SpecError(f"{_place(path, mark.line if mark else 0)}: {problem}.") from None


def _place(path: Path, line: int) -> str:
    return f"{printable(str(path))}, line {line + 1}"
