"""The covariance of the components' slopes, allowing for uncertain membership and for the floor.

It is the sandwich estimate of the mixture likelihood over the samples that are no outliers, with each
variance at least that from the observed information (Louis, 1982). Each component has an intercept and a
slope in units of its sigma, and a log sigma. The log odds of all components but the last follow.
"""

import numpy as np

from catcore.base.compiled.options import kernel, kernel_step
from catcore.estimator import Fit
from catcore.stats.mixture.refit import INTERCEPT, SIGMA, SLOPE, WEIGHT, hazard

_RIDGE = 1e-8


def slope_covariance(x: np.ndarray, limits: np.ndarray, floored: np.ndarray, fit: Fit) -> np.ndarray:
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
    first = -hazard(np.float32(z)) if censored else z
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
        row, pull = 3 * k + odds, (odds == component) - weights[odds]
        for i in range(len(x)):
            scores[row, i] += shares[i] * pull
        for term, score in enumerate((by_level, by_slope, by_sigma)):
            information[row, first + term] = -pull * score
        for other in range(odds + 1):
            known = weights[odds] * ((odds == other) - weights[other])
            information[row, 3 * k + other] += size * (known - pull * ((other == component) - weights[other]))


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
