"""The one family that holds the subgroup model and its rivals; each frees some of its parameters.

    residual = mean(x) + scale(x) * noise

The noise has two normal components, `GAP + GAP_SLOPE * x` apart, beside a broad background for outliers.
Samples at the detection floor are censored. The soft floor is a second family, for floors without ties:
expression is the larger of a noisy line and a noisy constant.
"""

from typing import NamedTuple

import numpy as np

from catcore.base.compiled.arithmetic import fast_exp, fast_log
from catcore.base.compiled.options import kernel_inline, kernel_step
from catcore.stats.mixture import frame
from catcore.stats.mixture.frame import BACKGROUND, LEVEL, RESIDUAL, USED, X

f32 = np.float32

# Places in a parameter vector. STRAY, ODDS and DROPOUT are log odds: of the background, of the second
# component, and of a sample that is at the floor whatever its line.
INTERCEPT, SLOPE, LOG_SIGMA, STRAY, GAP, GAP_SLOPE, LOG_RATIO, ODDS, ODDS_SLOPE = range(9)
DROPOUT, FLOOR, LOG_BLUR, CURVE = range(9, 13)
SPREAD = CURVE + frame.CURVE_TERMS
PARAMETERS = SPREAD + frame.SPREAD_TERMS

# Weak normal priors. They keep a component from collapsing onto a few samples or vanishing under the floor.
PRIOR_MEAN = np.zeros(PARAMETERS)
PRIOR_MEAN[[STRAY, DROPOUT]] = -4.5, -9.0
PRIOR_PRECISION = np.zeros(PARAMETERS)
PRIOR_PRECISION[[STRAY, GAP, GAP_SLOPE, LOG_RATIO, ODDS, ODDS_SLOPE]] = 1.0, 0.01, 0.01, 2.0, 0.5, 0.1

_NORMAL = f32(0.39894228)
SECOND_SHARE = f32(2 / 3)  # of the gap, so that the mean stays put for a minority of about a third


class Terms(NamedTuple):
    """The parts of the likelihood that a loop computes."""

    censored: bool
    mixed: bool  # a second component
    uneven: bool  # whose odds change with methylation
    smooth: bool  # a curved mean or a changing scale


@kernel_inline
def _density(z: np.float32) -> np.float32:
    return _NORMAL * fast_exp(f32(-0.5) * z * z)


@kernel_inline
def normal_below(z: np.float32) -> np.float32:
    """The normal distribution function (Abramowitz and Stegun 26.2.17)."""
    t = f32(1.0) / (f32(1.0) + f32(0.2316419) * abs(z))
    series = f32(1.330274429) * t - f32(1.821255978)
    series = ((series * t + f32(1.781477937)) * t - f32(0.356563782)) * t + f32(0.319381530)
    tail = _density(z) * series * t
    return tail if z < f32(0.0) else f32(1.0) - tail


@kernel_inline
def _component(
    z: np.float32, precision: np.float32, censored: bool
) -> tuple[np.float32, np.float32, np.float32]:
    """A component's likelihood, and its derivatives by minus z and by log sigma."""
    density = _density(z)
    if censored:
        return normal_below(z), -density, -density * z
    density *= precision
    return density, density * z, density * (z * z - f32(1.0))


@kernel_inline
def _add_mixture(table: np.ndarray, at: np.ndarray, terms: Terms, gradient: np.ndarray) -> float:
    """Each caller's `terms` are constants, so each gets a loop without the work that it does not need."""
    censored, mixed, uneven, smooth = terms
    stray = f32(1.0) / (f32(1.0) + fast_exp(-at[STRAY]))
    dropout = f32(1.0) / (f32(1.0) + fast_exp(-at[DROPOUT]))
    precision_1 = fast_exp(f32(0.5) * at[LOG_RATIO] - at[LOG_SIGMA])
    precision_2 = fast_exp(f32(-0.5) * at[LOG_RATIO] - at[LOG_SIGMA])
    even_weight = f32(1.0) / (f32(1.0) + fast_exp(-at[ODDS])) if mixed else f32(0.0)
    loglik = by_stray = by_sigma = by_ratio = by_gap = by_gap_slope = by_odds = by_odds_slope = f32(0.0)
    by_intercept = by_slope = curve_0 = curve_1 = curve_2 = curve_3 = curve_4 = f32(0.0)
    spread_0 = spread_1 = spread_2 = by_dropout = f32(0.0)
    for i in range(table.shape[1]):
        x = table[X, i]
        mean = at[INTERCEPT] + at[SLOPE] * x
        shrink = f32(1.0)
        if smooth:
            for term in range(frame.CURVE_TERMS):
                mean += at[CURVE + term] * table[frame.CURVE + term, i]
            log_scale = f32(0.0)
            for term in range(frame.SPREAD_TERMS):
                log_scale += at[SPREAD + term] * table[frame.SPREAD + term, i]
            shrink = fast_exp(-log_scale)
        noise = (table[RESIDUAL, i] - mean) * shrink
        gap = at[GAP] + at[GAP_SLOPE] * x if mixed else f32(0.0)
        z_1 = (noise + (f32(1.0) - SECOND_SHARE) * gap) * precision_1
        z_2 = (noise - SECOND_SHARE * gap) * precision_2
        weight = f32(1.0) / (f32(1.0) + fast_exp(-at[ODDS] - at[ODDS_SLOPE] * x)) if uneven else even_weight
        like_1, pull_1, widen_1 = _component(z_1, precision_1 * shrink, censored)
        like_2 = pull_2 = widen_2 = f32(0.0)
        if mixed:
            like_2, pull_2, widen_2 = _component(z_2, precision_2 * shrink, censored)
        share_1, share_2 = (f32(1.0) - stray) * (f32(1.0) - weight), (f32(1.0) - stray) * weight
        background = stray * table[BACKGROUND, i]
        measured = share_1 * like_1 + share_2 * like_2 + background
        total = (f32(1.0) - dropout) * measured + (dropout if censored else f32(1e-20))
        loglik += table[USED, i] * fast_log(total)

        inverse = table[USED, i] * (f32(1.0) - dropout) / total
        by_dropout += table[USED, i] * (f32(1.0) - dropout) - measured * inverse
        share_1, share_2 = share_1 * inverse, share_2 * inverse
        pull_1, pull_2 = share_1 * pull_1 * precision_1, share_2 * pull_2 * precision_2
        by_stray += (background - stray * measured) * inverse
        by_sigma += share_1 * widen_1 + share_2 * widen_2
        if mixed:
            by_ratio += f32(0.5) * (share_2 * widen_2 - share_1 * widen_1)
            part = SECOND_SHARE * pull_2 - (f32(1.0) - SECOND_SHARE) * pull_1
            by_gap += part
            by_gap_slope += part * x
            part = share_2 * like_2 * (f32(1.0) - weight) - share_1 * like_1 * weight
            by_odds += part
            by_odds_slope += part * x if uneven else f32(0.0)
        part = (pull_1 + pull_2) * shrink
        by_intercept += part
        by_slope += part * x
        if not smooth:
            continue
        # Sums in named variables stay in vector registers; sums into an array would not vectorise.
        curve_0 += part * table[frame.CURVE, i]
        curve_1 += part * table[frame.CURVE + 1, i]
        curve_2 += part * table[frame.CURVE + 2, i]
        curve_3 += part * table[frame.CURVE + 3, i]
        curve_4 += part * table[frame.CURVE + 4, i]
        part = (pull_1 + pull_2) * noise - (f32(0.0) if censored else share_1 * like_1 + share_2 * like_2)
        spread_0 += part * table[frame.SPREAD, i]
        spread_1 += part * table[frame.SPREAD + 1, i]
        spread_2 += part * table[frame.SPREAD + 2, i]
    # In the order of the parameters.
    line = (by_intercept, by_slope, by_sigma, by_stray)
    mixture = (by_gap, by_gap_slope, by_ratio, by_odds, by_odds_slope)
    floor = (by_dropout, f32(0.0), f32(0.0))
    bends = (curve_0, curve_1, curve_2, curve_3, curve_4, spread_0, spread_1, spread_2)
    for place, value in enumerate(line + mixture + floor + bends):
        gradient[place] += value
    return float(loglik)


@kernel_step
def _add_soft_floor(table: np.ndarray, at: np.ndarray, gradient: np.ndarray) -> float:
    stray = f32(1.0) / (f32(1.0) + fast_exp(-at[STRAY]))
    precision, sharpness = fast_exp(-at[LOG_SIGMA]), fast_exp(-at[LOG_BLUR])
    loglik = by_intercept = by_slope = by_sigma = by_stray = by_floor = by_blur = f32(0.0)
    for i in range(table.shape[1]):
        z_line = (table[RESIDUAL, i] - at[INTERCEPT] - at[SLOPE] * table[X, i]) * precision
        z_floor = (table[LEVEL, i] - at[FLOOR]) * sharpness
        line, floor = _density(z_line) * precision, _density(z_floor) * sharpness
        on_line, on_floor = line * normal_below(z_floor), floor * normal_below(z_line)
        background = stray * table[BACKGROUND, i]
        total = (f32(1.0) - stray) * (on_line + on_floor) + background + f32(1e-20)
        loglik += table[USED, i] * fast_log(total)

        share = (f32(1.0) - stray) * table[USED, i] / total
        pull = share * (on_line * z_line * precision - line * floor)
        lift = share * (on_floor * z_floor * sharpness - line * floor)
        by_intercept += pull
        by_slope += pull * table[X, i]
        by_sigma += pull * z_line / precision - share * on_line
        by_floor += lift
        by_blur += lift * z_floor / sharpness - share * on_floor
        by_stray += table[USED, i] * (background / total - stray)
    for place, value in enumerate((by_intercept, by_slope, by_sigma, by_stray)):
        gradient[place] += value
    gradient[FLOOR] += by_floor
    gradient[LOG_BLUR] += by_blur
    return float(loglik)


@kernel_step
def log_posterior(
    observed: np.ndarray, censored: np.ndarray, at: np.ndarray, free: np.ndarray, gradient: np.ndarray
) -> float:
    """The log likelihood plus log prior at the float32 parameters `at`.

    Fills in `gradient` for the parameters that are marked in `free`. The others must be at their prior mean.
    """
    value = 0.0
    for place in range(PARAMETERS):
        away = at[place] - PRIOR_MEAN[place]
        gradient[place] = -PRIOR_PRECISION[place] * away
        value += 0.5 * gradient[place] * away
    if free[FLOOR]:
        return value + _add_soft_floor(observed, at, gradient)
    smooth = free[CURVE] or free[SPREAD]
    if not free[GAP]:
        if smooth:
            value += _add_mixture(observed, at, Terms(False, False, False, True), gradient)
        else:
            value += _add_mixture(observed, at, Terms(False, False, False, False), gradient)
    elif smooth:
        value += _add_mixture(observed, at, Terms(False, True, False, True), gradient)
    else:
        value += _add_mixture(observed, at, Terms(False, True, True, False), gradient)
    if censored.shape[1]:
        value += _add_mixture(censored, at, Terms(True, True, True, True), gradient)
    return value
