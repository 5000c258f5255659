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


class _Points(NamedTuple):
    """Methylation and residuals, and the space in which EM works."""

    x: np.ndarray
    y: np.ndarray
    densities: np.ndarray  # (2, samples): each component's, times its weight


@kernel_inline
def _set_density(
    points: _Points, component: int, line: tuple[f32, f32], variance: float, weight: float
) -> None:
    x, y, densities = points
    rate, peak = f32(-0.5 / variance), f32(weight / np.sqrt(2 * np.pi * variance))
    for i in range(len(x)):
        off = y[i] - line[0] - line[1] * x[i]
        densities[component, i] = peak * fast_decay(rate * off * off)


@kernel_inline
def _sums(points: _Points, component: int, line: tuple[f32, f32], counts: np.ndarray | None) -> _Sums:
    """Weighted by the component's posterior. One loop for both would run out of registers."""
    x, y, densities = points
    n = sum_x = xx = r = xr = rr = f32(0.0)
    for i in range(len(x)):
        share = densities[component, i] / (densities[0, i] + densities[1, i] + FLAT)
        share *= f32(1.0) if counts is None else counts[i]
        off = y[i] - line[0] - line[1] * x[i]
        n, sum_x, xx = n + share, sum_x + share * x[i], xx + share * x[i] * x[i]
        r, xr, rr = r + share * off, xr + share * off * x[i], rr + share * off * off
    size = float(n) + 1e-3
    mean_x, mean_r = float(sum_x) / size, float(r) / size
    centred = float(xx - sum_x * mean_x) + 1e-2, float(xr - sum_x * mean_r), float(rr - r * mean_r)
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


@kernel_step
def em(
    points: _Points, lines: TwoLines, common: bool, steps: int, counts: np.ndarray | None
) -> tuple[TwoLines, float]:
    """The lines after so many steps, with a `common` slope or not, and the log likelihood before the last.

    With `counts`, each value stands for so many samples.
    """
    for _ in range(steps):
        first = f32(lines.intercept_1), f32(lines.slope_1)
        second = f32(lines.intercept_2), f32(lines.slope_2)
        _set_density(points, 0, first, lines.variance_1, 1.0 - lines.weight_2)
        _set_density(points, 1, second, lines.variance_2, lines.weight_2)
        lines = _m_step(lines, _sums(points, 0, first, counts), _sums(points, 1, second, counts), common)
    densities, loglik = points.densities, f32(0.0)
    for i in range(len(points.x)):
        count = f32(1.0) if counts is None else counts[i]
        loglik += count * fast_log(densities[0, i] + densities[1, i] + FLAT)
    return lines, float(loglik)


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
    means, counts = _binned(ordered)
    points = _Points(np.zeros(BINS, np.float32), means, np.empty((2, BINS), np.float32))
    best, best_loglik = _apart(0.0, 0.0, 0.0), -np.inf
    heavy_tails = TwoLines(0.0, 0.0, 0.5, 0.0, 0.0, 3.0, 0.25)
    for lines in (_apart(1.6, 0.0, 0.0), _apart(-1.6, 0.0, 0.0), heavy_tails):
        lines, loglik = em(points, lines, True, NOISE_STEPS, counts)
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


@kernel_allocating
def slope_statistic(x: np.ndarray, y: np.ndarray, noise: TwoLines) -> tuple[float, TwoLines]:
    """Twice the log likelihood ratio, and the lines with free slopes."""
    points = _Points(x, y, np.empty((2, len(x)), np.float32))
    null, null_loglik = em(points, noise, True, START_STEPS + 1, None)
    best, best_loglik = em(points, null, False, START_STEPS, None)
    # Lines that cross in the middle, and fans that open either way, each with the minority on either side.
    for gap, gap_slope in ((0.0, 1.3), (1.1, 0.9), (1.1, -0.9)):
        for side in (1.0, -1.0):
            lines, loglik = em(
                points, _apart(side * gap, side * gap_slope, null.slope_1), False, START_STEPS, None
            )
            if loglik > best_loglik:
                best, best_loglik = lines, loglik
    # A small subgroup with a strong effect lies where only a wide component can reach it.
    lines, loglik = em(points, TwoLines(0.0, 0.0, 0.6, 0.0, 0.0, 64.0, 0.2), False, 2 * START_STEPS, None)
    if loglik > best_loglik:
        best = lines
    best, best_loglik = em(points, best, False, FINAL_STEPS, None)
    return 2.0 * (best_loglik - null_loglik), best
