import numpy as np
import pandas as pd
from scipy import stats

import vrsql as vr


def users(n=600, seed=0, arms=("control", "b", "c")):
    """An experiment with unequal variances and slopes, so that no two methods agree."""
    rng = np.random.default_rng(seed)
    arm = rng.integers(len(arms), size=n)
    band = rng.choice(3, n, p=[0.5, 0.3, 0.2])
    city = rng.choice(3, n)
    x, z = rng.gamma(2, 3, n) + 2 * band, rng.normal(size=n)
    noise = rng.normal(size=n) * (2 + arm)
    return pd.DataFrame(
        {
            "id": np.arange(n),
            "arm": np.array(arms)[arm],
            "band": np.array(["low", "mid", "top"])[band],
            "city": np.array(["Oslo", "Pune", "Quito"])[city],
            "device": rng.choice(["phone", "desk"], n),
            "x": x,
            "z": z,
            "y": 20 + arm + (1 + 0.3 * arm) * x - z + 4 * band + 2 * city + noise,
            "visits": 1.0 + rng.poisson(1 + x / 4),
            "shop": arm + len(arms) * rng.integers(n // 12, size=n),
        }
    )


def experiment(metric=None, **options):
    return vr.Experiment(variant="arm", metrics={"m": metric or vr.Mean("y")}, **options)


def codes(result):
    return [warning.code for warning in result.warnings]


def message(result, code):
    return next(warning.message for warning in result.warnings if warning.code == code)


def assert_same(left, right, rtol=1e-9, ignore=()):
    left, right = (r if isinstance(r, pd.DataFrame) else r.to_pandas() for r in (left, right))
    left, right = (f.drop(columns=list(ignore)).reset_index(drop=True) for f in (left, right))
    pd.testing.assert_frame_equal(left, right, rtol=rtol, atol=1e-11, check_dtype=False)


def assert_rate(hits, expected):
    """Within binomial error: a right method fails this once in a thousand seeds."""
    hits = np.asarray(hits, bool)
    p_value = stats.binomtest(int(hits.sum()), len(hits), expected).pvalue
    assert p_value > 0.001, f"{hits.mean():.3f} of {len(hits)} runs, not {expected}"


def assert_covers(rows, truth, low="ci_low", high="ci_high"):
    assert_rate((rows[low] <= truth) & (truth <= rows[high]), 0.95)
