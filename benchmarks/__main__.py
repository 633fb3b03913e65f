"""`python -m benchmarks [CASE…]`"""

import os
import platform
import sys
from importlib.metadata import version

from benchmarks import calibration, experiments, regression
from benchmarks.harness import run

CASES = {
    "cuped": experiments.cuped,
    "calibration": calibration.aa_runs,
    "calibration-large": calibration.growth,
    "regression": regression.robust,
    "twenty": lambda: regression.robust(20, with_peer=False),
}
PACKAGES = ("duckdb", "ibis-framework", "tea-tasting", "pyfixest")

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(CASES)
    if unknown := set(chosen) - set(CASES):
        sys.exit(f"No case {', '.join(unknown)}. The cases are {', '.join(CASES)}.")
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    print(f"Python {platform.python_version()}, {versions}; {os.cpu_count()} cores")
    for name in chosen:
        run(CASES[name]())
