"""One pair, standardised and laid out as float32 tables for the test and the competing models."""

from typing import NamedTuple

import numpy as np

from catcore.base.compiled.options import kernel, kernel_allocating, kernel_inline, kernel_step

# The rows of a table, whose columns are samples.
X = 0  # standardised methylation, in rising order
RESIDUAL = 1  # about Huber's robust line, in units of its scale
LEVEL = 2  # expression in the same units, from where an eighth of the samples lie below
BACKGROUND = 3  # the sample's likelihood if it is an outlier
USED = 4  # 1, or 0 in padding
SAMPLE = 5  # the place in the input
TERMS = 6  # from here on, further regressors

# A pair's terms are two orthonormal bases in methylation: for a curved mean, and for a changing spread.
CURVE_TERMS, SPREAD_TERMS = 5, 3
CURVE, SPREAD, ROWS = TERMS, TERMS + CURVE_TERMS, TERMS + CURVE_TERMS + SPREAD_TERMS

LANES = 16  # tables are padded to whole vectors, since a scalar remainder costs as much as the loop
MAX_HIGH_LEVERAGE = 8  # samples that are set aside for extreme methylation
EXTREME = 3.0  # in standard deviations of the other samples
BACKGROUND_SCALE = 3.0  # of the Cauchy density that takes the outliers
MIN_OBSERVED = 10  # samples above the floor


class PairUnits(NamedTuple):
    """X = (x - x_centre) / x_scale, and y = level + slope * X + scale * RESIDUAL."""

    x_centre: float
    x_scale: float
    level: float
    slope: float
    scale: float


class ScaledPair(NamedTuple):
    observed: np.ndarray  # (ROWS, padded) float32
    censored: np.ndarray  # the same for samples at the floor, whose expression is only an upper limit
    n_observed: int
    n_censored: int
    units: PairUnits

    @property
    def n(self) -> int:
        return self.n_observed + self.n_censored

    def samples(self) -> np.ndarray:
        """One table of all samples, without padding."""
        return np.hstack([self.observed[:, : self.n_observed], self.censored[:, : self.n_censored]])


def scale_pair(x: np.ndarray, y: np.ndarray, floored: np.ndarray) -> ScaledPair | None:
    """The tables of a pair, from arrays of (samples,). `y` is an upper limit for the `floored` samples.

    None if no noise, no range of methylation or too little above the floor is left to test.
    """
    low = np.partition(y, len(y) // 8)[len(y) // 8]
    pair = ScaledPair(*_tables(x, y, floored, np.argsort(x), low))
    return pair if pair.n_observed >= MIN_OBSERVED else None


@kernel_inline
def padded(n: int) -> int:
    return (n + LANES - 1) // LANES * LANES


@kernel_step
def _moments(values: np.ndarray) -> tuple[float, float]:
    mean = squares = 0.0
    for i in range(len(values)):
        mean += values[i]
    mean /= len(values)
    for i in range(len(values)):
        squares += (values[i] - mean) ** 2
    return mean, np.sqrt(squares / len(values))


@kernel_step
def _core(ordered_x: np.ndarray) -> tuple[int, int]:
    """The range of samples left when high-leverage points are set aside.

    All that might be are removed first and then let back in, so that they cannot mask each other.
    """
    n = len(ordered_x)
    low, high = 0, n
    centre = _moments(ordered_x)[0]
    for _ in range(min(MAX_HIGH_LEVERAGE, n // 10)):
        if centre - ordered_x[low] > ordered_x[high - 1] - centre:
            low += 1
        else:
            high -= 1
    mean, sd = _moments(ordered_x[low:high])
    while low > 0 and mean - ordered_x[low - 1] <= EXTREME * sd:
        low -= 1
    while high < n and ordered_x[high] - mean <= EXTREME * sd:
        high += 1
    return low, high


@kernel_step
def _huber_residuals(x: np.ndarray, y: np.ndarray, residuals: np.ndarray) -> tuple[float, float, float]:
    """Fill `residuals` about Huber's line, for standardised x and y. Returns the line and their scale."""
    n = len(x)
    intercept, slope, scale = 0.0, 0.0, 1.0
    for _ in range(12):
        shift, tilt, squares = 0.0, 0.0, 0.0
        limit = 2.0 * scale
        for i in range(n):
            clipped = y[i] - intercept - slope * x[i]
            clipped = limit if clipped > limit else (-limit if clipped < -limit else clipped)
            shift += clipped
            tilt += clipped * x[i]
            squares += clipped * clipped
        intercept += shift / n
        slope += tilt / n
        # 0.92 is the variance of a normal variable clipped at 2.
        scale = np.sqrt(max(squares - (shift * shift + tilt * tilt) / n, 0.0) / n / 0.92)
    for i in range(n):
        residuals[i] = y[i] - intercept - slope * x[i]
    return intercept, slope, scale


@kernel_step
def _orthonormalise(rows: np.ndarray, row: int, first: int, against_x: bool) -> None:
    """Gram-Schmidt: make a row orthogonal to the constant, to rows `first` up to itself and perhaps to X."""
    target = rows[row]
    n = len(target)
    for other in range(first - against_x, row):
        basis = rows[X if other < first else other]
        overlap = 0.0
        for i in range(n):
            overlap += target[i] * basis[i]
        for i in range(n):
            target[i] -= overlap / n * basis[i]
    mean, sd = _moments(target)
    factor = 1.0 / sd if sd > 1e-4 else 0.0  # few distinct values support fewer terms
    for i in range(n):
        target[i] = (target[i] - mean) * factor


@kernel_inline
def _sine(angle: float) -> float:
    """Taylor's series, to 1e-9 within a right angle of 0. numba's own is a scalar call."""
    series = 1.0
    for divisor in (156.0, 110.0, 72.0, 42.0, 20.0, 6.0):
        series = 1.0 - series * angle * angle / divisor
    return angle * series


@kernel_step
def _fill_bases(rows: np.ndarray) -> None:
    """Smooth bases in a position halfway between value and rank, which suits skewed methylation."""
    x = rows[X]
    n = len(x)
    rank, offsets, waves = 0, rows[SPREAD], rows[CURVE]
    for i in range(n):
        rank = i if x[i] > x[rank] else rank
        offsets[i] = 0.5 * (x[i] - x[0]) / (x[n - 1] - x[0]) + 0.5 * rank / (n - 1) - 0.5
    for i in range(n):
        waves[i] = -_sine(np.pi * offsets[i])  # the cosine of pi times the position
    for term in range(1, CURVE_TERMS):
        for i in range(n):
            before = rows[CURVE + term - 2, i] if term > 1 else 1.0
            rows[CURVE + term, i] = 2.0 * waves[i] * rows[CURVE + term - 1, i] - before
    for term in range(1, SPREAD_TERMS):
        for i in range(n):
            rows[SPREAD + term, i] = rows[SPREAD + term - 1, i] * offsets[i]
    for term in range(CURVE_TERMS):
        _orthonormalise(rows, CURVE + term, CURVE, True)
    for term in range(SPREAD_TERMS):
        _orthonormalise(rows, SPREAD + term, SPREAD, False)


@kernel_inline
def _background(residual: float, censored: bool) -> float:
    """The Cauchy density, or for a censored sample its distribution function."""
    far = residual / BACKGROUND_SCALE
    return 0.5 + np.arctan(far) / np.pi if censored else 1.0 / (np.pi * BACKGROUND_SCALE * (1.0 + far * far))


@kernel_allocating
def regression_table(
    design: np.ndarray, residuals: np.ndarray, used: np.ndarray, floored: np.ndarray, censored: bool
) -> np.ndarray:
    """The table of a regression's observed or `censored` samples. Its terms are `design`: 1, x and more."""
    chosen, count = np.empty(len(used), np.int64), 0
    for i in range(len(used)):
        chosen[count] = i
        count += (used[i] > 0) & (floored[i] == censored)
    table = np.zeros((TERMS + len(design), padded(count)), np.float32)
    for column in range(count):
        residual = residuals[chosen[column]]
        table[X, column], table[RESIDUAL, column] = design[1, chosen[column]], residual
        table[BACKGROUND, column], table[USED, column] = _background(residual, censored), 1.0
    for term in range(len(design)):
        for column in range(count):
            table[TERMS + term, column] = design[term, np.uint64(chosen[column])]
    return table


@kernel_allocating
def _select(rows: np.ndarray, floored: np.ndarray, wanted: bool, count: int) -> np.ndarray:
    table, chosen, found = np.zeros((ROWS, padded(count)), np.float32), np.empty(len(floored), np.uint32), 0
    for i in range(len(floored)):
        chosen[found] = i
        found += floored[i] == wanted
    for row in range(ROWS):
        for column in range(count):
            table[row, column] = rows[row, chosen[column]]
    return table


@kernel
def _tables(
    x: np.ndarray, y: np.ndarray, floored: np.ndarray, order: np.ndarray, low_level: float
) -> tuple[np.ndarray, np.ndarray, int, int, PairUnits]:
    ordered_x = np.empty(len(x))
    for i in range(len(x)):
        ordered_x[i] = x[order[i]]
    low, high = _core(ordered_x)
    n = high - low
    rows = np.empty((ROWS, n))
    is_floored = np.empty(n, dtype=np.bool_)
    n_censored = 0
    for i in range(n):
        rows[X, i], rows[LEVEL, i] = ordered_x[low + i], y[order[low + i]]
        is_floored[i] = floored[order[low + i]]
        n_censored += is_floored[i]

    nothing = np.zeros((ROWS, 0), dtype=np.float32)
    (x_mean, x_sd), (y_mean, y_sd) = _moments(rows[X]), _moments(rows[LEVEL])
    for i in range(n):
        rows[X, i], rows[LEVEL, i] = (rows[X, i] - x_mean) / x_sd, (rows[LEVEL, i] - y_mean) / y_sd
    intercept, slope, scale = _huber_residuals(rows[X], rows[LEVEL], rows[RESIDUAL])
    # Ties at the floor shrink a robust scale towards zero, while the hidden values widen the true one.
    scale = max(scale, 2.0 * (n_censored / n) ** 2)
    units = PairUnits(x_mean, x_sd, y_mean + y_sd * intercept, y_sd * slope, y_sd * scale)
    if not (x_sd > 1e-12 * abs(x_mean) and y_sd > 1e-12 * abs(y_mean) and scale > 1e-6):
        return nothing, nothing, 0, 0, units

    for i in range(n):
        rows[RESIDUAL, i] = min(max(rows[RESIDUAL, i] / scale, -1e3), 1e3)
        rows[LEVEL, i] = (rows[LEVEL, i] - (low_level - y_mean) / y_sd) / scale
        rows[BACKGROUND, i] = _background(rows[RESIDUAL, i], is_floored[i])
        rows[USED, i], rows[SAMPLE, i] = 1.0, order[low + i]
    _fill_bases(rows)
    observed = _select(rows, is_floored, False, n - n_censored)
    return observed, _select(rows, is_floored, True, n_censored), n - n_censored, n_censored, units
