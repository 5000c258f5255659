"""The models that a trial compares, and where their fits start."""

import numpy as np

from catcore.analyses.explanations.mixture import (
    GAP,
    LOG_SIGMA,
    MEAN,
    ODDS,
    PREDICTORS,
    Fits,
    Free,
    Rows,
    fit,
)
from catcore.analyses.explanations.terms import CURVE, ONE, OWN, TURNS, X

# One response to methylation, with noise of any shape: two components with one slope.
COMMON: Free = [
    *((predictor, ONE) for predictor in PREDICTORS),
    *((MEAN, column) for column in (X, *CURVE)),
]
# What is added to it: slopes that differ, the candidate's level and spread, and a slope that follows it.
SUBGROUPS: Free = [(GAP, X)]
CANDIDATE: Free = [(predictor, column) for predictor in (MEAN, LOG_SIGMA) for column in OWN]
FOLLOWING: Free = [(MEAN, column) for column in TURNS]


def fit_common(rows: Rows, free: Free) -> Fits:
    """From least squares, with the smaller component on the side to which the noise is skewed."""
    start, noise = _least_squares(rows, free, np.zeros_like(rows.used))
    sigma = np.exp(start[:, LOG_SIGMA, ONE])
    side = np.where((noise * np.abs(noise)).sum(axis=1) < 0, -1, 1)
    start[:, ODDS, ONE] = -1.0
    start[:, LOG_SIGMA, ONE] -= 0.25
    start[:, GAP, ONE] = 1.4 * side * sigma
    start[:, MEAN, ONE] += 0.3 * side * sigma
    return fit(rows, free, start)


def fit_reported(rows: Rows, free: Free, membership: np.ndarray, enough: np.ndarray | float = np.inf) -> Fits:
    """From the reported subgroups: the one whose slope stands out most, against the others."""
    groups = (membership[:, None] == np.arange(membership.max() + 1)[:, None]) * rows.used[:, None]
    x, sizes = rows.design[:, [X]], groups.sum(axis=2, keepdims=True) + 1e-6
    centred = groups * (x - (groups * x).sum(axis=2, keepdims=True) / sizes)
    trends = (centred @ rows.residual[:, :, None])[:, :, 0] ** 2 / ((centred * centred).sum(axis=2) + 1e-6)
    second = groups[np.arange(len(groups)), trends.argmax(axis=1)]
    start, _ = _least_squares(rows, free, (second - 0.5) * rows.used)
    start[:, ODDS, ONE] = np.log((second.sum(axis=1) + 1) / ((rows.used - second).sum(axis=1) + 1))
    return fit(rows, free, start, enough)


def score_opened(rows: Rows, free: Free, common: Fits, enough: np.ndarray) -> np.ndarray:
    """From the fit with a common slope, with its lines turned apart either way."""
    twice = np.tile(np.arange(len(enough)), 2)
    start = common.coefficients[twice]
    start[:, GAP, X] = np.repeat([0.8, -0.8], len(enough)) * np.exp(start[:, LOG_SIGMA, ONE])
    start[:, MEAN, X] -= 0.5 * np.tanh(start[:, ODDS, ONE] / 2) * start[:, GAP, X]
    return fit(rows.take(twice), free, start, enough[twice]).score.reshape(2, -1).max(axis=0)


def _least_squares(rows: Rows, free: Free, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and residuals, if each sample's `side` of the gap were known."""
    predictors, columns = np.array([(p, column) for p, column in free if p in (MEAN, GAP)]).T
    design = rows.design[:, columns]
    design[:, predictors == GAP] *= side[:, None]
    products = design @ design.mT + np.eye(len(columns))
    solved = np.linalg.solve(products, design @ rows.residual[:, :, None])[:, :, 0]
    noise = rows.residual - (solved[:, None].astype(np.float32) @ design)[:, 0]
    start = np.zeros((len(design), len(PREDICTORS), rows.design.shape[1]))
    start[:, predictors, columns] = solved
    start[:, LOG_SIGMA, ONE] = np.log(1.25 * np.abs(noise).sum(axis=1) / rows.used.sum(axis=1) + 0.01)
    return start, noise
