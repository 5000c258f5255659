"""The likelihood of a censored mixture of two regressions. Each model frees some of its parameters.

    residual = intercept + slope * x + mean terms + exp(scale terms) * noise

The noise has two normal components, `GAP + GAP_SLOPE * x` apart, beside a broad background for outliers.
Samples at the detection floor are left-censored, as in the Tobit model. The soft floor is a second family,
for floors without ties: expression is the larger of a noisy line and a noisy constant.
"""

from typing import NamedTuple

import numpy as np

from catcore.base.compiled.arithmetic import fast_decay, fast_exp, fast_log, logistic, normal_cdf, normal_pdf
from catcore.base.compiled.options import kernel_inline, kernel_step
from catcore.stats.mixture.scaled_pair import BACKGROUND, LEVEL, RESIDUAL, TERMS, USED, X

f32 = np.float32

# Places in a parameter vector. OUTLIERS, ODDS and DROPOUT are log odds: of the background, of the second
# component, and of a sample that is at the floor whatever its line. LOG_RATIO is of the components' sigmas.
# FLOOR and LOG_FLOOR_SIGMA are the soft floor's. Two coefficients for each term follow.
INTERCEPT, SLOPE, LOG_SIGMA, OUTLIERS, GAP, GAP_SLOPE, LOG_RATIO, ODDS, ODDS_SLOPE = range(9)
DROPOUT, FLOOR, LOG_FLOOR_SIGMA, FIRST_TERM = range(9, 13)

# Weak normal priors. They keep a component from collapsing onto a few samples or vanishing under the floor.
_PRIOR_MEAN = np.zeros(FIRST_TERM)
_PRIOR_MEAN[[OUTLIERS, DROPOUT]] = -4.5, -9.0
_PRIOR_PRECISION = np.zeros(FIRST_TERM)
_PRIOR_PRECISION[[OUTLIERS, GAP, GAP_SLOPE, LOG_RATIO, ODDS, ODDS_SLOPE]] = 1.0, 0.01, 0.01, 2.0, 0.5, 0.1

FIRST_DROPOUT = -3.0  # where a search starts if there is a floor
SECOND_SHARE = f32(2 / 3)  # of the gap, so that the mean stays put for a minority of about a third
_MAX_LOG_SCALE = f32(4.0)  # the likelihood of a term that picks out one sample is otherwise unbounded


def mean_term(term: int) -> int:
    """The place of a term's coefficient in the mean."""
    return FIRST_TERM + 2 * term


def scale_term(term: int) -> int:
    """The place of a term's coefficient in log sigma."""
    return FIRST_TERM + 2 * term + 1


def prior_means(n_terms: int) -> np.ndarray:
    """A parameter vector at the prior's mode, where the parameters that a model does not free must stay."""
    return np.concatenate([_PRIOR_MEAN, np.zeros(2 * n_terms)]).astype(f32)


class Samples(NamedTuple):
    """Two tables laid out as in `scaled_pair.py`, and the space in which the likelihood works."""

    observed: np.ndarray  # (rows, samples) float32
    censored: np.ndarray  # the same, where RESIDUAL is an upper limit
    scratch: np.ndarray  # (3, the wider table's samples) float32


@kernel_step
def log_posterior(samples: Samples, at: np.ndarray, wanted: np.ndarray, gradient: np.ndarray) -> float:
    """The log likelihood plus log prior at the float32 parameters `at`.

    Fills in `gradient` for the parameters that are marked in `wanted`, which must include all free ones.
    """
    observed, censored, scratch = samples
    value = 0.0
    for place in range(len(at)):
        gradient[place] = 0.0
    for place in range(FIRST_TERM):
        away = at[place] - _PRIOR_MEAN[place]
        gradient[place] = -_PRIOR_PRECISION[place] * away
        value += 0.5 * gradient[place] * away
    if wanted[FLOOR]:
        return value + _add_soft_floor(observed, at, gradient)

    _predict(observed, at, scratch)
    if not wanted[GAP]:
        value += _add_noise(observed, at, _Parts(False, False, False), scratch, gradient)
    elif not (wanted[GAP_SLOPE] or wanted[ODDS_SLOPE]):
        value += _add_noise(observed, at, _Parts(False, True, False), scratch, gradient)
    else:
        value += _add_noise(observed, at, _Parts(False, True, True), scratch, gradient)
    _add_mean_and_terms(observed, wanted, scratch, gradient)
    if censored.shape[1]:
        _predict(censored, at, scratch)
        value += _add_noise(censored, at, _Parts(True, True, True), scratch, gradient)
        _add_mean_and_terms(censored, wanted, scratch, gradient)
    return value


@kernel_step
def _predict(table: np.ndarray, at: np.ndarray, scratch: np.ndarray) -> None:
    """Leave each sample's distance from the mean in `scratch[0]`, and one over its scale in `scratch[1]`."""
    n, distances, shrinks = table.shape[1], scratch[0], scratch[1]
    intercept, slope, is_scaled = at[INTERCEPT], at[SLOPE], False
    for i in range(n):
        distances[i] = table[RESIDUAL, i] - intercept - slope * table[X, i]
    for i in range(n):
        shrinks[i] = f32(0.0)
    for place in range(FIRST_TERM, len(at)):
        coefficient = at[place]
        if coefficient != 0.0:
            term, in_scale = divmod(place - FIRST_TERM, 2)
            target, values = scratch[in_scale], table[TERMS + term]
            is_scaled |= in_scale == 1
            for i in range(n):
                target[i] -= coefficient * values[i]
    if is_scaled:
        for i in range(n):
            log_shrink = shrinks[i] if shrinks[i] < _MAX_LOG_SCALE else _MAX_LOG_SCALE
            shrinks[i] = fast_decay(log_shrink)
    else:
        for i in range(n):
            shrinks[i] = f32(1.0)


@kernel_step
def _add_mean_and_terms(
    table: np.ndarray, wanted: np.ndarray, scratch: np.ndarray, gradient: np.ndarray
) -> None:
    """The chain rule, from the derivatives that `_add_noise` left in `scratch`."""
    by_intercept = by_slope = f32(0.0)
    for i in range(table.shape[1]):
        by_intercept, by_slope = by_intercept + scratch[0, i], by_slope + scratch[0, i] * table[X, i]
    gradient[INTERCEPT] += by_intercept
    gradient[SLOPE] += by_slope
    for place in range(FIRST_TERM, len(wanted)):
        if wanted[place]:
            term, in_scale = divmod(place - FIRST_TERM, 2)
            derivatives, values, total = scratch[in_scale], table[TERMS + term], f32(0.0)
            for i in range(table.shape[1]):
                total += derivatives[i] * values[i]
            gradient[place] += total


class _Parts(NamedTuple):
    """What a loop computes. Each caller's are constants, so each gets a loop without the work it can skip."""

    censored: bool
    mixed: bool  # a second component
    varying: bool  # whose gap or odds change with methylation


@kernel_inline
def _component(z: f32, weight: f32, precision: f32, censored: bool) -> tuple[f32, f32]:
    """A component's weighted likelihood, and the derivative of that by minus z."""
    if censored:
        return weight * normal_cdf(z), -weight * normal_pdf(z)
    density = weight * precision * normal_pdf(z)
    return density, density * z


@kernel_inline
def _add_noise(
    table: np.ndarray, at: np.ndarray, parts: _Parts, scratch: np.ndarray, gradient: np.ndarray
) -> float:
    """The log likelihood of what `_predict` left in `scratch`. Adds to the gradient of the noise's shape.

    Replaces `scratch` by each sample's derivatives by its mean and by its log scale, and its likelihood.
    """
    censored, mixed, varying = parts
    outliers, dropout_odds, one = logistic(at[OUTLIERS]), fast_exp(at[DROPOUT]), f32(1.0)
    gap_level, gap_slope, odds, odds_slope = at[GAP], at[GAP_SLOPE], at[ODDS], at[ODDS_SLOPE]
    precision_1 = fast_exp(f32(0.5) * at[LOG_RATIO] - at[LOG_SIGMA])
    precision_2 = fast_exp(f32(-0.5) * at[LOG_RATIO] - at[LOG_SIGMA])
    even_weight = logistic(odds) if mixed else f32(0.0)
    # The processor overlaps short loops better, so the weights and the logs get passes of their own.
    for i in range(table.shape[1] if varying else 0):
        scratch[2, i] = logistic(odds + odds_slope * table[X, i])
    # Sums in named variables stay in vector registers; sums into an array would not vectorise.
    size_1 = size_2 = squares_1 = squares_2 = n_outliers = n_dropouts = f32(0.0)
    by_gap = by_gap_slope = by_odds = by_odds_slope = f32(0.0)
    for i in range(table.shape[1]):
        x, used, shrink = table[X, i], table[USED, i], scratch[1, i]
        noise = scratch[0, i] * shrink
        gap = gap_level + gap_slope * x if varying else gap_level
        weight = scratch[2, i] if varying else even_weight
        z_1 = (noise + (one - SECOND_SHARE) * gap) * precision_1
        z_2 = (noise - SECOND_SHARE * gap) * precision_2
        like_1, score_1 = _component(z_1, (one - outliers) * (one - weight), precision_1 * shrink, censored)
        like_2 = score_2 = f32(0.0)
        if mixed:
            like_2, score_2 = _component(z_2, (one - outliers) * weight, precision_2 * shrink, censored)
        background = outliers * table[BACKGROUND, i]
        total = like_1 + like_2 + background + (dropout_odds if censored else f32(1e-18))
        scratch[2, i] = total if used > 0 else one

        inverse = used / total
        share_1, share_2 = like_1 * inverse, like_2 * inverse  # the posterior
        score_1, score_2 = score_1 * inverse, score_2 * inverse
        size_1, squares_1, n_outliers = (
            size_1 + share_1,
            squares_1 + score_1 * z_1,
            n_outliers + background * inverse,
        )
        n_dropouts += dropout_odds * inverse if censored else f32(0.0)
        by_noise, held = score_1 * precision_1, share_1
        if mixed:
            size_2, squares_2 = size_2 + share_2, squares_2 + score_2 * z_2
            by_noise, held = by_noise + score_2 * precision_2, held + share_2
            widening = SECOND_SHARE * by_noise - score_1 * precision_1
            by_gap += widening
            if varying:
                surplus = share_2 - weight * held
                by_gap_slope += widening * x
                by_odds, by_odds_slope = by_odds + surplus, by_odds_slope + surplus * x
        scratch[0, i], scratch[1, i] = by_noise * shrink, by_noise * noise - (f32(0.0) if censored else held)

    by_sigma_1, by_sigma_2 = (squares_1, squares_2) if censored else (squares_1 - size_1, squares_2 - size_2)
    n = size_1 + size_2 + n_outliers + n_dropouts
    gradient[LOG_SIGMA] += by_sigma_1 + by_sigma_2
    gradient[OUTLIERS] += n_outliers - outliers * (n - n_dropouts)
    gradient[DROPOUT] += n_dropouts - n * dropout_odds / (one + dropout_odds)
    gradient[LOG_RATIO] += 0.5 * (by_sigma_2 - by_sigma_1)
    gradient[ODDS] += by_odds if varying else size_2 - even_weight * (size_1 + size_2)
    gradient[GAP] += by_gap
    gradient[GAP_SLOPE] += by_gap_slope
    gradient[ODDS_SLOPE] += by_odds_slope
    return _sum_of_logs(scratch[2, : table.shape[1]]) - n * np.log1p(np.float64(dropout_odds))


@kernel_step
def _sum_of_logs(values: np.ndarray) -> f32:
    """Of an even number of values, each at least 1e-18. Two share a log, which costs more than a product."""
    first, second, total = values[: len(values) // 2], values[len(values) // 2 :], f32(0.0)
    for i in range(len(first)):
        total += fast_log(first[i] * second[i])
    return total


@kernel_step
def _add_soft_floor(table: np.ndarray, at: np.ndarray, gradient: np.ndarray) -> float:
    """The log likelihood of the larger of a noisy line and a noisy constant. Adds to its gradient."""
    outliers = logistic(at[OUTLIERS])
    precision, floor_precision = fast_exp(-at[LOG_SIGMA]), fast_exp(-at[LOG_FLOOR_SIGMA])
    loglik = by_intercept = by_slope = by_sigma = by_outliers = by_floor = by_floor_sigma = f32(0.0)
    for i in range(table.shape[1]):
        z_line = (table[RESIDUAL, i] - at[INTERCEPT] - at[SLOPE] * table[X, i]) * precision
        z_floor = (table[LEVEL, i] - at[FLOOR]) * floor_precision
        line, floor = normal_pdf(z_line) * precision, normal_pdf(z_floor) * floor_precision
        on_line, on_floor = line * normal_cdf(z_floor), floor * normal_cdf(z_line)
        background = outliers * table[BACKGROUND, i]
        total = (f32(1.0) - outliers) * (on_line + on_floor) + background + f32(1e-20)
        loglik += table[USED, i] * fast_log(total)

        share = (f32(1.0) - outliers) * table[USED, i] / total
        line_score = share * (on_line * z_line * precision - line * floor)
        floor_score = share * (on_floor * z_floor * floor_precision - line * floor)
        by_intercept += line_score
        by_slope += line_score * table[X, i]
        by_sigma += line_score * z_line / precision - share * on_line
        by_floor += floor_score
        by_floor_sigma += floor_score * z_floor / floor_precision - share * on_floor
        by_outliers += table[USED, i] * (background / total - outliers)
    for place, value in enumerate((by_intercept, by_slope, by_sigma, by_outliers)):
        gradient[place] += value
    gradient[FLOOR] += by_floor
    gradient[LOG_FLOOR_SIGMA] += by_floor_sigma
    return float(loglik)
