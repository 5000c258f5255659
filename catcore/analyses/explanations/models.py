"""The mixtures that the test of a candidate compares, and where their fits start."""

import numpy as np

from catcore.analyses.explanations.terms import CURVE, OWN, TURNS, X
from catcore.stats.mixture import likelihood as place
from catcore.stats.mixture.likelihood import GAP, GAP_SLOPE, INTERCEPT, LOG_SIGMA, ODDS, SECOND_SHARE, SLOPE
from catcore.stats.mixture.regressions import Free, RowFits, Rows, fit, least_squares_start

# One response to methylation, with noise of any shape: two components with one slope.
COMMON: Free = [INTERCEPT, SLOPE, LOG_SIGMA, GAP, ODDS, place.LOG_RATIO, place.DROPOUT]
COMMON += map(place.mean_term, CURVE)
# What is added to it: slopes that differ, the candidate's level and spread, and a slope that follows it.
SUBGROUPS: Free = [GAP_SLOPE]
CANDIDATE: Free = [*map(place.mean_term, OWN), *map(place.scale_term, OWN)]
FOLLOWING: Free = [*map(place.mean_term, TURNS)]


def fit_common(rows: Rows, free: Free) -> RowFits:
    """From least squares, with the smaller component on the side to which the noise is skewed."""
    start, noise = least_squares_start(rows, free)
    side = np.where((noise * np.abs(noise)).sum(axis=1) < 0, -1, 1)
    start[:, GAP] = 1.4 * side * np.exp(start[:, LOG_SIGMA])
    start[:, LOG_SIGMA] -= 0.25
    start[:, ODDS] = -1.0
    return fit(rows, free, start)


def fit_reported(
    rows: Rows, free: Free, membership: np.ndarray, enough: np.ndarray | float = np.inf
) -> RowFits:
    """From the reported subgroups: the one whose slope stands out most, against the others."""
    groups = (membership[:, None] == np.arange(membership.max() + 1)[:, None]) * rows.used[:, None]
    x, sizes = rows.design[:, [X]], groups.sum(axis=2, keepdims=True) + 1e-6
    centred = groups * (x - (groups * x).sum(axis=2, keepdims=True) / sizes)
    trends = (centred @ rows.residual[:, :, None])[:, :, 0] ** 2 / ((centred * centred).sum(axis=2) + 1e-6)
    second = groups[np.arange(len(groups)), trends.argmax(axis=1)]
    return fit(rows, free, least_squares_start(rows, free, second)[0], enough)


def score_opened(rows: Rows, free: Free, common: RowFits, enough: np.ndarray) -> np.ndarray:
    """From the fit with a common slope, with its lines turned apart either way."""
    scores = []
    for turn in (0.8, -0.8):
        start = common.coefficients.copy()
        start[:, GAP_SLOPE] = turn * np.exp(start[:, LOG_SIGMA])
        weight = 1 / (1 + np.exp(-start[:, ODDS]))
        start[:, SLOPE] -= (weight - 1 + SECOND_SHARE) * start[:, GAP_SLOPE]  # keeps the mean slope
        scores.append(fit(rows, free, start, enough).score)
    return np.maximum(*scores)
