"""Residuals and weighted least squares: the only code that differs between the fast and general paths."""

import numpy as np

from catcore.base.compiled.options import kernel_inline, kernel_step
from catcore.base.compiled.random import next_below
from catcore.estimator.layout import Data

# A predictor counts as constant among the weighted samples below this share of its sum of squares.
_SINGULAR_FLOAT32 = 1e-5
_SINGULAR_FLOAT64 = 1e-11

# With one predictor, weighted least squares needs six float32 sums: of 1, x, x x, r, x r and r r.
Sums = tuple[np.float32, ...]
NO_SUMS: Sums = (np.float32(0.0),) * 6


@kernel_step
def compute_residuals(x: np.ndarray, y: np.ndarray, line: np.ndarray, residuals: np.ndarray) -> None:
    if x.ndim == 1:
        intercept, slope = np.float32(line[0]), np.float32(line[1])
        for i in range(y.size):
            residuals[i] = y[i] - intercept - slope * x[i]
    else:
        level = line[0]
        for i in range(y.size):
            residuals[i] = y[i] - level
        for predictor in range(x.shape[0]):
            coefficient = line[1 + predictor]
            for i in range(y.size):
                residuals[i] -= coefficient * x[predictor, i]


@kernel_step
def least_squares(
    x: np.ndarray, weights: np.ndarray, residuals: np.ndarray, line: np.ndarray, gram: np.ndarray
) -> float:
    """Move `line`, whose residuals are given, to the weighted least-squares fit. Returns its sum of squares.

    Regressing the residuals rather than y keeps float32 sums accurate however tight the line is.
    `gram` is left holding the normal equations in triangular form.
    """
    if x.ndim == 1:
        return _one_predictor(x, weights, residuals, line, gram)
    else:
        return _many_predictors(x, weights, residuals, line, gram)


@kernel_step
def _one_predictor(
    x: np.ndarray, weights: np.ndarray, residuals: np.ndarray, line: np.ndarray, gram: np.ndarray
) -> float:
    sums = NO_SUMS
    for i in range(x.size):
        sums = add_sample(sums, weights[i], x[i], residuals[i])
    return move_line(sums, line, gram)


@kernel_inline
def add_sample(sums: Sums, weight: np.float32, x: np.float32, residual: np.float32) -> Sums:
    sum_w, sum_x, sum_xx, sum_r, sum_xr, sum_rr = sums
    weighted_x, weighted_r = weight * x, weight * residual
    of_x = sum_w + weight, sum_x + weighted_x, sum_xx + weighted_x * x
    return (*of_x, sum_r + weighted_r, sum_xr + weighted_r * x, sum_rr + weighted_r * residual)


@kernel_inline
def move_line(sums: Sums, line: np.ndarray, gram: np.ndarray) -> float:
    """`least_squares` from its sums."""
    sum_w, sum_x, sum_xx, sum_r, sum_xr, sum_rr = sums
    size = sum_w + 1e-30
    mean_x, mean_r = sum_x / size, sum_r / size
    scatter, covariation = float(sum_xx - mean_x * sum_x), float(sum_xr - mean_x * sum_r)
    scatter = scatter if scatter > _SINGULAR_FLOAT32 * sum_xx + 1e-30 else 0.0
    tilt = covariation / scatter if scatter > 0.0 else 0.0
    gram[0, 0], gram[0, 1], gram[1, 1] = size, sum_x, scatter
    line[0] += mean_r - tilt * mean_x
    line[1] += tilt
    return max(float(sum_rr - mean_r * sum_r) - tilt * covariation, 0.0)


@kernel_step
def _many_predictors(
    x: np.ndarray, weights: np.ndarray, residuals: np.ndarray, line: np.ndarray, gram: np.ndarray
) -> float:
    last = line.size
    sum_w = sum_r = sum_rr = 0.0
    for i in range(weights.size):
        sum_w += weights[i]
        sum_r += weights[i] * residuals[i]
        sum_rr += weights[i] * residuals[i] * residuals[i]
    gram[0, 0], gram[0, last] = sum_w, sum_r
    for row in range(1, last):
        sum_x = sum_xr = 0.0
        for i in range(weights.size):
            sum_x += weights[i] * x[row - 1, i]
            sum_xr += weights[i] * x[row - 1, i] * residuals[i]
        gram[0, row], gram[row, last] = sum_x, sum_xr
        for column in range(row, last):
            product = 0.0
            for i in range(weights.size):
                product += weights[i] * x[row - 1, i] * x[column - 1, i]
            gram[row, column] = product
    explained = _solve(gram)
    for row in range(last):
        line[row] += gram[row, last]
    return max(sum_rr - explained, 0.0)


@kernel_step
def _solve(gram: np.ndarray) -> float:
    """Solve normal equations (upper triangle) into their last column; returns the explained sum of squares.

    A coefficient that the samples do not determine comes out as 0.
    """
    last = gram.shape[0]
    explained = 0.0
    for row in range(last):
        diagonal = gram[row, row]
        for above in range(row):
            if gram[above, above] > 0.0:
                factor = gram[above, row] / gram[above, above]
                for column in range(row, last + 1):
                    gram[row, column] -= factor * gram[above, column]
        if gram[row, row] > _SINGULAR_FLOAT64 * diagonal + 1e-30:
            explained += gram[row, last] ** 2 / gram[row, row]
        else:
            gram[row, row] = 0.0
    for row in range(last - 1, -1, -1):
        for column in range(row + 1, last):
            gram[row, last] -= gram[row, column] * gram[column, last]
        gram[row, last] = gram[row, last] / gram[row, row] if gram[row, row] > 0.0 else 0.0
    return explained


@kernel_step
def prediction_variance(x: np.ndarray, sample: int, gram: np.ndarray, scratch: np.ndarray) -> float:
    """The variance, over sigma squared, of the line last fitted with `gram` at a sample's x."""
    scratch[0] = 1.0
    if x.ndim == 1:
        scratch[1] = x[sample]
    else:
        for predictor in range(x.shape[0]):
            scratch[1 + predictor] = x[predictor, sample]
    variance = 0.0
    for row in range(scratch.size):
        for above in range(row):
            if gram[above, above] > 0.0:
                scratch[row] -= scratch[above] * gram[above, row] / gram[above, above]
        variance += scratch[row] ** 2 / max(gram[row, row], 1e-12)
    return variance


@kernel_step
def random_line(
    data: Data,
    eligible: np.ndarray,
    line: np.ndarray,
    chosen: np.ndarray,
    gram: np.ndarray,
    stream: np.ndarray,
) -> None:
    """The line through p + 1 random eligible samples, of which there must be at least that many."""
    for i in range(chosen.size):
        chosen[i] = 0.0
    drawn = 0
    while drawn <= data.p:
        sample = next_below(stream, data.n)
        if eligible[sample] > chosen[sample]:
            chosen[sample] = 1.0
            drawn += 1
    for column in range(line.size):
        line[column] = 0.0
    least_squares(data.x, chosen, data.y, line, gram)


@kernel_step
def add_up(values: np.ndarray) -> float:
    total = values.dtype.type(0.0)
    for i in range(values.size):
        total += values[i]
    return np.float64(total)
