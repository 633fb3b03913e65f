"""From an experiment's cells to its result."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from vrsql.analyses.experiment import health
from vrsql.analyses.experiment.arms import (
    Arms,
    assigned,
    check_ids,
    check_segment,
    check_split,
    find_arms,
    randomised_units,
)
from vrsql.analyses.experiment.effects import effect_rows
from vrsql.analyses.experiment.metrics import Metric
from vrsql.analyses.experiment.options import Options, metrics_of
from vrsql.analyses.experiment.result import ExperimentResult
from vrsql.analyses.experiment.samples import MetricSample, check_weights, metric_sample
from vrsql.analyses.findings import Findings
from vrsql.analyses.result import Row
from vrsql.labels import Label
from vrsql.stats.methods import USES_COVARIATES, WEIGHTS_STRATA, Fit, Method, fit
from vrsql.summary.cells import Cells

_MAX_LIN_STRATA = 500  # each is a column of every arm's regression


def estimate(
    cells: Cells, options: Options, methods_for: Callable[[Metric], list[Method]]
) -> ExperimentResult:
    findings = Findings()
    cells = assigned(cells, options, findings)
    overall = cells.within()
    arms = find_arms(overall, options)
    check_ids(overall, options, findings)
    sample_ratio_p_value = check_split(overall, arms, options, findings)
    if options.weights is not None:
        check_weights(overall, arms, options, randomised_units(overall, options))
    for segment in options.segments:
        check_segment(cells.within(segment), segment, arms, options, findings)

    segments = list(_segments(cells, options))
    tables = _Tables(options, arms)
    for name, metric in metrics_of(options).items():
        methods, about = methods_for(metric), findings.about(name)
        tables.add_overall(overall, name, methods, about)
        for segment, level, part in segments:
            place = {"segment": segment, "segment_value": level}
            tables.add_effects(part, name, methods, place, about.within(segment, level))
    return ExperimentResult(
        _rows=tables.effects,
        _covariates=tables.covariates,
        _spec=options,
        warnings=findings.warnings(),
        notes=tables.notes,
        sample_ratio_p_value=sample_ratio_p_value,
    )


def _segments(cells: Cells, options: Options) -> Iterator[tuple[str, Label, Cells]]:
    for segment in options.segments:
        covering = cells.within(segment)
        key = covering.keys[segment]
        for code, level in enumerate(key.levels):
            yield segment, level, covering[key.codes == code]


@dataclass
class _Tables:
    options: Options
    arms: Arms
    effects: list[Row] = field(default_factory=list)
    covariates: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add_overall(self, cells: Cells, name: str, methods: list[Method], about: Findings) -> None:
        metric = metrics_of(self.options)[name]
        health.check_outcome(cells, metric, self.arms, self.options, about)
        place = {"segment": None, "segment_value": None}
        found, fits = self.add_effects(cells, name, methods, place, about)
        adjusted = {m: fitted for m, fitted in fits.items() if fitted and m in USES_COVARIATES}
        if not adjusted:
            return
        balance = health.check_covariates(found, metric, about)
        for method, fitted in adjusted.items():
            rows = health.covariate_rows(found, fitted, balance, metric, self.arms, about)
            self.covariates += [{"metric": name, "method": method} | row for row in rows]
        if note := health.weakness(name, metric, next(iter(adjusted.values()))):
            self.notes.append(note)

    def add_effects(
        self, cells: Cells, name: str, methods: list[Method], place: Row, about: Findings
    ) -> tuple[MetricSample, dict[Method, Fit | None]]:
        metric = metrics_of(self.options)[name]
        stratified = any(method in (*WEIGHTS_STRATA, "lin") for method in methods)
        found = metric_sample(cells, metric, self.arms, self.options, stratified, about)
        plain = fit_if_possible(found, "plain", about)
        fits = {m: plain if m == "plain" else fit_if_possible(found, m, about) for m in methods}
        for method, fitted in fits.items():
            rows = effect_rows(found, fitted, plain, self.arms, self.options, about)
            self.effects += [{"metric": name, "method": method} | place | row for row in rows]
        return found, fits


def fit_if_possible(found: MetricSample, method: Method, findings: Findings) -> Fit | None:
    if found.sample is None or (method in WEIGHTS_STRATA and not found.weighable):
        return None
    if method == "lin" and (strata := found.sample.cells.n.shape[1]) > _MAX_LIN_STRATA:
        findings.add(
            "too_many_strata",
            f'no "lin" estimate: it takes at most {_MAX_LIN_STRATA} strata, and there are '
            f'{strata:,}. "stratified_cuped" takes any number.',
        )
        return None
    return fit(found.sample, method)
