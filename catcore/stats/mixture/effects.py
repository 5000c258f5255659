"""Effect sizes: the one-line slope, the components' slopes and their errors, and their separation."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from catcore.base.compiled.arithmetic import fast_log
from catcore.base.compiled.options import kernel, kernel_step
from catcore.estimator import Fit
from catcore.stats.mixture.refit import INTERCEPT, SIGMA, SLOPE, WEIGHT, inverse_mills

_RIDGE = 1e-8


class Ols(NamedTuple):
    ols_slope: float
    ols_se: float
    ols_r: float
    ols_p: float


def ols(x: np.ndarray, y: np.ndarray, covariates: np.ndarray | None = None) -> Ols:
    """The least-squares line. `covariates` are centred, orthonormal columns."""
    freedom, least = len(x) - 2, 0.0
    if covariates is not None:
        x, y = x - x.mean(), y - y.mean()
        freedom, least = freedom - covariates.shape[1], 1e-12 * (x @ x)
        x, y = x - covariates @ (covariates.T @ x), y - covariates @ (covariates.T @ y)
    slope, scatter, squares = _line(x, y)
    if scatter <= least or freedom < 1:
        return Ols(math.nan, math.nan, math.nan, math.nan)
    error = math.sqrt(squares / freedom / scatter)
    r = slope / math.hypot(slope, error * math.sqrt(freedom)) if slope else 0.0
    p = 2 * float(stdtr(freedom, -abs(slope) / error)) if error else float(slope == 0)
    return Ols(slope, error, r, p)


@kernel
def _line(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    """The slope, and the sums of squares of x and of the residuals."""
    x_mean = y_mean = scatter = product = squares = 0.0
    for i in range(len(x)):
        x_mean, y_mean = x_mean + x[i], y_mean + y[i]
    x_mean, y_mean = x_mean / len(x), y_mean / len(x)
    for i in range(len(x)):
        scatter, product = scatter + (x[i] - x_mean) ** 2, product + (x[i] - x_mean) * (y[i] - y_mean)
    slope = product / scatter
    for i in range(len(x)):
        squares += (y[i] - y_mean - slope * (x[i] - x_mean)) ** 2
    return slope, scatter, squares


def slope_difference(fit: Fit, covariance: np.ndarray, among: Sequence[int]) -> tuple[float, float]:
    """The difference between the two slopes `among` some that differ most surely, and its standard error."""
    if len(among) < 2:
        return math.nan, math.nan
    slopes, cells = fit.slopes[:, 0].tolist(), covariance.tolist()
    differences = [
        (slopes[high] - slopes[low], cells[high][high] + cells[low][low] - 2 * cells[low][high])
        for low, high in combinations(among, 2)
    ]
    difference, variance = max(differences, key=lambda pair: pair[0] ** 2 / pair[1] if pair[1] > 0 else 0.0)
    return difference, math.sqrt(variance) if variance >= 0 else math.nan


def separation(fit: Fit) -> float:
    """The share of the doubt about membership that a sample's values remove: 0 to 1, by entropy."""
    return math.nan if fit.k == 1 else _separation(fit.posterior, fit.outliers)


@kernel
def _separation(posterior: np.ndarray, outliers: np.ndarray) -> float:
    size = before = after = 0.0
    for i in range(len(outliers)):
        size += not outliers[i]
    for component in range(posterior.shape[1]):
        weight = 0.0
        for i in range(len(outliers)):
            share = posterior[i, component] * (not outliers[i])
            weight, after = weight + share / size, after - share / size * fast_log(np.float32(share + 1e-30))
        before -= weight * np.log(weight + 1e-300)
    return min(max(1 - after / before, 0.0), 1.0) if before > 0 else 0.0


def slope_covariance(x: np.ndarray, limits: np.ndarray, floored: np.ndarray, fit: Fit) -> np.ndarray:
    """The (k, k) covariance of the components' slopes, allowing for uncertain membership and for the floor.

    It is the sandwich estimate of the mixture likelihood over the samples that are no outliers, with each
    variance at least that from the observed information (Louis, 1982). Each component has an intercept and a
    slope in units of its sigma, and a log sigma. The log odds of all components but the last follow.
    """
    lines = np.array([fit.intercepts, fit.slopes[:, 0], fit.sigmas, fit.weights])
    return _covariance(x, limits, floored, fit.outliers, fit.posterior, lines)


@kernel
def _covariance(
    x: np.ndarray,
    limits: np.ndarray,
    floored: np.ndarray,
    outliers: np.ndarray,
    posterior: np.ndarray,
    lines: np.ndarray,
) -> np.ndarray:
    n, k = posterior.shape
    size = 4 * k - 1
    count = total = squares = 0.0
    for i in range(n):
        count, total = count + (not outliers[i]), total + x[i] * (not outliers[i])
    centre = total / count
    for i in range(n):
        squares += (x[i] - centre) ** 2 * (not outliers[i])
    scale = np.sqrt(squares / count) if squares > 0 else 1.0

    scores, moments = np.zeros((size, n)), np.empty((4, n))
    outer, inverse = np.empty((size, size)), np.zeros((size, size))
    scaled, shares = np.empty(n), np.empty(n)
    for component in range(k):
        precision = 1.0 / max(lines[SIGMA, component], 1e-150)
        for i in range(n):
            scaled[i] = (x[i] - centre) / scale
            shares[i] = posterior[i, component] * (not outliers[i])
            z = (limits[i] - lines[INTERCEPT, component] - lines[SLOPE, component] * x[i]) * precision
            _set_moments(moments, i, z if shares[i] > 1e-9 else 0.0, floored[i])
        _add_component(scaled, shares, moments, lines[WEIGHT], component, scores, inverse)
    for row in range(size):
        for column in range(row + 1):
            product = _RIDGE if row == column else 0.0
            for i in range(n):
                product += scores[row, i] * scores[column, i]
            outer[row, column] = outer[column, row] = product
            inverse[column, row] = inverse[row, column] = inverse[row, column] + product

    is_maximum = _invert(inverse)
    if not is_maximum:  # on a bound the fit is no maximum, and only the scores' outer product is a covariance
        _invert(outer)
    covariance = np.empty((k, k))
    for first in range(k):
        for second in range(k):
            row, column = 3 * first + 1, 3 * second + 1
            value = _sandwich(inverse, outer, row, column) if is_maximum else outer[row, column]
            covariance[first, second] = value * lines[SIGMA, first] * lines[SIGMA, second] / scale**2
    return covariance


@kernel_step
def _set_moments(moments: np.ndarray, i: int, z: float, censored: bool) -> None:
    """The expected powers, first to fourth, of a standardised residual that is z or, if censored, below z."""
    first = -inverse_mills(np.float32(z)) if censored else z
    moments[0, i] = first
    moments[1, i] = z * first + censored
    moments[2, i] = (z * z + 2 * censored) * first
    moments[3, i] = z * z * z * first + 3 * censored * moments[1, i]


@kernel_step
def _add_component(
    x: np.ndarray,
    shares: np.ndarray,
    moments: np.ndarray,
    weights: np.ndarray,
    component: int,
    scores: np.ndarray,
    information: np.ndarray,
) -> None:
    """Add to the lower triangle the information if all were known, less the expected square of the score."""
    k, first = len(weights), 3 * component
    size = by_level = by_slope = by_sigma = 0.0
    level = level_slope = slope = sigma_level = sigma_slope = sigma = 0.0
    for i in range(len(x)):
        share, mean, square = shares[i], moments[0, i], moments[1, i]
        scores[first, i], scores[first + 1, i] = share * mean, share * mean * x[i]
        scores[first + 2, i] = share * (square - 1.0)
        size, by_level, by_sigma = size + share, by_level + share * mean, by_sigma + share * (square - 1.0)
        by_slope += share * mean * x[i]
        own, crossed = share * (1.0 - square), share * (3.0 * mean - moments[2, i])
        level, level_slope, slope = level + own, level_slope + own * x[i], slope + own * x[i] * x[i]
        sigma_level, sigma_slope = sigma_level + crossed, sigma_slope + crossed * x[i]
        sigma += share * (4.0 * square - moments[3, i] - 1.0)
    information[first, first], information[first + 1, first] = level, level_slope
    information[first + 1, first + 1], information[first + 2, first + 2] = slope, sigma
    information[first + 2, first], information[first + 2, first + 1] = sigma_level, sigma_slope
    for odds in range(k - 1):
        row, by_odds = 3 * k + odds, (odds == component) - weights[odds]
        for i in range(len(x)):
            scores[row, i] += shares[i] * by_odds
        for term, score in enumerate((by_level, by_slope, by_sigma)):
            information[row, first + term] = -by_odds * score
        for other in range(odds + 1):
            known = weights[odds] * ((odds == other) - weights[other])
            information[row, 3 * k + other] += size * (
                known - by_odds * ((other == component) - weights[other])
            )


@kernel_step
def _invert(matrix: np.ndarray) -> bool:
    """Invert a symmetric matrix in place, by Gauss and Jordan. Tells whether it was positive definite."""
    definite = True
    for pivot in range(len(matrix)):
        definite &= matrix[pivot, pivot] > 0
        factor, matrix[pivot, pivot] = 1.0 / matrix[pivot, pivot], 1.0
        for column in range(len(matrix)):
            matrix[pivot, column] *= factor
        for row in range(len(matrix)):
            if row != pivot:
                factor, matrix[row, pivot] = matrix[row, pivot], 0.0
                for column in range(len(matrix)):
                    matrix[row, column] -= factor * matrix[pivot, column]
    return definite


@kernel_step
def _sandwich(inverse: np.ndarray, outer: np.ndarray, row: int, column: int) -> float:
    value = 0.0
    for left in range(len(outer)):
        for right in range(len(outer)):
            value += inverse[row, left] * outer[left, right] * inverse[right, column]
    return max(value, inverse[row, row]) if row == column else value
