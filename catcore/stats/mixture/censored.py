"""The lines that a screen reports for a gene with a detection floor.

CAT chooses K and the outliers on values that are imputed below the floor. EM then refits its lines with
those samples censored.
"""

import math
from dataclasses import replace

import numpy as np

from catcore.estimator import Fit
from catcore.estimator.api import fit_for_screen
from catcore.estimator.settings import DEFAULTS
from catcore.stats.mixture import likelihood, refit
from catcore.stats.mixture.block import Model
from catcore.stats.mixture.competing_models import best_straight
from catcore.stats.mixture.impute_censored import impute_residuals
from catcore.stats.mixture.p_value import PROMISING
from catcore.stats.mixture.scaled_pair import SAMPLE, PairUnits, X
from catcore.stats.mixture.subgroups import SUPPORT
from catcore.stats.mixture.verdict import Tested

EM_STEPS = 60
MIN_OBSERVED_SHARE = 0.1  # of a component's samples must lie above the floor, and `SUPPORT` too


def fit_censored(
    x: np.ndarray, limits: np.ndarray, floored: np.ndarray, tested: Tested, model: Model, seed: int
) -> Fit:
    """`limits` is expression, or for a `floored` sample the most that it can be."""
    fitted, pair = tested.fitted, tested.fitted.pair
    at = fitted.at(best_straight(fitted) if tested.p < PROMISING else "common")
    hidden = impute_residuals(pair.censored, pair.n_censored, at).astype(float)
    units, table, completed = pair.units, pair.censored[:, : pair.n_censored], limits.copy()
    imputed = units.level + units.slope * table[X].astype(float) + units.scale * hidden
    completed[table[SAMPLE].astype(int)] = imputed
    dropouts = 1 / (1 + math.exp(-at[likelihood.DROPOUT]))
    k_max = model.k_max
    while True:
        first = fit_for_screen(x, completed, k_max, model.method, seed)
        fit = _censor(first, x, limits, floored, units, max(dropouts, 0.01))
        seen = ~floored @ fit.posterior
        if fit.k == 1 or (seen >= np.maximum(SUPPORT, MIN_OBSERVED_SHARE * fit.weights * fit.n)).all():
            return fit
        k_max = fit.k - 1


def _censor(
    fit: Fit, x: np.ndarray, limits: np.ndarray, floored: np.ndarray, units: PairUnits, dropouts: float
) -> Fit:
    """A sample at the floor that no line can explain is a dropout, and is flagged as an outlier."""
    seen, hidden = (~(floored | fit.outliers)).nonzero()[0], floored.nonzero()[0]
    rows, slope_unit = np.concatenate([seen, hidden]), units.scale / units.x_scale
    columns = (x[rows] - units.x_centre) / units.x_scale, (limits[rows] - units.level) / units.scale
    points = refit.Points(*(column.astype(np.float32) for column in (*columns, floored[rows])), len(seen))  # type: ignore[call-arg]
    slopes = fit.slopes[:, 0]
    levels = (fit.intercepts + slopes * units.x_centre - units.level) / units.scale
    lines = np.array([levels, slopes / slope_unit, fit.sigmas / units.scale, fit.weights]).T.copy()
    shares, settings = np.empty((fit.k, len(rows)), np.float32), DEFAULTS[fit.method]
    pooling = DEFAULTS["fast-cat"].pseudo_samples
    options = refit.EmOptions(
        EM_STEPS, pooling, dropouts, learn_outliers=True, parallel=False, from_shares=False
    )
    refit.refit_lines(points, lines, shares, options)

    # Components are rows here: numpy is slow along a short last axis.
    posterior, outliers = fit.posterior.T.copy(), fit.outliers.copy()
    evidence = shares + 1e-12 * posterior.take(rows, axis=1)
    for whole, own in zip(posterior, evidence / evidence.sum(axis=0), strict=True):
        whole[rows] = own
    outliers[hidden] = settings.robust & (shares[:, len(seen) :].sum(axis=0) < 0.5)
    order = lines[:, refit.SLOPE].argsort(kind="stable")
    levels, slopes, sigmas, weights = lines[order].T
    posterior = posterior[order].T.copy()
    return replace(
        fit,
        intercepts=units.level + units.scale * levels - slopes * slope_unit * units.x_centre,
        slopes=(slopes * slope_unit)[:, None],
        sigmas=sigmas * units.scale,
        weights=weights.copy(),
        labels=posterior.argmax(axis=1),
        outliers=outliers,
        posterior=posterior,
    )
