"""A/B tests and quasi-experiments, analysed inside the database."""

import importlib as _importlib
import typing as _typing

from vrsql.errors import BackendError, DataError, DataWarning, SpecError, VrsqlError

if _typing.TYPE_CHECKING:
    from vrsql.analyses.experiment.experiment import Experiment
    from vrsql.analyses.experiment.metrics import Mean, Ratio
    from vrsql.analyses.stored import read_summary
    from vrsql.summary.summary import Summary

__version__ = "0.1.0"

__all__ = [
    "BackendError",
    "DataError",
    "DataWarning",
    "Experiment",
    "Mean",
    "Ratio",
    "SpecError",
    "Summary",
    "VrsqlError",
    "read_summary",
]

# Imported on first use, so that `vrsql --help` does not wait for Ibis.
_HOMES = {
    "Experiment": "analyses.experiment.experiment",
    "Mean": "analyses.experiment.metrics",
    "Ratio": "analyses.experiment.metrics",
    "Summary": "summary.summary",
    "read_summary": "analyses.stored",
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'vrsql' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"vrsql.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
