"""Imputes the values that the detection floor hides, from one of the pair's models.

They are quasi-random: spread evenly over that model's quantiles, so that they add no noise.
"""

import numpy as np

from catcore.base.compiled.arithmetic import normal_cdf
from catcore.base.compiled.options import kernel, kernel_step
from catcore.stats.mixture import likelihood as place
from catcore.stats.mixture.likelihood import SECOND_SHARE
from catcore.stats.mixture.scaled_pair import BACKGROUND, RESIDUAL, SAMPLE, PairUnits, X

# Steps of a low-discrepancy sequence in the unit square: the inverse powers of the plastic number.
_STEPS = (0.7548776662466927, 0.5698402909980532)


def impute_expression(
    limits: np.ndarray, censored: np.ndarray, count: int, at: np.ndarray, units: PairUnits
) -> np.ndarray:
    """`limits` with imputed values for the `censored` table's samples, in the units of the input."""
    return _complete(limits, censored, impute_residuals(censored, count, at), units)


@kernel
def _complete(limits: np.ndarray, censored: np.ndarray, imputed: np.ndarray, units: PairUnits) -> np.ndarray:
    completed = limits.copy()
    for i in range(len(imputed)):
        completed[int(censored[SAMPLE, i])] = (
            units.level + units.slope * censored[X, i] + units.scale * imputed[i]
        )
    return completed


@kernel
def impute_residuals(censored: np.ndarray, count: int, at: np.ndarray) -> np.ndarray:
    """A RESIDUAL for each sample of a pair's `censored` table, under two lines with the parameters `at`."""
    sigmas = (
        np.exp(at[place.LOG_SIGMA] - 0.5 * at[place.LOG_RATIO]),
        np.exp(at[place.LOG_SIGMA] + 0.5 * at[place.LOG_RATIO]),
    )
    residuals = np.empty(count, np.float32)
    for i in range(count):
        source, quantile = (0.5 + i * _STEPS[0]) % 1.0, (0.5 + i * _STEPS[1]) % 1.0
        x = censored[X, i]
        line, gap = at[place.INTERCEPT] + at[place.SLOPE] * x, 1.0 * at[place.GAP] + at[place.GAP_SLOPE] * x
        offsets = (-(1.0 - SECOND_SHARE) * gap, SECOND_SHARE * gap)
        weight = 1.0 / (1.0 + np.exp(-at[place.ODDS] - at[place.ODDS_SLOPE] * x))
        limit = censored[RESIDUAL, i] - line
        first = (1.0 - weight) * normal_cdf(np.float32((limit - offsets[0]) / sigmas[0]))
        second = weight * normal_cdf(np.float32((limit - offsets[1]) / sigmas[1]))
        # A dropout says nothing of its line. Held under the limit, dropouts would trace the floor's slope.
        no_line = np.exp(at[place.DROPOUT]) + np.exp(at[place.OUTLIERS]) * censored[BACKGROUND, i]
        source *= first + second + no_line
        if source < no_line:
            limit, chosen = np.inf, int(source < weight * no_line)
        else:
            chosen = int(source - no_line < second)
        below = _normal_quantile(quantile, (limit - offsets[chosen]) / sigmas[chosen])
        residuals[i] = line + offsets[chosen] + sigmas[chosen] * below
    return residuals


@kernel_step
def _normal_quantile(share: float, limit: float) -> float:
    """A quantile of a standard normal variable that lies below `limit`, by bisection."""
    low, high = min(limit, 0.0) - 6.0, min(limit, 6.0)
    target = share * normal_cdf(np.float32(high))
    for _ in range(12):
        middle = 0.5 * (low + high)
        if normal_cdf(np.float32(middle)) < target:
            low = middle
        else:
            high = middle
    return high
