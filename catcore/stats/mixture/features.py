"""The statistic of a pair, and the features that set its distribution under permutation.

No feature depends on which residual goes with which methylation value, so none can see an effect.
"""

import math
from typing import NamedTuple

import numpy as np

from catcore.base.compiled.arithmetic import fast_decay
from catcore.base.compiled.options import kernel, kernel_step
from catcore.base.compiled.random import next_below
from catcore.stats.mixture.impute_censored import impute_residuals
from catcore.stats.mixture.likelihood import SLOPE
from catcore.stats.mixture.scaled_pair import RESIDUAL, ScaledPair, X, padded
from catcore.stats.mixture.statistic import FLAT, PADDING, TwoLines, fit_noise, slope_statistic

f32 = np.float32

FEATURES = (
    *("samples", "x skew", "x kurtosis", "x tail"),
    *("noise gap", "noise sigma ratio", "noise weight", "noise variance", "noise gain", "outliers"),
    *("skew", "kurtosis", "shoulders", "score variance", "score information", "score kurtosis"),
    *("mixed statistic", "mixed slope gap", "mixed level gap"),
)
_N_FEATURES = len(FEATURES)
_GOLDEN = (5**0.5 - 1) / 2


class Exchangeable(NamedTuple):
    """Methylation in rising order, and residuals about the common slope. Both are float32 and padded."""

    x: np.ndarray
    residuals: np.ndarray
    n: int


class Observed(NamedTuple):
    statistic: float
    lines: TwoLines  # with free slopes
    noise: TwoLines  # of the residuals alone
    features: np.ndarray


def residuals_to_permute(pair: ScaledPair, at: np.ndarray) -> Exchangeable:
    """About the common slope, whose model has the parameters `at` and imputes the censored samples."""
    imputed = impute_residuals(pair.censored, pair.n_censored, at)
    return Exchangeable(*_merge(pair.observed, pair.n_observed, pair.censored, imputed, at[SLOPE]), pair.n)


@kernel
def _merge(
    observed: np.ndarray, n_observed: int, censored: np.ndarray, imputed: np.ndarray, slope: f32
) -> tuple[np.ndarray, np.ndarray]:
    """X and the residuals of both tables, in order of X."""
    n, seen = n_observed + len(imputed), 0
    x, residuals = np.zeros(padded(n), np.float32), np.full(padded(n), PADDING, np.float32)
    for i in range(n):
        hidden = i - seen
        if seen < n_observed and (hidden == len(imputed) or observed[X, seen] <= censored[X, hidden]):
            x[i], residuals[i] = observed[X, seen], observed[RESIDUAL, seen]
            seen += 1
        else:
            x[i], residuals[i] = censored[X, hidden], imputed[hidden]
        residuals[i] -= slope * x[i]
    return x, residuals


def observe(exchangeable: Exchangeable) -> Observed:
    """The statistic of the residuals as they are paired with methylation, and their features."""
    return Observed(*_observe(*exchangeable, np.sort(exchangeable.residuals)))


@kernel
def _observe(
    x: np.ndarray, residuals: np.ndarray, n: int, ordered: np.ndarray
) -> tuple[float, TwoLines, TwoLines, np.ndarray]:
    scratch = np.zeros(len(x), np.float32)
    noise, loglik = fit_noise(ordered[:n])
    statistic, lines = slope_statistic(x, residuals, noise)

    # The most even pairing shows what free slopes gain from the noise's shape alone, without chance.
    stride = round(n * _GOLDEN)
    while math.gcd(stride, n) > 1:
        stride += 1
    for i in range(len(x)):
        scratch[i] = ordered[(i * stride + n // 2) % n] if i < n else PADDING
    mixed, even = slope_statistic(x, scratch, noise)
    unit = np.sqrt(0.5 * (even.variance_1 + even.variance_2))
    probe = (
        np.arcsinh(mixed),
        np.log1p(abs(even.slope_2 - even.slope_1) / unit),
        np.log1p(abs(even.intercept_2 - even.intercept_1) / unit),
    )
    features = np.empty(_N_FEATURES)
    for index, value in enumerate(_of_methylation(x[:n]) + _of_noise(ordered[:n], noise, loglik) + probe):
        features[index] = value
    return statistic, lines, noise, features


@kernel_step
def _of_methylation(x: np.ndarray) -> tuple:
    n = len(x)
    third = fourth = sixth = f32(0.0)
    for i in range(n):
        cube = x[i] * x[i] * x[i]
        third, fourth, sixth = third + cube, fourth + cube * x[i], sixth + cube * cube
    return np.log(n), np.log1p(abs(third / n)), np.log(fourth / n), np.log(sixth * n / fourth**2)


@kernel_step
def _of_noise(residuals: np.ndarray, noise: TwoLines, loglik: float) -> tuple:
    """The two components, the residuals' moments, and how the score for a gap in slope would behave."""
    n = len(residuals)
    mean_1, mean_2 = f32(noise.intercept_1), f32(noise.intercept_2)
    precision_1, precision_2 = f32(1.0 / noise.variance_1), f32(1.0 / noise.variance_2)
    weight = noise.weight_2
    peak_1 = f32((1.0 - weight) * np.sqrt(precision_1 / (2 * np.pi)))
    peak_2 = f32(weight * np.sqrt(precision_2 / (2 * np.pi)))
    gap = noise.intercept_2 - noise.intercept_1
    within = (1.0 - weight) * noise.variance_1 + weight * noise.variance_2
    variance = within + weight * (1.0 - weight) * gap * gap
    centre, scale = f32(noise.intercept_1 + weight * gap), f32(variance**-0.5)
    outliers = third = fourth = first = single = s_11 = s_12 = s_22 = s_4 = curve_1 = curve_2 = f32(0.0)
    for i in range(n):
        off_1, off_2 = residuals[i] - mean_1, residuals[i] - mean_2
        share_1 = peak_1 * fast_decay(f32(-0.5) * precision_1 * off_1 * off_1)
        share_2 = peak_2 * fast_decay(f32(-0.5) * precision_2 * off_2 * off_2)
        inverse = f32(1.0) / (share_1 + share_2 + FLAT)
        share_1, share_2 = share_1 * inverse, share_2 * inverse
        z = min(max((residuals[i] - centre) * scale, f32(-5.0)), f32(5.0))
        outliers += FLAT * inverse
        first, third, fourth = first + abs(z), third + z * z * z, fourth + z * z * z * z
        single += min(z * z, f32(12.0))
        score_1, score_2 = share_1 * off_1 * precision_1, share_2 * off_2 * precision_2
        s_11, s_12, s_22 = s_11 + score_1 * score_1, s_12 + score_1 * score_2, s_22 + score_2 * score_2
        s_4 += (score_1 * score_1 + score_2 * score_2) ** 2
        curve_1 += share_1 * precision_1 * (off_1 * off_1 * precision_1 - f32(1.0))
        curve_2 += share_2 * precision_2 * (off_2 * off_2 * precision_2 - f32(1.0))
    # What is left of the first component's score, and of its information, once a common slope is fitted.
    spread = s_11 - (s_11 + s_12) ** 2 / (s_11 + 2 * s_12 + s_22 + 1e-9)
    information = (
        s_11
        - curve_1
        - (s_11 + s_12 - curve_1) ** 2 / np.maximum(s_11 + 2 * s_12 + s_22 - curve_1 - curve_2, 1e-9)
    )
    gain = 2 * loglik + n * np.log(2 * np.pi * variance) + single
    side = 1.0 if weight <= 0.5 else -1.0  # puts the smaller component second
    return (
        np.log1p(abs(gap) / np.sqrt(within)),
        side * np.log(noise.variance_2 / noise.variance_1),
        min(weight, 1.0 - weight),
        np.log(variance),
        np.arcsinh(gain / 4),
        np.log(outliers / n + 0.002),
        np.arcsinh(3.0 * third / n) * (1.0 if side * gap >= 0 else -1.0),
        np.log(fourth / n + 1e-3),
        1.0 * first / n,
        np.log(np.maximum(spread, 0.0) * variance + 0.1),
        np.arcsinh(information / (np.maximum(spread, 0.0) + 0.1 / variance)),
        np.log(s_4 * n / (s_11 + s_22 + 1e-9) ** 2 + 0.1),
    )


@kernel
def permuted_statistics(
    exchangeable: Exchangeable, noise: TwoLines, stream: np.ndarray, count: int
) -> np.ndarray:
    """The statistic for `count` permutations of the residuals."""
    residuals, drawn = exchangeable.residuals.copy(), np.empty(count)
    for draw in range(count):
        for i in range(exchangeable.n - 1, 0, -1):
            other = next_below(stream, i + 1)
            residuals[i], residuals[other] = residuals[other], residuals[i]
        drawn[draw] = slope_statistic(exchangeable.x, residuals, noise)[0]
    return drawn
