"""EM for any number of lines, where some samples are censored and some belong to no line."""

from typing import NamedTuple

import numpy as np

from catcore.base.compiled.arithmetic import fast_log, normal_cdf, normal_pdf
from catcore.base.compiled.options import kernel, kernel_allocating, kernel_inline, kernel_step
from catcore.stats.mixture.scaled_pair import PairUnits

f32 = np.float32

INTERCEPT, SLOPE, SIGMA, WEIGHT = range(4)  # the columns of a table of lines
_TOLERANCE = 0.01  # in log likelihood


class Points(NamedTuple):
    """float32 columns, in units in which x and the noise have a scale of about 1. Censored ones are last."""

    x: np.ndarray
    y: np.ndarray  # an upper limit for a censored sample
    background: np.ndarray  # the sample's likelihood if it is an outlier, which follows no line
    n_observed: int


class EmOptions(NamedTuple):
    steps: int
    pooling: float  # samples' worth of the pooled variance that each line's variance is given
    outliers: float  # the share of outliers
    learn_outliers: bool
    parallel: bool  # whether all lines have one slope
    from_shares: bool  # start from the given shares, and not from the given lines


@kernel
def refit_lines(points: Points, lines: np.ndarray, shares: np.ndarray, options: EmOptions) -> float:
    """`_em`, for Python."""
    return _em(points, lines, shares, options)


@kernel
def refit_censored(
    x: np.ndarray,
    limits: np.ndarray,
    floored: np.ndarray,
    outliers: np.ndarray,
    posterior: np.ndarray,
    lines: np.ndarray,
    units: PairUnits,
    options: EmOptions,
) -> tuple[np.ndarray, ...]:
    """Refit `lines` (4, k), in the input's units, to the `floored` samples and those that are no `outliers`.

    Returns the lines by rising slope, the new `posterior` (samples, k) and labels, which samples no line
    holds, and each line's samples above the floor.
    """
    (n, k), slope_unit = posterior.shape, units.scale / units.x_scale
    points, samples = _points(x, limits, floored, outliers, units)
    scaled, shares = np.empty((k, 4)), np.empty((k, len(samples)), np.float32)
    for j in range(k):
        level = lines[INTERCEPT, j] + lines[SLOPE, j] * units.x_centre
        scaled[j, INTERCEPT], scaled[j, SLOPE] = (
            (level - units.level) / units.scale,
            lines[SLOPE, j] / slope_unit,
        )
        scaled[j, SIGMA], scaled[j, WEIGHT] = lines[SIGMA, j] / units.scale, lines[WEIGHT, j]
    _em(points, scaled, shares, options)

    lines, new, held = np.empty((4, k)), np.empty((n, k)), np.zeros(n)
    for j in range(k):
        place = 0
        for other in range(k):
            place += (scaled[other, SLOPE], other) < (scaled[j, SLOPE], j)
        lines[SLOPE, place] = slope = scaled[j, SLOPE] * slope_unit
        lines[INTERCEPT, place] = units.level + units.scale * scaled[j, INTERCEPT] - slope * units.x_centre
        lines[SIGMA, place], lines[WEIGHT, place] = scaled[j, SIGMA] * units.scale, scaled[j, WEIGHT]
        for i in range(n):
            new[i, place] = 1e-12 * posterior[i, j]  # decides only for a sample that EM gives no line
        for column, i in enumerate(samples):
            new[i, place] += shares[j, column]
            held[i] += shares[j, column]
    labels, observed = _normalise(new, floored)
    return lines, new, labels, held < 0.5, observed


@kernel_allocating
def _points(
    x: np.ndarray, limits: np.ndarray, floored: np.ndarray, outliers: np.ndarray, units: PairUnits
) -> tuple[Points, np.ndarray]:
    """With each one's place in the input. Only a censored sample may follow no line: it is then a dropout."""
    table, samples, count, n_observed = np.empty((3, len(x)), np.float32), np.empty(len(x), np.int64), 0, 0
    for censored in (False, True):
        n_observed = count
        for i in range(len(x)):
            if floored[i] == censored and (censored or not outliers[i]):
                table[0, count] = (x[i] - units.x_centre) / units.x_scale
                table[1, count] = (limits[i] - units.level) / units.scale
                table[2, count], samples[count] = censored, i
                count += 1
    return Points(table[0, :count], table[1, :count], table[2, :count], n_observed), samples[:count]


@kernel_allocating
def _normalise(posterior: np.ndarray, floored: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scale each row to a sum of 1. Returns the labels, and each column's sum over the observed samples."""
    n, k = posterior.shape
    labels, observed = np.zeros(n, np.int64), np.zeros(k)
    for i in range(n):
        total = 0.0
        for j in range(k):
            total += posterior[i, j]
            labels[i] = j if posterior[i, j] > posterior[i, labels[i]] else labels[i]
        for j in range(k):
            posterior[i, j] /= total
            observed[j] += posterior[i, j] * (not floored[i])
    return labels, observed


@kernel_allocating
def _em(points: Points, lines: np.ndarray, shares: np.ndarray, options: EmOptions) -> float:
    """Improve `lines` and `shares` (lines x samples) in place.

    Returns the log likelihood. What a sample's shares lack of 1 is its chance to be an outlier.
    """
    moments, total = np.empty((len(lines), 6)), np.empty(len(points.x), np.float32)
    outliers, loglik = options.outliers, -np.inf
    for step in range(options.steps):
        if step or options.from_shares:
            size = _m_step(points, lines, shares, options, moments)
            outliers = max(1.0 - size / len(points.x), 1e-4) if options.learn_outliers else outliers
        previous, loglik = loglik, _e_step(points, lines, outliers, shares, total)
        if abs(loglik - previous) < _TOLERANCE:
            break
    return loglik


@kernel_inline
def inverse_mills(z: np.float32) -> np.float32:
    """The inverse Mills ratio: minus the mean of a standard normal variable that is known to lie below z."""
    if z < f32(-4.0):  # where the distribution function has too few digits
        return -z - f32(1.0) / (z + f32(2.0) / z)
    return normal_pdf(z) / normal_cdf(z)


@kernel_inline
def _add_moments(x: np.ndarray, y: np.ndarray, shares: np.ndarray, line: np.ndarray, censored: bool) -> tuple:
    """Weighted sums of 1, x, x x, and of the expected z, x z and z z."""
    intercept, slope, precision = f32(line[INTERCEPT]), f32(line[SLOPE]), f32(1.0 / line[SIGMA])
    size = sum_x = sum_xx = sum_z = sum_xz = sum_zz = f32(0.0)
    for i in range(len(x)):
        z = (y[i] - intercept - slope * x[i]) * precision
        first = -inverse_mills(z) if censored else z
        second = f32(1.0) + z * first if censored else z * z
        share = shares[i]
        size, sum_x, sum_xx = size + share, sum_x + share * x[i], sum_xx + share * x[i] * x[i]
        sum_z, sum_xz, sum_zz = sum_z + share * first, sum_xz + share * first * x[i], sum_zz + share * second
    return size, sum_x, sum_xx, sum_z, sum_xz, sum_zz


@kernel_step
def _m_step(
    points: Points, lines: np.ndarray, shares: np.ndarray, options: EmOptions, moments: np.ndarray
) -> float:
    """Weighted least squares on the expected residuals. Returns how many samples the lines hold."""
    x, y, _, n = points
    total = trend = reach = 0.0
    for k in range(len(lines)):
        seen = _add_moments(x[:n], y[:n], shares[k, :n], lines[k], False)
        hidden = _add_moments(x[n:], y[n:], shares[k, n:], lines[k], True)
        size, sigma = float(seen[0] + hidden[0]) + 1e-6, lines[k, SIGMA]
        mean_x, mean_z = (seen[1] + hidden[1]) / size, (seen[3] + hidden[3]) / size
        xx = max(seen[2] + hidden[2] - size * mean_x**2, 0.0) + 1e-4
        xz, zz = seen[4] + hidden[4] - size * mean_x * mean_z, seen[5] + hidden[5] - size * mean_z**2
        for column, value in enumerate((size, mean_x, sigma * mean_z, xx, sigma * xz, sigma * sigma * zz)):
            moments[k, column] = value
        total += size
        trend, reach = trend + (lines[k, SLOPE] * xx + sigma * xz) / sigma**2, reach + xx / sigma**2
    pooled = 0.0
    for k in range(len(lines)):
        mean_x, mean_r, xx, xr = moments[k, 1], moments[k, 2], moments[k, 3], moments[k, 4]
        turn = trend / reach - lines[k, SLOPE] if options.parallel else xr / xx
        lines[k, INTERCEPT] += mean_r - turn * mean_x
        lines[k, SLOPE] += turn
        moments[k, 5] = max(moments[k, 5] - turn * (2 * xr - turn * xx), 0.0)
        pooled += moments[k, 5] / total
    for k in range(len(lines)):
        squares = moments[k, 5] + options.pooling * max(pooled, 1e-6)
        lines[k, SIGMA] = np.sqrt(squares / (moments[k, 0] + options.pooling))
        lines[k, WEIGHT] = moments[k, 0] / total
    return total


@kernel_step
def _e_step(
    points: Points, lines: np.ndarray, outliers: float, shares: np.ndarray, total: np.ndarray
) -> float:
    x, y, background, n = points
    for i in range(len(x)):
        total[i] = f32(outliers) * background[i] + f32(1e-30)
    for k in range(len(lines)):
        intercept, slope = f32(lines[k, INTERCEPT]), f32(lines[k, SLOPE])
        precision, weight = f32(1.0 / lines[k, SIGMA]), f32((1.0 - outliers) * lines[k, WEIGHT])
        own = shares[k]
        for i in range(n):
            z = (y[i] - intercept - slope * x[i]) * precision
            own[i] = weight * precision * normal_pdf(z)
        hidden, hidden_x, limit = own[n:], x[n:], y[n:]
        for i in range(len(hidden)):
            hidden[i] = weight * normal_cdf((limit[i] - intercept - slope * hidden_x[i]) * precision)
        for i in range(len(x)):
            total[i] += own[i]
    loglik = f32(0.0)
    for i in range(len(x)):
        loglik += fast_log(total[i])
    for k in range(len(lines)):
        own = shares[k]
        for i in range(len(x)):
            own[i] /= total[i]
    return float(loglik)
