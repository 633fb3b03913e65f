"""The spec file: where the data is, and which analysis to run on it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import vrsql as vr
from vrsql.analyses.analysis import Analysis
from vrsql.cli.document import read_document
from vrsql.errors import SpecError
from vrsql.labels import listed
from vrsql.sources.source import Data
from vrsql.spec import unknown_key

_ANALYSES = {
    "experiment": "Experiment",
    "regression": "Regression",
    "did": "DiD",
    "event_study": "EventStudy",
    "anova": "Anova",
}


@dataclass(frozen=True)
class Job:
    analysis: Analysis[Any]
    data: Path | None

    def experiment(self) -> vr.Experiment:
        if not isinstance(self.analysis, vr.Experiment):
            raise SpecError('this needs a spec with an "experiment" section.')
        return self.analysis

    @contextmanager
    def opened(self, override: str | None) -> Iterator[Data]:
        if override is None and self.data is None:
            raise SpecError('the spec names no data. Add "data: PATH" to it, or pass --data.')
        yield self.data if override is None else override


def read_spec(path: Path) -> Job:
    document = read_document(path)
    with document.locating():
        content = _mapping(document.content, "the spec")
        known = ["data", *_ANALYSES]
        for key in content:
            if key not in known:
                raise unknown_key(key, "the spec", known)
        sections = [key for key in content if key in _ANALYSES]
        if len(sections) != 1:
            raise SpecError(f"the spec needs exactly one of the sections {listed(_ANALYSES)}.")
        data = content.get("data")
        if data is not None and not isinstance(data, str):
            raise SpecError("data should be a path.", path=("data",))
    (section,) = sections
    with document.locating(section):
        analysis = getattr(vr, _ANALYSES[section])(**_mapping(content[section], section))
    return Job(analysis, None if data is None else path.parent / Path(data).expanduser())


def _mapping(content: Any, what: str) -> dict[str, Any]:
    if not isinstance(content, Mapping):
        raise SpecError(f'{what} should be a mapping, with lines such as "key: value".')
    return {str(key): entry for key, entry in content.items()}
