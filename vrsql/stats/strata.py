"""Strata that are too thin to give a variance."""

import numpy as np

from vrsql.stats.moments import Array, Indices, Mask


def thin_strata(n: Array) -> Mask:
    """The strata with under two units in some arm, given counts of arms × strata.

    An arm that is itself under two units has no say, or it would undo the others' strata.
    """
    return (n[n.sum(axis=1) >= 2] < 2).any(axis=0)


def merge_thin(n: Array) -> Indices:
    """A new number for each stratum: the thin ones pooled, and joined to the largest if need be."""
    n = n[n.sum(axis=1) >= 2]
    thin = thin_strata(n)
    merged = np.cumsum(~thin) - 1
    if thin.all():
        return np.zeros_like(merged)
    merged[thin] = merged.max() + 1
    if (n[:, thin].sum(axis=1) < 2).any():
        merged[thin] = merged[np.argmax(n.sum(axis=0) * ~thin)]
    return merged
