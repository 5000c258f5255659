"""A Tobit regression with logistic noise, fitted by Fisher scoring to each pair of a stack.

The logistic's score function is a tanh, so it bounds an outlier's influence much as Huber's does. It is
compiled, since these matrices are too small for BLAS. Vectors are float32, with one entry a sample.
"""

from typing import NamedTuple

import numpy as np

from catcore.base.compiled.arithmetic import count_up_to, f32, logistic
from catcore.base.compiled.options import kernel, kernel_inline, kernel_step

TANH_WIDTH = 1.2  # twice the scale of the logistic noise, in units of sigma
SCORING_STEPS = 2
MIN_WEIGHT, MIN_WEIGHT_CHANGE = 1e-3, 0.02
MIN_SIGMA = 1e-4
SPANNED = 1e-5  # with less than this share of its sum of squares left, a term adds nothing to those before it
_VECTOR_WIDTH = 64  # samples are padded to a multiple, so that no loop ends with one sample at a time


class _Pair(NamedTuple):
    headroom: np.ndarray  # each value's height above the floor
    used: np.ndarray  # 0 or 1
    basis: np.ndarray  # terms x samples
    root_weights: np.ndarray
    residuals: np.ndarray
    scores: np.ndarray
    scratch: np.ndarray


def fit_tobit(
    design: np.ndarray, y: np.ndarray, floor: np.ndarray, used: np.ndarray, n_fitted: int, floor_rounds: int
) -> tuple[np.ndarray, ...]:
    """The fields of a `RobustFit`, from a design of pairs x terms x samples."""
    n_pairs, n_terms, n = design.shape
    padded = -(-n // _VECTOR_WIDTH) * _VECTOR_WIDTH
    basis, vectors = np.empty((n_pairs, n_terms, padded), f32), np.zeros((6, n_pairs, padded), f32)
    headroom, weights, root_weights, residuals, scores, _ = vectors[:, :, :n]
    headroom[:], weights[:], root_weights[:], residuals[:] = y - floor, used, used, y
    sigma = _fit_stack(np.ascontiguousarray(design, f32), basis, vectors, n_fitted, floor_rounds)
    return basis[:, :, :n], root_weights, residuals, scores, sigma[:, None]


def warm_up() -> None:
    """Compile the kernel, or load it from the cache."""
    ones = np.ones((1, 1), f32)
    fit_tobit(ones[None], ones, ones, ones > 0, n_fitted=1, floor_rounds=0)


@kernel
def _fit_stack(
    design: np.ndarray, basis: np.ndarray, vectors: np.ndarray, n_fitted: int, floor_rounds: int
) -> np.ndarray:
    """Returns each pair's sigma. The residuals start as the expression."""
    sigma = np.empty(len(design), f32)
    for row in range(len(design)):
        pair = _Pair(
            vectors[0, row],
            vectors[1, row],
            basis[row],
            vectors[2, row],
            vectors[3, row],
            vectors[4, row],
            vectors[5, row],
        )
        _gram_schmidt(design[row], pair)
        for i in range(len(pair.used)):
            pair.scores[i] = pair.used[i] * pair.residuals[i]
        _take_step(pair, n_fitted)  # to the least-squares fit
        sigma[row] = _fisher_scoring(pair, n_fitted)
        for _ in range(floor_rounds if pair.headroom[0] < np.inf else 0):
            if not _reweight(pair, sigma[row]):
                break
            _gram_schmidt(design[row], pair)
            sigma[row] = _fisher_scoring(pair, n_fitted)
    return sigma


@kernel_step
def _gram_schmidt(design: np.ndarray, pair: _Pair) -> None:
    """An orthonormal basis of the weighted design. A term that those before it span becomes zero."""
    n = design.shape[1]
    for term in range(len(design)):
        given, row, tail = design[term], pair.basis[term], pair.basis[term, n:]
        for i in range(n):
            row[i] = given[i] * pair.root_weights[i]
        for i in range(len(tail)):
            tail[i] = 0
        before = _sum_of_squares(row)
        _orthogonalise(row, pair.basis, term)
        left = _sum_of_squares(row)
        scale = f32(1) / np.sqrt(left) if left > f32(SPANNED) * before + f32(1e-20) else f32(0)
        for i in range(len(row)):
            row[i] *= scale


@kernel_step
def _orthogonalise(values: np.ndarray, basis: np.ndarray, n_terms: int) -> None:
    """Takes the first `n_terms` rows of `basis` out of `values`, four to a pass over the samples."""
    for first in range(0, n_terms, 4):
        last = n_terms - 1
        a, b = basis[first], basis[min(first + 1, last)]
        c, d = basis[min(first + 2, last)], basis[min(first + 3, last)]
        on_a = on_b = on_c = on_d = f32(0)
        for i in range(len(values)):
            on_a, on_b = on_a + a[i] * values[i], on_b + b[i] * values[i]
            on_c, on_d = on_c + c[i] * values[i], on_d + d[i] * values[i]
        # The last row may have filled up the four.
        on_b, on_c, on_d = (
            on_b * f32(first < last),
            on_c * f32(first + 1 < last),
            on_d * f32(first + 2 < last),
        )
        for i in range(len(values)):
            values[i] -= on_a * a[i] + on_b * b[i] + on_c * c[i] + on_d * d[i]


@kernel_inline
def _sum_of_squares(values: np.ndarray) -> np.float32:
    total = f32(0)
    for i in range(len(values)):
        total += values[i] * values[i]
    return total


@kernel_step
def _fisher_scoring(pair: _Pair, n_fitted: int) -> np.float32:
    """A few steps from the present residuals. Returns sigma."""
    headroom, used, _, root_weights, residuals, scores, _ = pair
    sigma = _noise_scale(pair)
    width = f32(TANH_WIDTH) * sigma
    for step in range(SCORING_STEPS + 1):
        for i in range(len(used)):
            # The score is tanh for a measured value, and (tanh - 1) / 2 for one that is only known to be low.
            above = logistic(f32(2) * residuals[i] / width)
            score = f32(2) * above - f32(1) if headroom[i] > 0 else above - f32(1)
            # tanh's mean derivative is 2/3.
            scores[i] = f32(1.5) * width * score * _reciprocal(root_weights[i])
        if step < SCORING_STEPS:
            _take_step(pair, n_fitted)
    return sigma


@kernel_step
def _take_step(pair: _Pair, n_fitted: int) -> None:
    """Moves the fit by the weighted regression of the scores on the basis."""
    _, _, basis, root_weights, residuals, scores, left = pair
    for i in range(len(left)):
        left[i] = scores[i]
    _orthogonalise(left, basis, n_fitted)
    for i in range(len(left)):
        residuals[i] -= (scores[i] - left[i]) * _reciprocal(root_weights[i])


@kernel_inline
def _reciprocal(root_weight: np.float32) -> np.float32:
    return f32(1) / root_weight if root_weight > 0 else f32(0)


@kernel_step
def _reweight(pair: _Pair, sigma: np.float32) -> bool:
    """Weights each sample by the share of information that censoring leaves it, if that is a change."""
    headroom, used, _, root_weights, residuals, _, renewed = pair
    change = n_used = f32(0)
    for i in range(len(used)):
        censored = logistic(f32(2 / TANH_WIDTH) * (residuals[i] - headroom[i]) / sigma)  # its chance
        information = f32(1) - censored * censored * censored
        renewed[i] = used[i] * np.sqrt(information if information > f32(MIN_WEIGHT) else f32(MIN_WEIGHT))
        change, n_used = change + abs(renewed[i] - root_weights[i]), n_used + used[i]
    if change <= MIN_WEIGHT_CHANGE * n_used:
        return False
    for i in range(len(used)):
        root_weights[i] = renewed[i]
    return True


@kernel_step
def _noise_scale(pair: _Pair) -> np.float32:
    """A robust SD. Samples piled on a floor would shrink it, so those that are fitted highest give it."""
    headroom, used, _, _, residuals, _, values = pair
    lowest, n_censored, absent = f32(-np.inf), f32(0), f32(np.inf)
    for i in range(len(used)):
        n_censored += used[i] * f32(headroom[i] <= 0)
        values[i] = headroom[i] - residuals[i] if (used[i] > 0) & (headroom[i] > 0) else absent
    if n_censored:
        lowest = _quantile(values, 0.5)
    for i in range(len(used)):
        values[i] = abs(residuals[i]) if (used[i] > 0) & (headroom[i] - residuals[i] >= lowest) else absent
    return max(_quantile(values, 0.68), f32(MIN_SIGMA))


@kernel_step
def _quantile(values: np.ndarray, share: float) -> np.float32:
    """Of the finite values; 0 without any. By bisection over all float32 numbers."""
    largest = 0x7F7FFFFF
    n_finite = count_up_to(values, _nth_float(largest))
    rank, low, high = int(share * n_finite), -largest, largest if n_finite else 0
    while n_finite and low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if count_up_to(values, _nth_float(middle)) > rank else (middle + 1, high)
    return _nth_float(high)


@kernel_inline
def _nth_float(place: int) -> np.float32:
    """Counting from zero. The bits of positive floats are in the order of their values."""
    size = np.int32(abs(place)).view(np.float32)
    return size if place >= 0 else -size
