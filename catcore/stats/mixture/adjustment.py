"""Removes the covariates' effect from a pair's expression, and leaves its subgroups as they are."""

import numpy as np
from scipy.special import chdtrc

from catcore.stats.covariates import SAMPLES_PER_TERM
from catcore.stats.floor import Floor
from catcore.stats.mixture import likelihood as place
from catcore.stats.mixture import regressions

HUBER = 1.345
INTERACTION_LEVEL = 0.01
MIN_SUBGROUP_EVIDENCE = 15.0  # twice the log likelihood ratio of two slopes: about what the weakest hit has

_ONE_SLOPE = [
    place.INTERCEPT,
    place.SLOPE,
    place.LOG_SIGMA,
    place.DROPOUT,
    place.GAP,
    place.ODDS,
    place.LOG_RATIO,
]


def span(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the centred columns, which may be collinear."""
    centred = columns - columns.mean(axis=0)
    sizes, directions = np.linalg.eigh(centred.T @ centred)
    kept = sizes > max(1e-9 * sizes[-1], 1e-12)
    return centred @ (directions[:, kept] / np.sqrt(sizes[kept]))


def adjust(x: np.ndarray, y: np.ndarray, floor: Floor, covariates: np.ndarray) -> np.ndarray:
    """Expression as it would be at the covariates' mean. `covariates` (samples, terms) comes from `span`.

    Methylation is in the regression, so its own effect is not given to a covariate that it goes with. Where
    covariates change the slope, that is removed too: subgroups that they explain are no discovery.
    """
    n, terms = covariates.shape
    if not terms:
        return y
    scaled = (x - x.mean()) / x.std()
    design = np.column_stack([np.ones(n), scaled, covariates * n**0.5])
    coefficients, scores = _huber(design, y)
    products = design[:, 2:] * scaled[:, None]
    if n >= SAMPLES_PER_TERM * (2 * terms + 2) and _changes_slope(design, span(products), scores):
        design = np.column_stack([design, products])
        starts = np.array([_huber(design, y)[0], np.append(coefficients, np.zeros(terms))])
        coefficients = _within_subgroups(design, y + floor.headroom, floor.samples, starts)
    return y - design[:, 2:] @ coefficients[2:]


def _within_subgroups(
    design: np.ndarray, y: np.ndarray, floored: np.ndarray, starts: np.ndarray
) -> np.ndarray:
    """The coefficients of `design` in a mixture of two lines, if there are two; otherwise `starts[0]`.

    Two studies that hold the same subgroups in different shares differ in their overall slope, but not within
    a subgroup (Simpson's paradox). Removing that difference would pull each subgroup apart.
    """
    residuals = y - design @ starts[0]
    centre, scale = np.median(residuals), residuals.std()
    if not scale > 0:
        return starts[0]
    terms = [place.mean_term(column) for column in range(2, design.shape[1])]
    # Two searches for one slope, with the smaller component on either side. Then four for two slopes: from
    # each of `starts`, with the lines turned apart either way.
    at = np.tile(place.prior_means(design.shape[1]), (6, 1))
    at[:, [place.LOG_SIGMA, place.ODDS, place.DROPOUT]] = -0.3, -0.7, place.FIRST_DROPOUT
    at[:2, place.GAP], at[2:, place.GAP_SLOPE] = (1.4, -1.4), (1.0, -1.0, 1.0, -1.0)
    at[4:, [place.INTERCEPT, place.SLOPE, *terms]] = (starts[1] - starts[0]) / scale
    if not floored.any():
        at[:, place.DROPOUT] = place.prior_means(0)[place.DROPOUT]
    one = (design.T, (residuals - centre) / scale, np.ones(len(y)), floored)
    rows = regressions.Rows(*(np.broadcast_to(array, (len(at), *array.shape)) for array in one))
    common = regressions.fit(rows.take(slice(2)), _ONE_SLOPE + terms, at[:2])
    split = regressions.fit(rows.take(slice(2, None)), [*_ONE_SLOPE, place.GAP_SLOPE, *terms], at[2:])
    if split.score.max() < common.score.max() + MIN_SUBGROUP_EVIDENCE:
        return starts[0]
    return starts[0] + scale * np.append([0, 0], split.coefficients[split.score.argmax(), terms])


def _huber(design: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Huber's regression and its score residuals. It is convex, so it cannot settle on one subgroup."""
    solver = np.linalg.solve(design.T @ design + 1e-9 * np.eye(design.shape[1]), design.T)
    centre = np.median(y)
    coefficients, target = np.zeros(design.shape[1]), y - centre
    scores, quantile = target, int(0.75 * len(y))
    for _ in range(50):
        residuals = target - design @ coefficients
        sizes = np.abs(residuals)
        limit = HUBER * (np.partition(sizes, quantile)[quantile] / 1.15 or sizes.mean())
        scores = np.minimum(np.maximum(residuals, -limit), limit)
        step = solver @ scores
        coefficients += step
        if len(y) * (step @ step) <= 1e-3 * limit**2:
            break
    return coefficients, scores


def _changes_slope(design: np.ndarray, interactions: np.ndarray, scores: np.ndarray) -> bool:
    """A robust score test of all covariate-by-methylation terms."""
    beyond = span(interactions - design @ np.linalg.lstsq(design, interactions, rcond=None)[0])
    variance = scores @ scores / (len(scores) - design.shape[1])
    if not (variance > 0 and beyond.shape[1]):
        return False
    return bool(chdtrc(beyond.shape[1], np.square(beyond.T @ scores).sum() / variance) < INTERACTION_LEVEL)
