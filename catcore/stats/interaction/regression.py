"""Robust regression for a stack of pairs, censored at each gene's detection floor."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from catcore.stats.bases import orthonormal, spline_basis
from catcore.stats.floor import FEWEST_TIES

KNOTS = 6
_WIDTH = 1.2  # twice the scale of the logistic noise, in units of sigma
_STEPS = 2
_SETTLED, _LEAST_WEIGHT = 0.02, 1e-3
# A gene that is off still gets a few stray reads, which have no slope either. So a few times the step that
# one read makes are censored with the floor, but no less and no more than these shares of the gene's range.
_BACKGROUND_STEPS, _BACKGROUND_RANGE = 4, (0.1, 0.3)
_STACK_VALUES = 1 << 15


class Adjustment(NamedTuple):
    """Samples x terms: what may shift expression, and what may change its slope, without being a finding."""

    levels: np.ndarray
    slopes: np.ndarray

    @classmethod
    def none(cls, n_samples: int) -> "Adjustment":
        return cls(np.empty((n_samples, 0)), np.empty((n_samples, 0)))

    def plus(self, levels: np.ndarray, slopes: np.ndarray | None = None) -> "Adjustment":
        more = self.slopes if slopes is None else np.hstack([self.slopes, slopes])
        return Adjustment(np.hstack([self.levels, levels]), more)


class Stack(NamedTuple):
    """Pairs ready for any regression. All arrays are finite."""

    x: np.ndarray  # pairs x samples, centred
    y: np.ndarray  # centred, in units of `y_scale`, and no lower than the floor
    used: np.ndarray
    floor: np.ndarray  # pairs x 1, on the scale of y; -inf without one
    own: np.ndarray  # pairs x terms x samples: what each pair alone is adjusted for
    curve: np.ndarray  # pairs x terms x samples
    y_centre: np.ndarray
    y_scale: np.ndarray
    shifts: np.ndarray  # terms x samples: the intercept and the adjustment's levels
    tilts: np.ndarray  # terms x samples: the adjustment's slopes

    @classmethod
    def joined(cls, parts: Sequence["Stack"]) -> "Stack":
        by_pair = zip(*(part[:-2] for part in parts), strict=True)
        return Stack._make([*map(np.concatenate, by_pair), *parts[0][-2:]])

    @property
    def n_adjusted(self) -> int:
        return len(self.shifts) + len(self.tilts) + self.own.shape[1]

    def take(self, rows: np.ndarray) -> "Stack":
        return Stack._make([*(part[rows] for part in self[:-2]), *self[-2:]])


class Fit(NamedTuple):
    """Each sample is scaled by the square root of its weight in `basis` and in the pulls."""

    basis: np.ndarray  # orthonormal, in the order of the design
    root_weights: np.ndarray
    residuals: np.ndarray
    pulls: np.ndarray  # the bounded residuals
    sigma: np.ndarray  # pairs x 1


def stacks(
    x: np.ndarray, y: np.ndarray, adjustment: Adjustment | None, extra: np.ndarray | None = None
) -> Iterator[tuple[slice, Stack]]:
    """The pairs in stacks small enough for the processor's cache."""
    levels, slopes = adjustment or Adjustment.none(x.shape[1])
    complete = np.isfinite(levels).all(axis=1) & np.isfinite(slopes).all(axis=1)
    shifts = np.vstack([np.ones(len(levels)), _centred(levels.T, complete[None])]).astype(np.float32)
    tilts = _centred(slopes.T, complete[None]).astype(np.float32)
    step = max(1, _STACK_VALUES // x.shape[1])
    for start in range(0, len(x), step):
        rows = slice(start, start + step)
        used = np.isfinite(x[rows]) & np.isfinite(y[rows]) & complete
        own = np.empty((len(used), 0, x.shape[1]), np.float32)
        if extra is not None:
            used &= np.isfinite(extra[rows]).all(axis=1)
            own = _centred(extra[rows], used[:, None]).astype(np.float32)
        yield rows, _stack(x[rows].astype(np.float32), y[rows].astype(np.float32), used, own, shifts, tilts)


def _centred(values: np.ndarray, used: np.ndarray) -> np.ndarray:
    values = np.where(used, values, 0)
    return (
        values
        - values.sum(axis=-1, keepdims=True) / used.sum(axis=-1, keepdims=True, dtype=values.dtype).clip(1)
    ) * used


def _stack(
    x: np.ndarray, y: np.ndarray, used: np.ndarray, own: np.ndarray, shifts: np.ndarray, tilts: np.ndarray
) -> Stack:
    lowest = np.where(used, y, np.inf).min(axis=1, keepdims=True)
    floor = np.where((used & (y == lowest)).sum(axis=1, keepdims=True) >= FEWEST_TIES, lowest, -np.inf)
    least, low, centre, high = np.hsplit(quantiles(y, used & (y > floor), (0.01, 0.05, 0.5, 0.95)), 4)
    scale = np.where(high > low, high - low, 1)
    background = (_BACKGROUND_STEPS * (least - floor) / scale).clip(*_BACKGROUND_RANGE)
    floor = np.where(np.isfinite(floor), ((floor - centre) / scale).clip(-3) + background, floor)
    # Far outliers pull no harder for lying further out, but would spoil the start and the precision.
    y = np.maximum(np.where(used, (y - centre) / scale, 0).clip(-3, 3), floor)
    return Stack(
        _centred(x, used),
        y,
        used,
        floor,
        own,
        spline_basis(x, used, KNOTS),
        centre,
        scale,
        shifts,
        tilts,
    )


def quantiles(values: np.ndarray, used: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    """Pairs x shares, over the used samples; 0 where there are none."""
    counts = used.sum(axis=1, keepdims=True)
    ranks = (np.array(shares) * counts).astype(np.intp)
    ranked = np.sort(np.where(used, values, np.inf), axis=1)
    return np.where(counts > 0, ranked[np.arange(len(ranked))[:, None], ranks], 0)


def design(stack: Stack, *terms: np.ndarray) -> np.ndarray:
    """The stack's adjustment, then `terms`, each for all pairs or with a matrix for each."""
    parts = (stack.shifts, stack.x[:, None] * stack.tilts, stack.own, *terms)
    return np.concatenate([np.broadcast_to(part, (len(stack.x), *part.shape[-2:])) for part in parts], axis=1)


def robust_fit(
    stack: Stack, columns: np.ndarray, used: np.ndarray, n_fitted: int | None = None, floor_rounds: int = 3
) -> Fit:
    """Fits the first `n_fitted` columns. The others are only made orthogonal to them, for a score test.

    The noise is logistic, so an outlier's pull is bounded, as in Huber's regression. A gene has no slope
    where it is off: a value at the floor is only known to be low, and weighs less the lower the fit lies.
    """
    roots = used.astype(np.float32)
    basis = orthonormal(columns * roots[:, None])
    residuals = stack.y - project(basis[:, :n_fitted], roots * stack.y)
    fit = _improved(stack.y - stack.floor, basis, roots, residuals, n_fitted)
    rows = np.flatnonzero(np.isfinite(stack.floor[:, 0]))
    for _ in range(floor_rounds):
        headroom, residuals = stack.y[rows] - stack.floor[rows], fit.residuals[rows]
        below = 0.5 - 0.5 * np.tanh((headroom - residuals) / (_WIDTH * fit.sigma[rows]))
        roots = np.sqrt(np.maximum(1 - below * below * below, _LEAST_WEIGHT)) * used[rows]
        moved = np.abs(roots - fit.root_weights[rows]).sum(axis=1) > _SETTLED * used[rows].sum(axis=1)
        rows, roots = rows[moved], roots[moved]
        if not len(rows):
            break
        basis = orthonormal(columns[rows] * roots[:, None])
        part = _improved(headroom[moved], basis, roots, residuals[moved], n_fitted)
        for whole, array in zip(fit, part, strict=True):
            whole[rows] = array
    return fit


def _improved(
    headroom: np.ndarray, basis: np.ndarray, roots: np.ndarray, residuals: np.ndarray, n_fitted: int | None
) -> Fit:
    """A few steps of Fisher's scoring. `headroom` is each value's height above the floor."""
    used, fitted = roots > 0, basis[:, :n_fitted]
    inverse_roots = np.divide(1, roots, out=np.zeros_like(roots), where=used)
    censored, counted = used & (headroom <= 0), used.copy()
    rows = np.flatnonzero(censored.any(axis=1))
    # Samples piled on the floor would make the noise look small, so those fitted highest measure it.
    heights = headroom[rows] - residuals[rows]
    counted[rows] &= heights >= quantiles(heights, (used & ~censored)[rows], [0.5])
    halves = 1 - censored.astype(np.float32) / 2
    sigma = np.maximum(quantiles(np.abs(residuals), counted, [0.68]), 1e-4)
    width = _WIDTH * sigma
    gain = 1.5 * width * inverse_roots
    factor, offset = gain * halves, gain * (halves - 1)
    for step in range(_STEPS + 1):
        pulls = factor * np.tanh(residuals / width) + offset
        if step < _STEPS:
            residuals = residuals - project(fitted, pulls) * inverse_roots
    return Fit(basis, roots, residuals, pulls, sigma)


def project(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    return ((basis @ values[:, :, None]).mT @ basis)[:, 0]
