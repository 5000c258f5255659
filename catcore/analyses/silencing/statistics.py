"""Is a gene silenced, or activated, at one level of a context? An intersection-union test.

Methylation must differ from the other patients', expression must differ the other way, and the pair's slope
must be negative at equal context and hidden factors. The p-value is the largest of the three (Berger 1982).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from catcore.stats.lines import Terms, adjusted_lines
from catcore.stats.variable import Variable

MIN_DIFFERENCE = 0.1  # in mean beta value
MIN_SAMPLES = 5  # at the level, and among the rest


class Differences(NamedTuple):
    """Pairs x levels: a level's mean less the rest's."""

    n: np.ndarray
    mean: np.ndarray
    difference: np.ndarray
    p: np.ndarray


class Tests(NamedTuple):
    """One entry for each pair and level that passes."""

    pair: np.ndarray
    level: np.ndarray
    n: np.ndarray
    methylation_difference: np.ndarray
    expression_difference: np.ndarray
    slope: np.ndarray
    p: np.ndarray


def level_differences(powers: np.ndarray, context: Variable, least: float = 0) -> Differences:
    """Two-sample t-tests, from the `powers` that `Pairs` holds. A difference under `least` gets a p of 1.

    The error is the larger of Welch's and the pooled one. Alone, Welch's would trust a small level whose
    samples all happen to be unmethylated, and the pooled one a small level with two methylated samples.
    """
    inside = (powers @ context.groups.T).astype(float)
    sides = np.stack([inside, inside.sum(axis=2, keepdims=True) - inside])
    counts, sums, squares = sides.transpose(2, 0, 1, 3)  # each is 2 x pairs x levels
    n = counts.clip(2)
    means = sums / n
    deviations = (squares - sums * means).clip(0)
    welch = (deviations / (n * (n - 1))).sum(axis=0)
    pooled = deviations.sum(axis=0) / (n.sum(axis=0) - 2) * (1 / n).sum(axis=0)
    difference = means[0] - means[1]
    t = np.abs(difference) / np.sqrt(np.maximum(welch, pooled)).clip(1e-12)
    p, tested = np.ones_like(t), (counts.min(axis=0) >= MIN_SAMPLES) & (np.abs(difference) >= least)
    # Welch's degrees of freedom are never fewer than these.
    p[tested] = 2 * stdtr(n.min(axis=0)[tested] - 1, -t[tested])
    return Differences(counts[0].astype(np.int64), means[0], difference, p)


def stands_out(methylation: Differences, rows: np.ndarray) -> np.ndarray:
    """Rows x levels: whether most other patients are in levels that are far enough from it on their own.

    If one subtype of four is methylated, each other one lies below the rest's mean, yet is not activated.
    """
    n, mean, side = methylation.n[rows], methylation.mean[rows], np.sign(methylation.difference[rows])
    away = side[:, :, None] * (mean[:, :, None] - mean[:, None, :]) >= MIN_DIFFERENCE
    return 2 * (away * n[:, None, :]).sum(axis=2) > n.sum(axis=1, keepdims=True) - n


class Pairs(NamedTuple):
    """The last two hold the powers 0, 1 and 2 of what the covariates leave, and 0 for an unused sample."""

    x: np.ndarray  # pairs x samples
    y: np.ndarray
    beta: np.ndarray  # pairs x 3 x samples
    expression: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, beta: np.ndarray, covariates: Terms) -> "Pairs":
        """`x` is methylation on the scale of the lines, and `beta` the same as beta values."""
        used = np.isfinite(x) & np.isfinite(y) & covariates.complete
        residuals = covariates.residuals(np.stack([beta, y], axis=1), used).swapaxes(0, 1)
        return cls(x, y, *(np.stack([used, values, values * values], axis=1) for values in residuals))


def find_silencing(
    pairs: Pairs, context: Variable, adjustments: Sequence[tuple[np.ndarray, Terms]], max_p: float
) -> Tests | None:
    """The tests with p up to `max_p`, if any.

    Each of `adjustments` has the places of some pairs, with their covariates and hidden factors.
    """
    methylation = level_differences(pairs.beta, context, MIN_DIFFERENCE)
    differs = (np.abs(methylation.difference) >= MIN_DIFFERENCE) & (methylation.p <= max_p)
    rows = np.flatnonzero(differs.any(axis=1))
    if not len(rows):
        return None
    expression = level_differences(pairs.expression[rows], context)
    follows = (
        differs[rows]
        & stands_out(methylation, rows)
        & (methylation.difference[rows] * expression.difference < 0)
    )
    p = np.where(follows, np.maximum(methylation.p[rows], expression.p), np.inf)
    left = (p <= max_p).any(axis=1)
    if not left.any():
        return None

    levels = np.where(context.known, context.groups[1:], np.nan).T
    slopes = np.full(len(rows), np.nan)
    for places, adjustment in adjustments:
        if (own := left & np.isin(rows, places)).any():
            lines = adjusted_lines(pairs.x[rows[own]], pairs.y[rows[own]], adjustment.plus(levels))
            slopes[own], p[own] = lines.slope, np.maximum(p[own], lines.p[:, None])
    row, level = passed = np.nonzero((p <= max_p) & (slopes < 0)[:, None])
    n, difference = (part[rows[row], level] for part in (methylation.n, methylation.difference))
    return Tests(rows[row], level, n, difference, expression.difference[passed], slopes[row], p[passed])
