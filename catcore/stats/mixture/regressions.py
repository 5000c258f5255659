"""The likelihood of `likelihood.py` with terms of the caller's own, fitted to many regressions at once.

A model is the list of the parameters that it frees. `mean_term(column)` and `scale_term(column)` are the
coefficients of a column of the design.
"""

from typing import NamedTuple

import numpy as np

from catcore.stats.mixture import likelihood as place
from catcore.stats.mixture.optimise import fit_rows

Free = list[int]


class Rows(NamedTuple):
    """Regressions to fit. The design's first columns are 1 and x, and all have a mean square of about 1."""

    design: np.ndarray  # (rows, columns, samples) float32
    residual: np.ndarray  # (rows, samples) float32, of about unit scale; an upper limit where `floored`
    used: np.ndarray  # (rows, samples) float32: 1 or 0
    floored: np.ndarray  # (rows, samples) bool

    def take(self, rows: np.ndarray | slice) -> "Rows":
        return Rows(*(array[rows] for array in self))


class RowFits(NamedTuple):
    coefficients: np.ndarray  # (rows, parameters) float32
    score: np.ndarray  # (rows,) twice the log of likelihood times prior

    def take(self, rows: np.ndarray) -> "RowFits":
        return RowFits(self.coefficients[rows], self.score[rows])


def fit(rows: Rows, free: Free, start: np.ndarray, enough: np.ndarray | float = np.inf) -> RowFits:
    """Climb from `start` (rows, parameters) to a maximum, or to a score of `enough`."""
    priors = place.prior_means(rows.design.shape[1])
    is_free = np.zeros(len(priors), bool)
    is_free[free] = True
    at, goals = np.where(is_free, start, priors).astype(np.float32), np.full(len(start), enough) / 2
    design, residual, used = (np.ascontiguousarray(array, np.float32) for array in rows[:3])
    logliks = fit_rows(design, residual, used, np.ascontiguousarray(rows.floored), is_free, at, goals)
    return RowFits(at, 2 * logliks)


def least_squares_start(rows: Rows, free: Free, second: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
    """Parameters (rows, parameters) and residuals (rows, samples) by least squares.

    `second` (rows, samples) is 1 for the samples of the second component, if they are taken as known.
    """
    columns = {place.INTERCEPT: 0, place.SLOPE: 1}
    columns |= {place.mean_term(column): column for column in range(rows.design.shape[1])}
    gaps = {} if second is None else {place.GAP: 0, place.GAP_SLOPE: 1}
    places = [index for index in free if index in columns | gaps]
    design = rows.design[:, [(columns | gaps)[index] for index in places]]
    start = np.tile(place.prior_means(rows.design.shape[1]), (len(design), 1))
    if second is not None:
        design[:, np.isin(places, list(gaps))] *= (second - (1 - place.SECOND_SHARE))[:, None]
        start[:, place.ODDS] = np.log((second.sum(axis=1) + 1) / ((rows.used - second).sum(axis=1) + 1))
    products = design @ design.mT + np.eye(len(places))
    start[:, places] = np.linalg.solve(products, design @ rows.residual[:, :, None])[:, :, 0]
    noise = rows.residual - (start[:, None, places] @ design)[:, 0]
    start[:, place.LOG_SIGMA] = np.log(1.25 * np.abs(noise).sum(axis=1) / rows.used.sum(axis=1) + 0.01)
    start[rows.floored.any(axis=1), place.DROPOUT] = place.FIRST_DROPOUT
    return start, noise
