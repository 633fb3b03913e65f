"""Which view shows which result."""

from collections.abc import Callable
from typing import Any

from vrsql.analyses.experiment.result import ExperimentResult
from vrsql.analyses.result import Result
from vrsql.report import experiment
from vrsql.report.view import View

_VIEWS: dict[type[Result], Callable[[Any], View]] = {ExperimentResult: experiment.view}


def view_of(result: Result) -> View:
    return _VIEWS[type(result)](result)
