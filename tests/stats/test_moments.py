import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vrsql.stats.moments import Moments


def stacked(parts):
    each = [Moments.of(part) for part in parts]
    return Moments(*(np.array([getattr(m, f) for m in each]) for f in ("n", "mean", "cross")))


@given(seed=st.integers(0, 10**6), sizes=st.lists(st.integers(0, 9), min_size=1, max_size=6))
def test_merged_cells_have_the_moments_of_all_their_rows(seed, sizes):
    rng = np.random.default_rng(seed)
    parts = [rng.normal(i, 1, (size, 3)) for i, size in enumerate([*sizes, 2])]
    rows, cells = np.vstack(parts), stacked(parts)
    for merged in (cells.total(), cells.pool(np.zeros(len(parts), np.intp), 1)[0]):
        np.testing.assert_allclose(merged.mean, rows.mean(axis=0), atol=1e-12)
        np.testing.assert_allclose(merged.cov, np.cov(rows.T), atol=1e-12)


def test_a_transform_has_the_moments_of_the_transformed_rows():
    rng = np.random.default_rng(0)
    rows, matrix = rng.normal(size=(20, 3)), rng.normal(size=(2, 3))
    moved = Moments.of(rows).transform(matrix, 5.0)
    np.testing.assert_allclose(moved.mean, (rows @ matrix.T + 5).mean(axis=0))
    np.testing.assert_allclose(moved.cov, np.cov(matrix @ rows.T))
