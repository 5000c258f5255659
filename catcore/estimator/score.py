"""The likelihood that ranks starts and enters the BIC: Student components over a flat background.

It covers every core sample, flagged or not, so fits that trim different samples stay comparable.
"""

import math
from typing import NamedTuple

import numpy as np

from catcore.base.compiled.arithmetic import fast_log
from catcore.base.compiled.options import kernel_inline, kernel_step
from catcore.estimator.layout import LINE, SIGMA, WEIGHT, Data, Work, copy_mixture
from catcore.estimator.lines import NO_SUMS, add_sample, add_up, compute_residuals, least_squares, move_line
from catcore.estimator.settings import Settings
from catcore.estimator.steps import set_weights_and_sigmas

# With df + 1 a power of two, the Student density needs squaring only, and no exp or log.
NOISE_DF = (31, 7, 3, 1)
# The density at 0 of Student's t, by its degrees of freedom.
_STUDENT_HEIGHT = np.array(
    [
        np.nan,
        *(math.gamma((df + 1) / 2) / math.gamma(df / 2) / math.sqrt(df * math.pi) for df in range(1, 32)),
    ]
)
SCORE, SIGMAS, LINES = 1, 2, 4
_MIN_FLAT_SHARE = 0.002
_RESCALE_ITERATIONS = 8
# What a component pays in log likelihood for each sample that it lacks: for the least weight, and for a
# line and a sigma to be determined at all.
_LIGHT_COST = 5.0
_DEGENERATE_COST = 30.0


class Background(NamedTuple):
    """Where samples come from that belong to no line."""

    density: float  # in standardised units
    max_share: float


class Noise(NamedTuple):
    df: int
    flat_share: float
    background: Background


BIC_BACKGROUND = Background(0.14, 0.1)


@kernel_step
def search_background(k: int) -> Background:
    """The background under which starts compete.

    The more components, the thicker it must be, or it pays to spend one on outliers; but a thick one
    swallows small subgroups, and would bias the BIC. A lone line may leave out up to half the samples.
    """
    return Background(0.10 + 0.04 * min(k, 3), 0.1 if k > 1 else 0.5)


@kernel_inline
def _power(base: float, df: int, least: float) -> float:
    """`base` to the power (df + 1) / 2. `least` keeps that above 1e-15, as denormal numbers are slow."""
    power = base if base > least else least
    power = power * power if df >= 3 else power
    power = power * power if df >= 7 else power
    return (power * power) * (power * power) if df >= 31 else power


@kernel_inline
def _add_density(
    x: np.ndarray, y: np.ndarray, mixture: np.ndarray, component: int, df: int, share: float, work: Work
) -> None:
    """Adds a component's density to `work.total`, and leaves its residuals and unscaled case weights.

    Each caller's `df` is a constant, so each gets a loop with only the squarings that it needs.
    """
    real, line, sigma = y.dtype.type, mixture[component, LINE:], mixture[component, SIGMA]
    residuals, weights, total = work.residuals[component], work.case_weights[component], work.total
    height = real(_STUDENT_HEIGHT[df] * share * mixture[component, WEIGHT] / sigma)
    curvature, one = real(1.0 / (df * sigma * sigma)), real(1.0)
    least = real(1e-15 if df == 1 else 3e-8 if df == 3 else 2e-4 if df == 7 else 0.12)
    intercept, slope = real(line[0]), real(line[1])
    if x.ndim > 1:
        compute_residuals(x, y, line, residuals)
    for i in range(total.size):
        if x.ndim == 1:  # a screen's hot loop, in one pass
            residuals[i] = y[i] - intercept - slope * x[i]
        base = one / (one + curvature * residuals[i] * residuals[i])
        density = height * _power(base, df, least)
        weights[i] = density * base
        total[i] += density


@kernel_step
def _update_component(
    x: np.ndarray, core: np.ndarray, mixture: np.ndarray, component: int, df: int, work: Work, job: int
) -> None:
    """The M-step. A sample's case weight is its posterior over 1 + r r / (df sigma^2), for its residual r."""
    residuals, weights, total = work.residuals[component], work.case_weights[component], work.total
    line, weight, squares = mixture[component, LINE:], 0.0, 0.0
    if x.ndim == 1:  # a screen's hot loop, in one pass
        sums = NO_SUMS
        for i in range(total.size):
            sums = add_sample(sums, weights[i] * core[i] / total[i], x[i], residuals[i])
        weight, squares = np.float64(sums[0]), np.float64(sums[5])
        left = move_line(sums, line, work.gram) if job & LINES else 0.0
    else:
        for i in range(total.size):
            weights[i] *= core[i] / total[i]
            weight, squares = weight + weights[i], squares + weights[i] * residuals[i] * residuals[i]
        left = least_squares(x, weights, residuals, line, work.gram) if job & LINES else 0.0
    size = work.sizes[component] = weight + squares / (df * mixture[component, SIGMA] ** 2) + 1e-9
    # Dividing by the case weights, not the size, has the same fixed point and gets there sooner.
    work.variances[component] = left * (df + 1.0) / df / size if job & LINES else squares / (weight + 1e-9)


@kernel_step
def student_step(data: Data, mixture: np.ndarray, noise: Noise, work: Work, job: int) -> float:
    """One step of EM on the core samples, of which `job` names the parts that are wanted.

    SCORE returns the log likelihood before the step. SIGMAS leaves `work.sizes` and `work.variances` for
    `set_weights_and_sigmas`, and LINES also moves the lines.
    """
    real, total, share = data.y.dtype.type, work.total, 1.0 - noise.flat_share
    background = real(noise.flat_share * noise.background.density)
    for i in range(total.size):
        total[i] = background
    for component in range(mixture.shape[0]):
        if noise.df == 31:
            _add_density(data.x, data.y, mixture, component, 31, share, work)
        elif noise.df == 7:
            _add_density(data.x, data.y, mixture, component, 7, share, work)
        elif noise.df == 3:
            _add_density(data.x, data.y, mixture, component, 3, share, work)
        else:
            _add_density(data.x, data.y, mixture, component, 1, share, work)
    log_likelihood = real(0.0)
    if job & SCORE:
        for i in range(total.size):
            log_likelihood += data.core[i] * fast_log(np.float32(total[i]))
    if job != SCORE:
        for component in range(mixture.shape[0]):
            _update_component(data.x, data.core, mixture, component, noise.df, work, job)
    return np.float64(log_likelihood)


@kernel_step
def next_flat_share(data: Data, background: Background, work: Work) -> float:
    """The share of the core samples that the components left to the background in the last M-step."""
    share = 1.0 - add_up(work.sizes) / data.n_core
    return min(max(share, _MIN_FLAT_SHARE), background.max_share)


@kernel_step
def shortfall(data: Data, mixture: np.ndarray, work: Work, settings: Settings) -> float:
    """The penalty on components that had too few samples in the last M-step.

    Remote samples on a component's line count towards the least weight: the far end of a small, steep
    subgroup is sparse, and so mostly remote.
    """
    real = data.y.dtype.type
    least = settings.min_weight * add_up(work.sizes)
    cost = 0.0
    for component in range(mixture.shape[0]):
        size, remote = work.sizes[component], real(0.0)
        if size < least:
            residuals, limit = work.residuals[component], real(settings.cutoff * mixture[component, SIGMA])
            for i in range(data.n):
                remote += (real(1.0) - data.core[i]) * real(abs(residuals[i]) < limit)
        cost += _LIGHT_COST * max(least - size - remote, 0.0) + _DEGENERATE_COST * max(
            data.p + 2.0 - size, 0.0
        )
    return cost


@kernel_step
def log_prior(mixture: np.ndarray, settings: Settings) -> float:
    """The log prior of the weights and sigmas, which is 0 where all components have the same."""
    k = mixture.shape[0]
    balance, precision = 1.0, 0.0
    for component in range(k):
        precision += 1.0 / (k * mixture[component, SIGMA] ** 2)
    for component in range(k):
        balance *= k * mixture[component, WEIGHT] / (mixture[component, SIGMA] * math.sqrt(precision))
    return settings.pseudo_samples * math.log(balance + 1e-300)


@kernel_step
def rescale(mixture: np.ndarray, old_df: float, new_df: float, target: np.ndarray) -> None:
    """Copy a mixture, with the sigmas at which another noise law has about the same shape."""
    copy_mixture(mixture, target)
    for component in range(mixture.shape[0]):
        target[component, SIGMA] *= (1.0 + 0.6 / old_df) / (1.0 + 0.6 / new_df)


@kernel_step
def robust_score(
    data: Data, mixture: np.ndarray, background: Background, work: Work, settings: Settings, enough: float
) -> float:
    """The penalised log likelihood of the mixture's lines under the noise law that suits them best.

    It is only rough if it falls far short of `enough`.
    """
    # Each law starts with a part of the flagged samples in its background: less, the heavier its tails.
    flagged = max(1.0 - add_up(work.kept) / data.n_core, 0.005)
    best = -np.inf
    for df in NOISE_DF:
        noise = Noise(df, min(flagged * df / (df + 4.0), background.max_share), background)
        best = max(best, _score_law(data, mixture, noise, max(best, enough), work, settings))
    return best


@kernel_step
def _score_law(
    data: Data, mixture: np.ndarray, noise: Noise, to_beat: float, work: Work, settings: Settings
) -> float:
    """The score under one noise law, by EM on all but the lines. Gives up when far behind `to_beat`."""
    rescaled = work.rescaled
    rescale(mixture, np.inf, noise.df, rescaled)
    score = -np.inf
    for _ in range(_RESCALE_ITERATIONS):
        previous = score
        score = student_step(data, rescaled, noise, work, SCORE | SIGMAS) + log_prior(rescaled, settings)
        gain = score - previous
        if gain < 1e-4 * data.n or score + 5.0 * gain < to_beat:
            break
        set_weights_and_sigmas(data, rescaled, work, settings)
        noise = Noise(noise.df, next_flat_share(data, noise.background, work), noise.background)
    return score - shortfall(data, rescaled, work, settings)
