"""One least-squares line for each of many pairs, at equal values of some shared terms.

The terms are taken out of both sides first (the Frisch-Waugh-Lovell theorem). Products are taken pair by
pair, as a stacked `@`, so that a pair's result does not depend on the pairs beside it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from catcore.stats.bases import orthonormal

MIN_DEGREES_OF_FREEDOM = 5
_ROUNDING = 1e-9  # a share of a sum of squares; with less left, the terms have taken all of it
_RIDGE = 1e-6  # for a term that only the missing samples have
_VALUES_PER_STACK = 1 << 16  # to fit the processor's cache


class Lines(NamedTuple):
    """One value a pair; NaN where no line can be fitted."""

    slope: np.ndarray
    se: np.ndarray
    p: np.ndarray


class Terms(NamedTuple):
    """What is held equal, made ready for any number of pairs."""

    basis: np.ndarray  # terms x samples, orthonormal and with the intercept; 0 in the incomplete samples
    complete: np.ndarray  # the samples that have every term

    @classmethod
    def of(cls, columns: np.ndarray) -> "Terms":
        """From samples x terms, NaN where missing. A term that the others span is dropped."""
        complete = np.isfinite(columns).all(axis=1)
        return cls(_span(np.where(complete, np.vstack([complete, columns.T]), 0.0)), complete)

    def plus(self, columns: np.ndarray) -> "Terms":
        """With further samples x terms. If no more samples drop out, the basis need only be extended."""
        if not np.isfinite(columns[self.complete]).all():
            return Terms.of(np.where(self.complete[:, None], np.hstack([self.basis.T, columns]), np.nan))
        rows = np.where(self.complete, columns.T, 0)
        beyond = rows - rows @ self.basis.T @ self.basis
        new = np.vecdot(beyond, beyond) > _ROUNDING * np.vecdot(rows, rows)
        return Terms(np.vstack([self.basis, _span(beyond[new].astype(float))]), self.complete)

    def residuals(self, values: np.ndarray, used: np.ndarray) -> np.ndarray:
        """Of pairs x sides x samples, by least squares over `used` (pairs x samples); 0 elsewhere."""
        values = np.where(used[:, None], values, 0).astype(np.float32, copy=False)
        coefficients = values @ self.basis.T
        # Over fewer samples the basis is no longer orthonormal, so those pairs solve normal equations.
        if len(rows := np.flatnonzero(used.sum(axis=1) < self.complete.sum())):
            gram = (self.basis * used[rows, None]) @ self.basis.T + _RIDGE * np.eye(len(self.basis))
            coefficients[rows] = np.linalg.solve(gram, coefficients[rows].mT).mT
        values -= coefficients @ self.basis
        values[rows] *= used[rows, None]
        return values


def _span(rows: np.ndarray) -> np.ndarray:
    basis = orthonormal(rows[None])[0]
    return basis[np.vecdot(basis, basis) > 0.5].astype(np.float32)


def adjusted_lines(x: np.ndarray, y: np.ndarray, terms: Terms) -> Lines:
    """Of each row of `y` on that row of `x`: pairs x samples, NaN where missing."""
    lines, step = np.empty((3, len(x))), max(1, _VALUES_PER_STACK // x.shape[1])
    for start in range(0, len(x), step):
        rows = slice(start, start + step)
        lines[:, rows] = _fit_stack(np.stack([x[rows], y[rows]], axis=1), terms)
    return Lines(*lines)


def _fit_stack(values: np.ndarray, terms: Terms) -> np.ndarray:
    """The slope's error is the larger of the usual one and White's, which allows for unequal noise."""
    used = np.isfinite(values).all(axis=1) & terms.complete
    n = used.sum(axis=1)
    degrees = n - len(terms.basis) - 1
    values = np.where(used[:, None], values, 0)
    residuals = terms.residuals(values, used)
    x, y = residuals[:, 0], residuals[:, 1]
    squares = np.vecdot(residuals, residuals)
    # Against the sum of squares about zero, since that sets the size of the rounding errors.
    left = squares > _ROUNDING * np.vecdot(values, values)
    possible = (degrees >= MIN_DEGREES_OF_FREEDOM) & left.all(axis=1)
    xx = np.where(possible, squares[:, 0], np.nan)
    slope = np.vecdot(x, y) / xx
    errors = y - slope[:, None] * x
    scores = x * errors
    variance = np.maximum(np.vecdot(errors, errors) * xx, n * np.vecdot(scores, scores)) / degrees.clip(1)
    se = np.sqrt(variance) / xx
    return np.array([slope, se, 2 * stdtr(degrees, -np.abs(slope) / se.clip(1e-30))])
