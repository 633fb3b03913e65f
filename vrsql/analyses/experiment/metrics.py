"""The metrics of an experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import field, fields
from typing import Any, Literal, TypeAlias

from vrsql.errors import SpecError
from vrsql.labels import quoted
from vrsql.spec import Column, Columns, as_sequence, spec, unknown_key
from vrsql.summary.layout import Outcome


@spec
class Average:
    """What a mean and a ratio share."""

    covariates: Columns = ()
    missing: Literal["drop", "zero"] = "drop"

    def __post_init__(self) -> None:
        for name in self.covariates:
            if name in columns_of(self):
                raise SpecError(
                    f"the covariate {quoted(name)} is the outcome itself, and would adjust the "
                    "effect away. Use the same measure from before the test.",
                    path=("covariates",),
                )


@spec
class Mean(Average):
    """The mean of a column. A null is left out, or with `missing="zero"` counts as 0."""

    column: Column = field(kw_only=False)


@spec
class Ratio(Average):
    """The total of one column over the total of another, such as revenue per order."""

    numerator: Column = field(kw_only=False)
    denominator: Column = field(kw_only=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.numerator == self.denominator:
            raise SpecError(f"the ratio of {quoted(self.numerator)} to itself is always 1.")


Metric: TypeAlias = Mean | Ratio


def columns_of(metric: Average) -> tuple[str, ...]:
    if isinstance(metric, Ratio):
        return metric.numerator, metric.denominator
    assert isinstance(metric, Mean)
    return (metric.column,)


def outcome_of(metric: Average) -> Outcome:
    return Outcome(columns_of(metric), metric.missing)


def named_metrics(given: Any) -> dict[str, Metric]:
    """Take metrics as Python or a spec file writes them: by name, or as a list of columns."""
    given = as_sequence(given)
    if isinstance(given, Sequence):
        metrics = [_metric(entry, (number,)) for number, entry in enumerate(given)]
        named = {"/".join(columns_of(metric)): metric for metric in metrics}
        if len(named) < len(set(metrics)):
            raise SpecError("two metrics have the same columns. Name them.", path=("metrics",))
    elif isinstance(given, Mapping):
        named = {str(name): _metric(entry, (name,)) for name, entry in given.items()}
    else:
        raise ValueError("should be a mapping of names to metrics, or a list of columns")
    if not named:
        raise ValueError("should name at least one metric")
    return named


def _metric(entry: Any, path: tuple[Any, ...]) -> Metric:
    try:
        if isinstance(entry, Mean | Ratio):
            return entry
        if isinstance(entry, str):
            return Mean(entry)
        return _from_mapping(entry)
    except SpecError as error:
        raise SpecError(
            f"metric {quoted(path[0])}: {error}", path=("metrics", *path, *error._path)
        ) from None


def _from_mapping(entry: Any) -> Metric:
    how = "write it as vr.Mean(…) or vr.Ratio(…), or {mean: column} or {ratio: [top, bottom]}."
    if not isinstance(entry, Mapping):
        raise SpecError(how)
    known = ["mean", "ratio", *(option.name for option in fields(Average))]
    for key in entry:
        if key not in known:
            raise unknown_key(key, "it", known)
    options = dict(entry)
    mean, ratio = options.pop("mean", None), options.pop("ratio", None)
    if mean is not None and ratio is None:
        return Mean(column=mean, **options)
    if mean is None and isinstance(ratio, list | tuple) and len(ratio) == 2:
        return Ratio(numerator=ratio[0], denominator=ratio[1], **options)
    raise SpecError(how)
