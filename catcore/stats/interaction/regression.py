"""Robust regression for many pairs at once, censored at each gene's detection floor.

The model is a Tobit regression with logistic noise, fitted by Fisher scoring. The logistic's score function
is a tanh, so it bounds an outlier's influence much as Huber's does.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from catcore.stats.bases import orthonormal, spline_basis
from catcore.stats.floor import BACKGROUND_RANGE, background_limits

CURVE_KNOTS = 6
TANH_WIDTH = 1.2  # twice the scale of the logistic noise, in units of sigma
SCORING_STEPS = 2
MIN_WEIGHT, MIN_WEIGHT_CHANGE = 1e-3, 0.02
MAX_SCALED_EXPRESSION = 3  # further outliers weigh no more, but would spoil the start and the precision
VALUES_PER_STACK = 1 << 15  # to fit the processor's cache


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


class PairStack(NamedTuple):
    """Pairs ready for any regression. The last two fields are shared, and the others have a row a pair."""

    x: np.ndarray  # pairs x samples: methylation, centred
    y: np.ndarray  # pairs x samples: expression, centred, in units of `y_scale`, and no lower than the floor
    used: np.ndarray  # pairs x samples: False where anything is missing
    floor: np.ndarray  # pairs x 1, on the scale of y; -inf without one
    own_terms: np.ndarray  # pairs x terms x samples: what each pair alone is adjusted for
    curve: np.ndarray  # pairs x terms x samples: a spline in methylation
    y_centre: np.ndarray  # pairs x 1
    y_scale: np.ndarray  # pairs x 1
    level_terms: np.ndarray  # terms x samples: the intercept and the adjustment's levels
    slope_terms: np.ndarray  # terms x samples: the adjustment's slopes

    @classmethod
    def joined(cls, parts: Sequence["PairStack"]) -> "PairStack":
        by_pair = zip(*(part[:-2] for part in parts), strict=True)
        return PairStack._make([*map(np.concatenate, by_pair), *parts[0][-2:]])

    def take(self, rows: np.ndarray) -> "PairStack":
        return PairStack._make([*(part[rows] for part in self[:-2]), *self[-2:]])

    @property
    def n_adjusted(self) -> int:
        """The number of terms with which every design begins."""
        return len(self.level_terms) + len(self.slope_terms) + self.own_terms.shape[1]

    def design(self, *terms: np.ndarray) -> np.ndarray:
        """Pairs x terms x samples: the adjustment, then `terms`, each shared or with a matrix a pair."""
        parts = (self.level_terms, self.x[:, None] * self.slope_terms, self.own_terms, *terms)
        return np.concatenate([np.broadcast_to(one, (len(self.x), *one.shape[-2:])) for one in parts], axis=1)


class RobustFit(NamedTuple):
    """In `basis` and `score_residuals`, each sample is scaled by the square root of its weight."""

    basis: np.ndarray  # pairs x terms x samples: the design, made orthonormal in its own order
    root_weights: np.ndarray  # pairs x samples
    residuals: np.ndarray  # pairs x samples
    score_residuals: np.ndarray  # pairs x samples: the residuals through the bounded score function
    sigma: np.ndarray  # pairs x 1


def pair_stacks(
    x: np.ndarray, y: np.ndarray, adjustment: Adjustment | None, extra: np.ndarray | None = None
) -> Iterator[tuple[slice, PairStack]]:
    """The rows of `x` and `y` (pairs x samples, NaN where missing), a stack at a time."""
    levels, slopes = adjustment or Adjustment.none(x.shape[1])
    complete = np.isfinite(levels).all(axis=1) & np.isfinite(slopes).all(axis=1)
    level_terms = np.vstack([np.ones(len(levels)), _centred(levels.T, complete[None])]).astype(np.float32)
    slope_terms = _centred(slopes.T, complete[None]).astype(np.float32)
    step = max(1, VALUES_PER_STACK // x.shape[1])
    for start in range(0, len(x), step):
        rows = slice(start, start + step)
        used = np.isfinite(x[rows]) & np.isfinite(y[rows]) & complete
        own_terms = np.empty((len(used), 0, x.shape[1]), np.float32)
        if extra is not None:
            used &= np.isfinite(extra[rows]).all(axis=1)
            own_terms = _centred(extra[rows], used[:, None]).astype(np.float32)
        methylation = x[rows].astype(np.float32)
        expression, floor, centre, scale = _scaled_expression(y[rows].astype(np.float32), used)
        curve = spline_basis(methylation, used, CURVE_KNOTS)
        by_pair = (_centred(methylation, used), expression, used, floor, own_terms, curve, centre, scale)
        yield rows, PairStack(*by_pair, level_terms, slope_terms)


def _centred(values: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Along the last axis, and 0 where not used."""
    values = np.where(used, values, 0)
    counts = used.sum(axis=-1, keepdims=True, dtype=values.dtype).clip(1)
    return (values - values.sum(axis=-1, keepdims=True) / counts) * used


def _scaled_expression(y: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, ...]:
    """Expression and its floor on a common scale, and the centre and the scale that were taken out."""
    measured = np.where(used, y, np.nan)
    limit = background_limits(measured).astype(y.dtype)[:, None]
    tied = np.where(np.isfinite(limit), np.fmin.reduce(measured, axis=1, keepdims=True), limit)
    low, centre, high = np.hsplit(quantiles(y, used & (y > tied), (0.05, 0.5, 0.95)), 3)
    scale = np.where(high > low, high - low, 1)
    lowest_floor = BACKGROUND_RANGE[1] - MAX_SCALED_EXPRESSION
    floor = np.where(np.isfinite(limit), ((limit - centre) / scale).clip(lowest_floor), limit)
    scaled = np.where(used, (y - centre) / scale, 0).clip(-MAX_SCALED_EXPRESSION, MAX_SCALED_EXPRESSION)
    return np.maximum(scaled, floor), floor, centre, scale


def quantiles(values: np.ndarray, used: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    """Pairs x shares, over the used samples; 0 where there are none."""
    counts = used.sum(axis=1, keepdims=True)
    ranks = (np.array(shares) * counts).astype(np.intp)
    ranked = np.sort(np.where(used, values, np.inf), axis=1)
    return np.where(counts > 0, ranked[np.arange(len(ranked))[:, None], ranks], 0)


def robust_fit(
    stack: PairStack, design: np.ndarray, used: np.ndarray, n_fitted: int | None = None, floor_rounds: int = 3
) -> RobustFit:
    """Fits the first `n_fitted` terms. The others are only made orthogonal to them, for a score test.

    A gene has no slope where it is off. So the pairs with a floor are fitted again, in rounds, with each
    sample weighted by the information that the last fit leaves it.
    """
    root_weights = used.astype(np.float32)
    basis = orthonormal(design * root_weights[:, None])
    residuals = stack.y - project(basis[:, :n_fitted], root_weights * stack.y)
    fit = _fisher_scoring(stack.y - stack.floor, basis, root_weights, residuals, n_fitted)
    rows = np.flatnonzero(np.isfinite(stack.floor[:, 0]))
    for _ in range(floor_rounds):
        headroom, residuals = stack.y[rows] - stack.floor[rows], fit.residuals[rows]
        root_weights = np.sqrt(_information(headroom - residuals, fit.sigma[rows])) * used[rows]
        change = np.abs(root_weights - fit.root_weights[rows]).sum(axis=1)
        moved = change > MIN_WEIGHT_CHANGE * used[rows].sum(axis=1)
        rows, root_weights = rows[moved], root_weights[moved]
        if not len(rows):
            break
        basis = orthonormal(design[rows] * root_weights[:, None])
        refitted = _fisher_scoring(headroom[moved], basis, root_weights, residuals[moved], n_fitted)
        for whole, part in zip(fit, refitted, strict=True):
            whole[rows] = part
    return fit


def _information(fitted_headroom: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """The share of a sample's Fisher information that censoring leaves, when fitted this far above it."""
    chance_censored = 0.5 - 0.5 * np.tanh(fitted_headroom / (TANH_WIDTH * sigma))
    return np.maximum(1 - chance_censored * chance_censored * chance_censored, MIN_WEIGHT)


def _fisher_scoring(
    headroom: np.ndarray,
    basis: np.ndarray,
    root_weights: np.ndarray,
    residuals: np.ndarray,
    n_fitted: int | None,
) -> RobustFit:
    """A few steps from the given residuals. `headroom` is each value's height above the floor."""
    used = root_weights > 0
    censored = used & (headroom <= 0)
    inverse_roots = np.divide(1, root_weights, out=np.zeros_like(root_weights), where=used)
    sigma = _noise_scale(headroom, residuals, used, censored)
    width = TANH_WIDTH * sigma
    # The score is tanh for a measured value, and (tanh - 1) / 2 for one that is only known to be low.
    halves = 1 - censored.astype(np.float32) / 2
    gain = 1.5 * width * inverse_roots  # tanh's mean derivative is 2/3
    factor, offset = gain * halves, gain * (halves - 1)
    for step in range(SCORING_STEPS + 1):
        score_residuals = factor * np.tanh(residuals / width) + offset
        if step < SCORING_STEPS:
            residuals = residuals - project(basis[:, :n_fitted], score_residuals) * inverse_roots
    return RobustFit(basis, root_weights, residuals, score_residuals, sigma)


def _noise_scale(
    headroom: np.ndarray, residuals: np.ndarray, used: np.ndarray, censored: np.ndarray
) -> np.ndarray:
    """Pairs x 1: a robust SD. Samples piled on a floor would shrink it, so those fitted highest give it."""
    counted, rows = used.copy(), np.flatnonzero(censored.any(axis=1))
    fitted_headroom = headroom[rows] - residuals[rows]
    counted[rows] &= fitted_headroom >= quantiles(fitted_headroom, (used & ~censored)[rows], [0.5])
    return np.maximum(quantiles(np.abs(residuals), counted, [0.68]), 1e-4)


def project(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Pairs x samples: the part of each row of `values` that its orthonormal basis spans."""
    return ((basis @ values[:, :, None]).mT @ basis)[:, 0]
