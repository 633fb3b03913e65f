"""An experiment's options, and what they ask of the database."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from pydantic import PlainValidator

from vrsql.analyses.covariates import covariate_features
from vrsql.analyses.experiment.metrics import Metric, columns_of, named_metrics, outcome_of
from vrsql.errors import SpecError
from vrsql.spec import (
    Column,
    Columns,
    OneLabel,
    Positive,
    Probability,
    refuse_overlap,
    spec,
)
from vrsql.stats.inference import Alternative
from vrsql.stats.methods import USES_COVARIATES, WEIGHTS_STRATA, Method
from vrsql.summary.layout import ALL_ROWS, ROWS, Block, Categories, Layout, Tally, value

if TYPE_CHECKING:  # a list is taken too, and becomes a mapping
    Metrics: TypeAlias = Any
else:
    Metrics = Annotated[Mapping[str, Metric] | Sequence[str], PlainValidator(named_metrics)]

# Crossing segments costs nothing in the scan, but multiplies the cells.
_CROSSED_SEGMENTS = 4


@spec
class Options:
    variant: Column
    metrics: Metrics
    control: OneLabel = None
    strata: Columns = ()
    weights: Mapping[Any, Positive] | None = None
    segments: Columns = ()
    unit: Column | None = None
    cluster: Column | None = None
    split: Mapping[OneLabel, Positive] | None = None
    method: Literal["auto", Method] = "auto"
    alpha: Probability = 0.05
    alternative: Alternative = "two-sided"

    def __post_init__(self) -> None:
        variant, outcomes = [self.variant], outcome_columns(self)
        refuse_overlap(
            variant=variant, strata=self.strata, metrics=outcomes, cluster=[self.cluster]
        )
        refuse_overlap(variant=variant, segments=self.segments, unit=[self.unit])
        refuse_overlap(variant=variant, covariates=covariate_columns(self))
        if self.weights is not None and not self.strata:
            raise SpecError("weights are for strata: name the strata too.", path=("weights",))
        if self.method in WEIGHTS_STRATA and not self.strata:
            raise SpecError(f'method "{self.method}" needs strata.', path=("method",))
        adjusts = covariate_columns(self) or (self.method == "lin" and self.strata)
        if self.method in USES_COVARIATES and not adjusts:
            raise SpecError(f'method "{self.method}" needs covariates.', path=("method",))
        if self.weights is not None and self.method not in ("auto", *WEIGHTS_STRATA):
            raise SpecError(
                f'method "{self.method}" cannot use weights. Use "stratified" or '
                '"stratified_cuped", or leave the weights out.',
                path=("method",),
            )


def metrics_of(options: Options) -> dict[str, Metric]:
    return options.metrics


def outcome_columns(options: Options) -> list[str]:
    return [name for metric in metrics_of(options).values() for name in columns_of(metric)]


def covariate_columns(options: Options) -> list[str]:
    return [name for metric in metrics_of(options).values() for name in metric.covariates]


def applicable_methods(options: Options, metric: Metric) -> list[Method]:
    methods: list[Method] = ["plain"]
    if metric.covariates:
        methods.append("cuped")
    if options.strata:
        methods.append("stratified")
    if metric.covariates and options.strata:
        methods.append("stratified_cuped")
    if metric.covariates and options.weights is None:
        methods.append("lin")
    return methods


def chosen_method(options: Options, metric: Metric) -> Method:
    """The spec's method, as far as the metric has covariates for it."""
    method = options.method
    if method == "auto":
        method = "stratified_cuped" if options.strata else "cuped"
    if metric.covariates or (method == "lin" and options.strata):
        return method
    return "stratified" if method in WEIGHTS_STRATA else "plain"


def block_of(options: Options, metric: Metric, categories: Categories) -> Block:
    features = [value(name) for name in columns_of(metric)]
    features += covariate_features(metric.covariates, categories)
    return Block(outcome_of(metric), (*features, ROWS) if options.cluster else tuple(features))


def layout_of(options: Options, categories: Categories) -> Layout:
    metrics, cluster = metrics_of(options).values(), options.cluster
    keys = [options.variant, *options.strata]
    if cluster is None:
        keys += [name for name in covariate_columns(options) if name in categories.text]
        keys += options.segments[:_CROSSED_SEGMENTS]

    tallies = [ALL_ROWS]
    tallies += [Tally("null", c) for m in metrics if m.missing == "zero" for c in columns_of(m)]
    if cluster:
        tallies += [Tally("clusters", cluster), Tally("repeated", cluster)]
    elif options.unit:
        tallies.append(Tally("repeated", options.unit))
    for ids in filter(None, (options.unit, cluster)):
        tallies += [Tally("crossing", ids), Tally("unlabelled", ids)]
    return Layout(
        keys=tuple(dict.fromkeys(keys)),
        blocks=tuple(dict.fromkeys(block_of(options, metric, categories) for metric in metrics)),
        tallies=tuple(dict.fromkeys(tallies)),
        cluster=cluster,
        breakdowns=tuple(name for name in options.segments if name not in keys),
        categories=categories,
    )
