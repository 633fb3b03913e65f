"""Which view shows which result."""

from collections.abc import Callable
from typing import Any

from vrsql.analyses.anova import AnovaResult
from vrsql.analyses.did import DiDResult
from vrsql.analyses.event_study import EventStudyResult
from vrsql.analyses.experiment.result import ExperimentResult
from vrsql.analyses.regression.regression import RegressionResult
from vrsql.analyses.result import Result
from vrsql.planning.calibrate import CalibrationResult
from vrsql.planning.plan import PlanResult
from vrsql.report import anova, experiment, panels, planning, regression
from vrsql.report.view import View

_VIEWS: dict[type[Result], Callable[[Any], View]] = {
    AnovaResult: anova.view,
    DiDResult: panels.did_view,
    EventStudyResult: panels.event_study_view,
    ExperimentResult: experiment.view,
    CalibrationResult: planning.calibration_view,
    PlanResult: planning.plan_view,
    RegressionResult: regression.view,
}


def view_of(result: Result) -> View:
    return _VIEWS[type(result)](result)
