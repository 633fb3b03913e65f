import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from vrsql.pushdown import execute

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets with known answers, beside the checkout."""
    if not SHARED.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("../shared/data is absent")
    return SHARED


@pytest.fixture
def queries():
    """Every query that is run, as (SQL, rows returned)."""
    with execute.recording() as ran:
        yield ran
