"""The detection floor of a gene: the samples whose expression is only known to be low."""

from typing import NamedTuple

import numpy as np

MIN_TIES = 3  # at the lowest value, for it to be a floor
COARSE_SHARE = 0.03  # of the samples tied at the next value up, for it to be a count too small to trust
# A gene that is off still gets a few stray reads. They reach a few times the step that one read makes above
# the floor, but no less and no more than these shares of the gene's range.
BACKGROUND_STEPS, BACKGROUND_RANGE = 4, (0.1, 0.3)


class Floor(NamedTuple):
    """Both arrays have the shape of the expression."""

    samples: np.ndarray  # bool
    headroom: np.ndarray  # from each of those samples' expression up to the limit; 0 for the others


def distinct_genes(y: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of pairs x samples: each run of equal rows once, NaN where not `used`; and each pair's place in those.

    A gene's pairs stand together, so what depends on its expression alone need be found only once.
    """
    is_new = np.append(True, ((y[1:] != y[:-1]) & used[1:] | (used[1:] != used[:-1])).any(axis=1))
    return np.where(used[is_new], y[is_new], np.nan), np.cumsum(is_new) - 1


def detection_limits(y: np.ndarray) -> np.ndarray:
    """For each row of `y` (genes, samples; NaN where missing), the value below which it is censored.

    The floor holds the samples tied at the lowest value, and those at the values just above it that one or
    two reads give. The limit lies halfway to the next value, and is minus infinity without a floor.
    """
    limits = np.full(len(y), -np.inf)
    n_floored = np.count_nonzero(y == np.fmin.reduce(y, axis=1, keepdims=True), axis=1)
    rows = np.flatnonzero(n_floored >= MIN_TIES)
    ordered, n_floored, each = np.sort(y[rows], axis=1), n_floored[rows], np.arange(len(rows))
    n = np.count_nonzero(~np.isnan(ordered), axis=1)
    while True:
        next_value = ordered[each, np.minimum(n_floored, n - 1)]
        n_with_next = np.count_nonzero(ordered <= next_value[:, None], axis=1)
        is_coarse = (n_with_next >= n_floored + np.maximum(COARSE_SHARE * n, MIN_TIES)) & (n_with_next < n)
        if not is_coarse.any():
            limits[rows] = 0.5 * (ordered[each, n_floored - 1].astype(float) + next_value)
            return limits
        n_floored = np.where(is_coarse, n_with_next, n_floored)


def find_floor(y: np.ndarray) -> Floor:
    """Of one gene (samples,) or of several (genes, samples)."""
    limits = detection_limits(np.atleast_2d(y)).reshape(*y.shape[:-1], 1)
    samples = y <= limits
    return Floor(samples, np.where(samples, limits - y, 0.0))


def background_limits(y: np.ndarray) -> np.ndarray:
    """For each row of `y`, the expression that stray reads reach; minus infinity without a floor.

    Samples below it have no slope, and so must not pass for a group in which the slope differs.
    """
    limits = detection_limits(y)
    rows = np.flatnonzero(np.isfinite(limits))
    ordered = np.sort(y[rows], axis=1).astype(float)
    lowest, n_tied = ordered[:, 0], np.count_nonzero(ordered == ordered[:, :1], axis=1)
    n = np.count_nonzero(~np.isnan(ordered), axis=1)
    ranks = n_tied + (np.array([[0.01], [0.05], [0.95]]) * (n - n_tied)).astype(np.intp)
    one_read, low, high = ordered[np.arange(len(rows)), np.minimum(ranks, n - 1)]
    margin = np.clip(BACKGROUND_STEPS * (one_read - lowest), *np.outer(BACKGROUND_RANGE, high - low))
    limits[rows] = np.maximum(limits[rows], lowest + margin)
    return limits
