"""The public spec of an experiment."""

import ibis

from vrsql.analyses.analysis import Analysis, announced, nonempty
from vrsql.analyses.covariates import text_columns
from vrsql.analyses.experiment.estimation import estimate
from vrsql.analyses.experiment.options import (
    Options,
    applicable_methods,
    chosen_method,
    covariate_columns,
    layout_of,
    outcome_columns,
)
from vrsql.analyses.experiment.result import ExperimentResult
from vrsql.pushdown.lookup import look_up
from vrsql.sources.roles import Roles, roles_of
from vrsql.sources.source import Data
from vrsql.spec import spec
from vrsql.summary.cells import Cells
from vrsql.summary.layout import Categories, Layout


@spec
class Experiment(Analysis[ExperimentResult], Options):
    """A randomised experiment: every treated arm against the control, on each metric.

    Args:
        variant: The column that holds each row's arm.
        metrics: Names mapped to `Mean` or `Ratio`, or a list of columns for plain means.
        control: The control's label. Left out, it is "control", 0, false or "A".
        strata: Columns whose combinations are the strata.
        weights: Each stratum's weight in the population, if not its share of the rows.
        segments: Columns to break the result down by, each on its own.
        unit: An id column, checked for repeats and for units in several arms.
        cluster: The randomised unit, when it spans several rows.
        split: Each arm's planned share, for the sample-ratio check. Equal if left out.
        method: "auto" uses the covariates and strata that are named.
        alpha: One minus the intervals' confidence level.
        alternative: "two-sided", "greater" or "less".
        max_cells: The most cells that a query may return.
    """

    def compare(self, data: Data) -> ExperimentResult:
        """Like `analyze`, with the rows of every applicable method from the same scan."""
        with self._scanned(data) as (cells, table):
            result = estimate(nonempty(cells), self, lambda m: applicable_methods(self, m))
            return announced(result, table)

    def _roles(self) -> Roles:
        return roles_of(
            number=outcome_columns(self),
            covariate=covariate_columns(self),
            label=[self.variant, *self.strata, *self.segments],
            id=[self.unit, self.cluster],
        )

    def _categories(self, table: ibis.Table) -> Categories:
        text = text_columns(table, covariate_columns(self))
        # A cluster's rows may differ in a label, so there it cannot be a key of the cells.
        return Categories(text, look_up(table, text if self.cluster else ()))

    def _layout(self, categories: Categories) -> Layout:
        return layout_of(self, categories)

    def _estimate(self, cells: Cells, table: ibis.Table | None) -> ExperimentResult:
        return estimate(cells, self, lambda metric: [chosen_method(self, metric)])
