"""Mixtures of two regressions with a censored floor, fitted for many rows at once.

Each predictor (the mean, the gap between the components, log sigma, ...) is linear in one shared design, and
a model is the list of the (predictor, column) coefficients that it leaves free.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

# The last three are constants. ODDS are of the second component, LOG_RATIO is of the two sigmas, and DROPOUT
# is the log odds of lying at the floor whatever the line.
MEAN, GAP, LOG_SIGMA, ODDS, LOG_RATIO, DROPOUT = PREDICTORS = range(6)
Free = list[tuple[int, int]]

STRAY = 0.01  # the share of a broad Cauchy background, which takes the outliers
STRAY_SCALE = 3.0
# Weak normal priors, by predictor. They keep a component from collapsing onto a few samples.
_PRECISION = np.array([0.01, 0.02, 2.0, 0.5, 3.0, 0.1])
_RARE_DROPOUT = -6.0
_MOST_STEPS = 30
_LONGEST_STEP = 1.0
_SMALLEST_GAIN = 0.1  # in log likelihood, as the next step predicts it
_CACHE_VALUES = 1 << 14
_SIDES = np.array([-0.5, 0.5], np.float32)[:, None, None]
_NORMAL = np.float32((2 * np.pi) ** -0.5)


class Rows(NamedTuple):
    """Regressions to fit. Residuals are of about unit scale, and the design's first column is 1."""

    design: np.ndarray  # rows x columns x samples, float32
    residual: np.ndarray  # rows x samples; an upper limit where `floored`
    used: np.ndarray  # 1 or 0
    floored: np.ndarray  # bool

    def take(self, rows: np.ndarray | slice) -> "Rows":
        return Rows(*(array[rows] for array in self))


class Fits(NamedTuple):
    coefficients: np.ndarray  # rows x predictors x columns
    score: np.ndarray  # twice the log of likelihood times prior

    def take(self, rows: np.ndarray) -> "Fits":
        return Fits(self.coefficients[rows], self.score[rows])


class Likelihood:
    def __init__(self, rows: Rows) -> None:
        self.rows, self.n = rows, rows.used.sum(axis=1)
        self.floor = np.flatnonzero(rows.floored)
        self.floor_rows = self.floor // rows.floored.shape[1]
        self.floors = np.stack([self.floor, self.floor + rows.floored.size])
        far = rows.residual / np.float32(STRAY_SCALE)
        self.background = np.float32(STRAY / np.pi / STRAY_SCALE) / (1 + far * far)
        self.background.ravel()[self.floor] = STRAY * (0.5 + np.arctan(far.take(self.floor)) / np.pi)

    def __call__(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's log likelihood, and its derivatives by each predictor at each sample."""
        rows, floor, floors = self.rows, self.floor, self.floors
        coefficients = coefficients.astype(np.float32)
        mean, gap, log_sigma = (coefficients[:, :ODDS] @ rows.design).transpose(1, 0, 2)
        odds, log_ratio, dropout = coefficients[:, ODDS:, :1].transpose(1, 0, 2)
        weight, dropout = 0.5 + _SIDES * np.tanh(0.5 * odds), np.exp(_RARE_DROPOUT + dropout)

        # These hold both components: the weighted likelihood, and its derivatives by mean and log sigma.
        precision = np.exp(-log_sigma.clip(-4, 4)) * np.exp(-_SIDES * log_ratio)
        z = (rows.residual - mean - _SIDES * gap) * precision
        widen = z * z
        like = np.exp(-0.5 * np.minimum(widen, 80))  # denormal numbers are slow
        like *= precision
        like *= weight * _NORMAL
        pull = like * z
        pull *= precision
        widen -= 1
        widen *= like
        if len(floor):
            density, limit = like.take(floors), z.take(floors)
            pull.ravel()[floors], widen.ravel()[floors] = -density, -density * limit / precision.take(floors)
            like.ravel()[floors] = weight[:, self.floor_rows, 0] * ndtr(limit)

        both = like[0] + like[1]
        total = both + self.background
        total.ravel()[floor] += dropout[self.floor_rows, 0]
        loglik = np.einsum("ij,ij->i", np.log(total), rows.used) - self.n * np.log1p(dropout[:, 0])

        by = np.empty((len(PREDICTORS), *total.shape), np.float32)
        np.add(pull[0], pull[1], out=by[MEAN])
        np.multiply(pull[1] - pull[0], 0.5, out=by[GAP])
        np.add(widen[0], widen[1], out=by[LOG_SIGMA])
        np.subtract(like[1], weight[1] * both, out=by[ODDS])
        np.multiply(widen[1] - widen[0], 0.5, out=by[LOG_RATIO])
        by[:DROPOUT] *= rows.used / total
        np.multiply(rows.used, -dropout / (1 + dropout), out=by[DROPOUT])
        by[DROPOUT].ravel()[floor] += dropout[self.floor_rows, 0] / total.take(floor)
        return loglik, by.transpose(1, 0, 2)


class _Objective:
    """Log likelihood plus log prior, in parts small enough for the processor's cache."""

    def __init__(self, rows: Rows, free: Free) -> None:
        self.rows, (self.predictors, self.columns) = rows, np.array(free).T
        self.prior = _PRECISION[self.predictors]
        step = max(1, _CACHE_VALUES // rows.used.shape[1])
        spans = (slice(start, start + step) for start in range(0, len(rows.used), step))
        self.parts = [(span, Likelihood(rows.take(span))) for span in spans]

    def expand(self, at: np.ndarray) -> np.ndarray:
        coefficients = np.zeros((len(at), len(PREDICTORS), self.rows.design.shape[1]))
        coefficients[:, self.predictors, self.columns] = at
        return coefficients

    def __call__(self, at: np.ndarray, curvature: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The value and its gradient. `curvature` is filled with the outer products of the scores."""
        coefficients, value = self.expand(at), -0.5 * (at * at) @ self.prior
        gradient = np.empty_like(coefficients)
        for span, likelihood in self.parts:
            loglik, by = likelihood(coefficients[span])
            value[span] += loglik
            gradient[span] = by @ likelihood.rows.design.mT
            if curvature is not None:
                scores = by[:, self.predictors] * likelihood.rows.design[:, self.columns]
                curvature[span] = scores @ scores.mT + np.diag(self.prior + 1)
        return value, gradient[:, self.predictors, self.columns] - self.prior * at


def fit(rows: Rows, free: Free, start: np.ndarray, enough: np.ndarray | float = np.inf) -> Fits:
    """Climb from `start` by BFGS, to the top or to a score of `enough`. Other coefficients are 0."""
    objective = _Objective(rows, free)
    at, curvature = (
        start[:, objective.predictors, objective.columns],
        np.empty((len(start), len(free), len(free))),
    )
    value, gradient = objective(at, curvature)
    inverse, goal = np.linalg.inv(curvature), np.broadcast_to(enough / 2, len(at))
    reach, active = np.ones(len(at)), np.arange(len(at))
    found, best = at.copy(), value.copy()
    for _ in range(_MOST_STEPS):
        direction = (inverse @ gradient[:, :, None])[:, :, 0]
        going = (reach * np.einsum("ij,ij->i", direction, gradient) > _SMALLEST_GAIN) & (value < goal[active])
        if not going.any():
            break
        # Finished rows stand still until there are enough of them to repay a copy.
        if going.mean() < 0.8:
            state = (active, at, value, gradient, inverse, reach, direction, going)
            objective = _Objective(objective.rows.take(going), free)
            active, at, value, gradient, inverse, reach, direction, going = [part[going] for part in state]
        length = going * reach / np.maximum(np.abs(direction).max(axis=1) / _LONGEST_STEP, 1)
        step = direction * length[:, None]
        new_value, new_gradient = objective(at + step)
        better = going & (new_value > value)
        inverse = _updated(inverse, step, gradient - new_gradient, better)
        at, value = at + step * better[:, None], np.where(better, new_value, value)
        gradient = np.where(better[:, None], new_gradient, gradient)
        reach = np.where(better, np.minimum(2 * reach, 1), 0.3 * reach)
        found[active], best[active] = at, value
    return Fits(objective.expand(found), 2 * best)


def _updated(inverse: np.ndarray, step: np.ndarray, change: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """BFGS's update of the inverse curvature. Where the surface bends upwards, steps grow instead."""
    curvature = np.einsum("ij,ij->i", step, change)
    usable = taken & (curvature > 1e-6)
    rate = (usable / np.where(usable, curvature, 1))[:, None]
    mapped = (inverse @ change[:, :, None])[:, :, 0]
    other = rate * (0.5 * (1 + rate * np.einsum("ij,ij->i", change, mapped)[:, None]) * step - mapped)
    inverse[taken & ~usable] *= 2
    return inverse + np.stack([step, other], axis=2) @ np.stack([other, step], axis=1)
