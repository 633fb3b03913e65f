"""The result of an experiment."""

from dataclasses import dataclass

import pandas as pd

from vrsql.analyses.experiment.options import Options
from vrsql.analyses.result import ESTIMATE_COLUMNS, Result, Row, frame

_COVARIATE_COLUMNS = (
    *("metric", "method", "covariate", "variant"),
    *("theta", "correlation", "balance_p_value"),
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExperimentResult(Result):
    """A row per metric × treated arm × segment."""

    _COLUMNS = (
        *("metric", "variant", "control", "segment", "segment_value", "method"),
        *("n", "n_control", "mean", "mean_control", *ESTIMATE_COLUMNS, "p_adjusted"),
        *("lift", "lift_ci_low", "lift_ci_high", "variance_reduction"),
    )

    sample_ratio_p_value: float
    _covariates: list[Row]
    _spec: Options

    @property
    def covariates(self) -> pd.DataFrame:
        """Each metric's covariate terms over all rows: θ, correlation and balance between arms."""
        return frame(self._covariates, _COVARIATE_COLUMNS)
