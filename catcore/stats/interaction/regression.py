"""Pairs made ready for a robust regression, censored at each gene's detection floor, a stack at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from catcore.stats.bases import spline_basis
from catcore.stats.floor import BACKGROUND_RANGE, background_limits, distinct_genes

CURVE_KNOTS = 6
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
    curve: np.ndarray  # pairs x terms x samples: a spline in methylation, unless only lines are wanted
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
    x: np.ndarray,
    y: np.ndarray,
    adjustment: Adjustment | None,
    extra: np.ndarray | None = None,
    curved: bool = True,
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
        own_terms = no_terms = np.empty((len(used), 0, x.shape[1]), np.float32)
        if extra is not None:
            used &= np.isfinite(extra[rows]).all(axis=1)
            own_terms = _centred(extra[rows], used[:, None]).astype(np.float32)
        methylation = x[rows].astype(np.float32)
        genes, places = distinct_genes(y[rows].astype(np.float32), used)
        expression, floor, centre, scale = (part[places] for part in _scaled_expression(genes))
        curve = spline_basis(methylation, used, CURVE_KNOTS) if curved else no_terms
        by_pair = (_centred(methylation, used), expression, used, floor, own_terms, curve, centre, scale)
        yield rows, PairStack(*by_pair, level_terms, slope_terms)


def _centred(values: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Along the last axis, and 0 where not used."""
    values = np.where(used, values, 0)
    counts = used.sum(axis=-1, keepdims=True, dtype=values.dtype).clip(1)
    return (values - values.sum(axis=-1, keepdims=True) / counts) * used


def _scaled_expression(y: np.ndarray) -> tuple[np.ndarray, ...]:
    """Expression and its floor on a common scale, and the centre and the scale that were taken out."""
    used = np.isfinite(y)
    limit = background_limits(y).astype(y.dtype)[:, None]
    tied = np.where(np.isfinite(limit), np.fmin.reduce(y, axis=1, keepdims=True), limit)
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
    from catcore.stats.interaction.tobit import fit_tobit  # only a job that fits should load numba

    n_fitted = design.shape[1] if n_fitted is None else n_fitted
    return RobustFit(*fit_tobit(design, stack.y, stack.floor, used, n_fitted, floor_rounds))


def project(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Pairs x samples: the part of each row of `values` that its orthonormal basis spans."""
    return ((basis @ values[:, :, None]).mT @ basis)[:, 0]
