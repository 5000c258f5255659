"""Reweighted least trimmed squares on the members of one component: the paper's RLM.

The search is FAST-LTS (Rousseeuw and Van Driessen, 2006): concentration steps from a few starts.
"""

import math

import numpy as np

from catcore.base.compiled.arithmetic import count_up_to
from catcore.base.compiled.options import kernel_step
from catcore.estimator.layout import Data, Work, copy_vector
from catcore.estimator.lines import add_up, compute_residuals, least_squares, random_line

REWEIGHT_CUTOFF = 2.2414  # the normal's 98.75% point, as in robustbase
_NOT_A_MEMBER = 3e38
_MAX_STEPS = 50
# A random start is dropped if two steps leave its objective above this multiple of the best.
_PROMISING = 1.15


@kernel_step
def truncated_variance(cutoff: float) -> float:
    """The variance of a standard normal within +-cutoff."""
    density = math.exp(-0.5 * cutoff * cutoff) / math.sqrt(2.0 * math.pi)
    return 1.0 - 2.0 * cutoff * density / math.erf(cutoff / math.sqrt(2.0))


@kernel_step
def _central_quantile(share: float) -> float:
    """The cutoff within which a standard normal has this share of its mass, by Newton's method."""
    cutoff = 0.7
    for _ in range(4):
        slope = math.sqrt(2.0 / math.pi) * math.exp(-0.5 * cutoff * cutoff)
        cutoff -= (math.erf(cutoff / math.sqrt(2.0)) - share) / slope
    return cutoff


@kernel_step
def _choose_smallest(squares: np.ndarray, h: int, guess: float, chosen: np.ndarray) -> tuple[float, float]:
    """Mark the h smallest squares; ties share what is left. Returns their sum and the threshold.

    The threshold is bracketed by counting, which vectorises where sorting does not.
    """
    low, high, count_low, count_high = 0.0, np.inf, 0, squares.size
    radius = guess
    for attempt in range(60):
        count = count_up_to(squares, radius * radius)
        if count >= h:
            high, count_high = radius, count
        else:
            low, count_low = radius, count
        if count == h or high - low < 1e-6 * low + 1e-12:
            break
        if high == np.inf:
            radius = low * min((h + 1.0 + attempt * attempt) / (count + 0.5), 30.0)
        elif attempt < 5 or attempt % 2 == 0:
            radius = low + (high - low) * (h - count_low) / (count_high - count_low)
        else:
            radius = 0.5 * (low + high) if low > 0.0 else 0.01 * high
    real = squares.dtype.type
    inner, outer = real(low * low if count_low else -1.0), real(min(high * high, 1e38))
    share, total = real((h - count_low) / (count_high - count_low)), real(0.0)
    for i in range(squares.size):
        weight = real(1.0) if squares[i] <= inner else (share if squares[i] <= outer else real(0.0))
        chosen[i] = weight
        total += weight * squares[i]
    return np.float64(total), min(high, 1e18)


@kernel_step
def _concentrate(data: Data, work: Work, h: int, line: np.ndarray, guess: float, to_beat: float) -> float:
    """Refit `line` to its h nearest members until that gains nothing. Returns the LTS objective."""
    real = data.y.dtype.type
    residuals, members, squares = work.total, work.members, work.squares
    previous = objective = np.inf
    for step in range(_MAX_STEPS):
        compute_residuals(data.x, data.y, line, residuals)
        for i in range(squares.size):
            square = residuals[i] * residuals[i]
            squares[i] = square if members[i] > 0 else real(_NOT_A_MEMBER)
        objective, guess = _choose_smallest(squares, h, guess, work.chosen)
        if objective > previous * (1.0 - 1e-4) - 1e-20 or (step >= 2 and objective > _PROMISING * to_beat):
            break
        least_squares(data.x, work.chosen, residuals, line, work.gram)
        previous = objective
    return objective


@kernel_step
def raw_lts(
    data: Data, work: Work, line: np.ndarray, sigma: float, starts: int, stream: np.ndarray
) -> tuple[float, float]:
    """LTS on `work.members`, from `line` (whose sigma is about known) and from random starts.

    Leaves the best fit in `line`, and returns its objective and its consistent scale.
    """
    size = int(add_up(work.members))
    h = (size + data.p + 2) // 2
    best = _concentrate(data, work, h, line, 0.67 * sigma, np.inf)
    for _ in range(starts):
        random_line(data, work.members, work.trial_line, work.chosen, work.gram, stream)
        objective = _concentrate(data, work, h, work.trial_line, sigma, best)
        if objective < best:
            best = objective
            copy_vector(work.trial_line, line)
    consistency = truncated_variance(_central_quantile(h / size))
    # The best half of a small sample is too tight. This undoes that to within a tenth for normal noise.
    small_sample = max(1.0 - 1.9 * ((data.p + 1) / (2.0 * size)) ** 0.65, 0.2)
    return best, max(math.sqrt(best / h / consistency) / small_sample, data.sigma_floor)


@kernel_step
def reweight(data: Data, work: Work, line: np.ndarray, scale: float) -> float:
    """Refit the raw LTS `line` by least squares to the members near it. Returns the new sigma."""
    real = data.y.dtype.type
    residuals, members, chosen = work.total, work.members, work.chosen
    compute_residuals(data.x, data.y, line, residuals)
    limit = real(REWEIGHT_CUTOFF * scale)
    for i in range(chosen.size):
        member = members[i]
        chosen[i] = member if abs(residuals[i]) <= limit else real(0.0)
    sum_of_squares = least_squares(data.x, chosen, residuals, line, work.gram)
    freedom = max(add_up(chosen) - data.p - 1.0, 1.0)
    return max(math.sqrt(sum_of_squares / freedom / truncated_variance(REWEIGHT_CUTOFF)), data.sigma_floor)
