"""Benjamini-Hochberg q-values: of an array, and of a file of more p-values than memory should hold."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

_BATCH = 1 << 19
# The bits of a non-negative float64 rise with its value, so its top 20 make a fine, ordered histogram.
_BIN_SHIFT = 44
_BINS = (int(np.float64(1).view(np.int64)) >> _BIN_SHIFT) + 1


def p_threshold(fdr: float, n_called: int, n_tests: int) -> float:
    """The p-value up to which the procedure called its tests; with none called, what one needed."""
    return fdr * max(n_called, 1) / max(n_tests, 1)


def benjamini_hochberg(p: ArrayLike) -> np.ndarray:
    """The q-value of each p-value. NaN is no test, and stays NaN."""
    p = np.asarray(p, dtype=float)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    ranked = p[order] * len(order) / np.arange(1, len(order) + 1)
    q = np.full(len(p), np.nan)
    q[order] = np.minimum.accumulate(ranked[::-1])[::-1]
    return q


def _bins(p: np.ndarray) -> np.ndarray:
    """Each value's bin; NaN falls past the last."""
    return np.minimum(np.abs(p).view(np.int64) >> _BIN_SHIFT, _BINS)


def _batches(path: Path, size: int) -> Iterator[np.ndarray]:
    with open(path, "rb") as file:
        while len(p := np.fromfile(file, np.float64, size)):
            yield p


def write_q_values(p_file: Path, q_file: Path, batch: int = _BATCH) -> None:
    """Both files are raw float64. NaN is not counted as a test, and stays NaN.

    The p-values are taken in bands of about `batch`, from the largest down, and the running minimum is
    carried from band to band. One more pass then looks each p-value up among the steps of that minimum.
    """
    histogram = np.zeros(_BINS + 1, dtype=np.int64)
    for p in _batches(p_file, batch):
        histogram += np.bincount(_bins(p), minlength=_BINS + 1)
    below = np.concatenate([[0], np.cumsum(histogram[:_BINS])])
    n_tests = int(below[-1])

    step_p, step_q = [np.array([np.inf])], [np.array([1.0])]
    lowest, stop = 1.0, _BINS
    # Wider bands keep the number of passes down in a very large run.
    band = max(batch, n_tests // 64)
    while below[stop] > 0:
        start = min(int(np.searchsorted(below, below[stop] - band)), stop - 1)
        values, counts = _distinct(p_file, batch, start, stop)
        q = np.minimum.accumulate(
            np.append(lowest, (values * n_tests / (below[start] + np.cumsum(counts)))[::-1])
        )
        falls = np.flatnonzero(q[1:] < q[:-1])
        step_p.append(values[::-1][falls])
        step_q.append(q[1:][falls])
        lowest, stop = q[-1], start

    edges, levels = np.concatenate(step_p)[::-1].copy(), np.concatenate(step_q)[::-1].copy()
    with open(q_file, "wb") as file:
        for p in _batches(p_file, batch):
            steps = np.minimum(np.searchsorted(edges, p), len(edges) - 1)
            file.write(np.where(np.isnan(p), np.nan, levels[steps]).tobytes())


def _distinct(path: Path, batch: int, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The rising distinct values in a range of bins, and their counts. Ties cost no memory."""
    found = []
    for p in _batches(path, batch):
        bins = _bins(p)
        found.append(np.unique(p[(bins >= start) & (bins < stop)], return_counts=True))
    values, inverse = np.unique(np.concatenate([values for values, _ in found]), return_inverse=True)
    return values, np.bincount(inverse, weights=np.concatenate([counts for _, counts in found]))
