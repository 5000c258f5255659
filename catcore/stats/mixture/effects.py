"""Effect sizes: the one-line slope, the difference between the components' slopes, and their separation."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from catcore.base.compiled.options import kernel
from catcore.estimator import Fit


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


def slope_difference(fit: Fit, covariance: np.ndarray) -> tuple[float, float]:
    """The difference between the two slopes that differ most surely, and its standard error."""
    if fit.k == 1:
        return math.nan, math.nan
    slopes, cells = fit.slopes[:, 0].tolist(), covariance.tolist()
    differences = [
        (slopes[high] - slopes[low], cells[high][high] + cells[low][low] - 2 * cells[low][high])
        for high in range(fit.k)
        for low in range(high)
    ]
    difference, variance = max(differences, key=lambda pair: pair[0] ** 2 / pair[1] if pair[1] > 0 else 0.0)
    return difference, math.sqrt(variance) if variance >= 0 else math.nan


def separation(fit: Fit) -> float:
    """The share of the doubt about membership that a sample's values remove: 0 to 1, by entropy."""
    if fit.k == 1:
        return math.nan
    kept = ~fit.outliers
    shares = kept / np.count_nonzero(kept)
    before, after = _entropy(shares @ fit.posterior).sum(), (shares @ _entropy(fit.posterior)).sum()
    return max(float(1 - after / before), 0.0) if before > 0 else 0.0


def _entropy(shares: np.ndarray) -> np.ndarray:
    return -shares * np.log(shares + 1e-300)
