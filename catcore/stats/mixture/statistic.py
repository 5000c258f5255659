"""The test statistic: two components with free slopes against two with a common slope.

Each fit is a fixed number of EM steps from fixed starts. Permuted data gets the same treatment, so the
test is valid without convergence. `x` and `y` are standardised methylation and residuals: float32, padded.
"""

from typing import NamedTuple

import numpy as np

from catcore.base.compiled.arithmetic import fast_decay, fast_log
from catcore.base.compiled.options import kernel_allocating, kernel_inline, kernel_step

f32 = np.float32

FLAT = f32(0.001)  # density of the outlier term, for residuals of unit scale
PADDING = 1e3  # a residual that only the outlier term explains
MIN_WEIGHT = 0.1
POOLING = 15.0  # samples' worth of the pooled variance that each component's variance is given
NOISE_STEPS = 30
BINS, TAIL_BINS = 128, 24  # of the residuals, for their noise; at each end so many hold one sample
START_STEPS, FINAL_STEPS = 3, 12  # of EM: for every start, and for the best


class TwoLines(NamedTuple):
    intercept_1: float
    slope_1: float
    variance_1: float
    intercept_2: float
    slope_2: float
    variance_2: float
    weight_2: float


class _Sums(NamedTuple):
    """A component's weighted moments of x and of the residuals about its line; the last three centred."""

    size: float
    mean_x: float
    mean_r: float
    xx: float
    xr: float
    rr: float


@kernel_inline
def _sums(n: f32, x: f32, xx: f32, r: f32, xr: f32, rr: f32) -> _Sums:
    size = float(n) + 1e-3
    mean_x, mean_r = float(x) / size, float(r) / size
    centred = float(xx - x * mean_x) + 1e-2, float(xr - x * mean_r), float(rr - r * mean_r)
    return _Sums(size, mean_x, mean_r, *centred)


@kernel_inline
def _m_step(lines: TwoLines, first: _Sums, second: _Sums, common: bool) -> TwoLines:
    turn_1, turn_2 = first.xr / first.xx, second.xr / second.xx
    if common:
        ratio = lines.variance_1 / lines.variance_2
        turn_1 = turn_2 = (first.xr + ratio * second.xr) / (first.xx + ratio * second.xx)
    squares_1 = max(first.rr - turn_1 * (2 * first.xr - turn_1 * first.xx), 0.0)
    squares_2 = max(second.rr - turn_2 * (2 * second.xr - turn_2 * second.xx), 0.0)
    size = first.size + second.size
    pooled = POOLING * max((squares_1 + squares_2) / size, 1e-3)
    return TwoLines(
        lines.intercept_1 + first.mean_r - turn_1 * first.mean_x,
        lines.slope_1 + turn_1,
        (squares_1 + pooled) / (first.size + POOLING),
        lines.intercept_2 + second.mean_r - turn_2 * second.mean_x,
        lines.slope_2 + turn_2,
        (squares_2 + pooled) / (second.size + POOLING),
        min(max(second.size / size, MIN_WEIGHT), 1.0 - MIN_WEIGHT),
    )


@kernel_inline
def _em_step(
    x: np.ndarray, y: np.ndarray, counts: np.ndarray | None, lines: TwoLines, common: bool, scored: bool
) -> tuple[TwoLines, float]:
    """The lines after one EM step and, if `scored`, the log likelihood before it.

    With `counts`, each value stands for so many samples.
    """
    a_1, b_1, a_2, b_2 = (
        f32(lines.intercept_1),
        f32(lines.slope_1),
        f32(lines.intercept_2),
        f32(lines.slope_2),
    )
    rate_1, rate_2 = f32(-0.5 / lines.variance_1), f32(-0.5 / lines.variance_2)
    peak_1 = f32((1.0 - lines.weight_2) / np.sqrt(2 * np.pi * lines.variance_1))
    peak_2 = f32(lines.weight_2 / np.sqrt(2 * np.pi * lines.variance_2))
    loglik = n_1 = x_1 = xx_1 = r_1 = xr_1 = rr_1 = n_2 = x_2 = xx_2 = r_2 = xr_2 = rr_2 = f32(0.0)
    for i in range(len(x)):
        off_1, off_2 = y[i] - a_1 - b_1 * x[i], y[i] - a_2 - b_2 * x[i]
        share_1 = peak_1 * fast_decay(rate_1 * off_1 * off_1)
        share_2 = peak_2 * fast_decay(rate_2 * off_2 * off_2)
        total = share_1 + share_2 + FLAT
        count = f32(1.0) if counts is None else counts[i]
        loglik += count * fast_log(total) if scored else f32(0.0)
        inverse = count / total
        share_1, share_2 = share_1 * inverse, share_2 * inverse
        n_1, n_2 = n_1 + share_1, n_2 + share_2
        x_1, x_2 = x_1 + share_1 * x[i], x_2 + share_2 * x[i]
        xx_1, xx_2 = xx_1 + share_1 * x[i] * x[i], xx_2 + share_2 * x[i] * x[i]
        r_1, r_2 = r_1 + share_1 * off_1, r_2 + share_2 * off_2
        xr_1, xr_2 = xr_1 + share_1 * off_1 * x[i], xr_2 + share_2 * off_2 * x[i]
        rr_1, rr_2 = rr_1 + share_1 * off_1 * off_1, rr_2 + share_2 * off_2 * off_2

    first = _sums(n_1, x_1, xx_1, r_1, xr_1, rr_1)
    second = _sums(n_2, x_2, xx_2, r_2, xr_2, rr_2)
    return _m_step(lines, first, second, common), float(loglik)


@kernel_step
def em(x: np.ndarray, y: np.ndarray, lines: TwoLines, common: bool, steps: int) -> tuple[TwoLines, float]:
    """The lines after so many steps, with a `common` slope or not, and the log likelihood before the last."""
    for _ in range(steps - 1):
        lines, _ = _em_step(x, y, None, lines, common, False)
    return _em_step(x, y, None, lines, common, True)


@kernel_step
def _apart(gap: float, gap_slope: float, slope: float) -> TwoLines:
    """Two lines that keep the residuals' mean and about their variance; the second has a third of them."""
    variance = max(1.0 - 2 / 9 * (gap * gap + gap_slope * gap_slope), 0.3)
    return TwoLines(
        -gap / 3, slope - gap_slope / 3, variance, gap * 2 / 3, slope + gap_slope * 2 / 3, variance, 1 / 3
    )


@kernel_allocating
def fit_noise(ordered: np.ndarray) -> tuple[TwoLines, float]:
    """Two components for the residuals alone, which come in rising order, and their log likelihood.

    No permutation changes them, so they start every null fit. EM runs on the means of narrow bins.
    """
    no_x, (means, counts) = np.zeros(BINS, np.float32), _binned(ordered)
    best, best_loglik = _apart(0.0, 0.0, 0.0), -np.inf
    heavy_tails = TwoLines(0.0, 0.0, 0.5, 0.0, 0.0, 3.0, 0.25)
    for lines in (_apart(1.6, 0.0, 0.0), _apart(-1.6, 0.0, 0.0), heavy_tails):
        for _ in range(NOISE_STEPS):
            lines, loglik = _em_step(no_x, means, counts, lines, True, True)
        if loglik > best_loglik:
            best, best_loglik = lines, loglik
    return best, best_loglik


@kernel_allocating
def _binned(ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the size of each bin."""
    means, counts, n = np.zeros(BINS, np.float32), np.zeros(BINS, np.float32), len(ordered)
    for i in range(n):
        if n <= BINS or i < TAIL_BINS:
            place = i
        elif i >= n - TAIL_BINS:
            place = BINS - (n - i)
        else:
            place = TAIL_BINS + (i - TAIL_BINS) * (BINS - 2 * TAIL_BINS) // (n - 2 * TAIL_BINS)
        means[place], counts[place] = means[place] + ordered[i], counts[place] + 1
    for place in range(BINS):
        means[place] /= max(counts[place], 1)
    return means, counts


@kernel_step
def slope_statistic(x: np.ndarray, y: np.ndarray, noise: TwoLines) -> tuple[float, TwoLines]:
    """Twice the log likelihood ratio, and the lines with free slopes."""
    null, null_loglik = em(x, y, noise, True, START_STEPS + 1)
    best, best_loglik = em(x, y, null, False, START_STEPS)
    # Lines that cross in the middle, and fans that open either way, each with the minority on either side.
    for gap, gap_slope in ((0.0, 1.3), (1.1, 0.9), (1.1, -0.9)):
        for side in (1.0, -1.0):
            lines, loglik = em(x, y, _apart(side * gap, side * gap_slope, null.slope_1), False, START_STEPS)
            if loglik > best_loglik:
                best, best_loglik = lines, loglik
    # A small subgroup with a strong effect lies where only a wide component can reach it.
    lines, loglik = em(x, y, TwoLines(0.0, 0.0, 0.6, 0.0, 0.0, 64.0, 0.2), False, 2 * START_STEPS)
    if loglik > best_loglik:
        best = lines
    best, best_loglik = em(x, y, best, False, FINAL_STEPS)
    return 2.0 * (best_loglik - null_loglik), best
