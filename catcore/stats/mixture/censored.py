"""The lines that a screen reports for a gene with a detection floor.

CAT chooses K and the outliers on values that are imputed below the floor. EM then refits its lines with
those samples censored.
"""

import math
import operator

import numpy as np

from catcore.estimator import Fit
from catcore.estimator.api import fit_for_screen
from catcore.estimator.settings import DEFAULTS
from catcore.stats.mixture import likelihood
from catcore.stats.mixture.block import Model
from catcore.stats.mixture.competing_models import best_straight
from catcore.stats.mixture.impute_censored import impute_expression
from catcore.stats.mixture.p_value import PROMISING
from catcore.stats.mixture.refit import EmOptions, refit_censored
from catcore.stats.mixture.subgroups import SUPPORT
from catcore.stats.mixture.verdict import Tested

EM_STEPS = 60
MIN_DROPOUTS = 0.01  # their share when EM starts
_POOLING = DEFAULTS["fast-cat"].pseudo_samples
MIN_OBSERVED_SHARE = 0.1  # of a component's samples must lie above the floor, and `SUPPORT` too


def fit_censored(
    x: np.ndarray, limits: np.ndarray, floored: np.ndarray, tested: Tested, model: Model, seed: int
) -> Fit:
    """`limits` is expression, or for a `floored` sample the most that it can be.

    A sample at the floor that no line can explain is a dropout, and is flagged as an outlier.
    """
    fitted, pair = tested.fitted, tested.fitted.pair
    at = fitted.at(best_straight(fitted) if tested.p < PROMISING else "common")
    completed = impute_expression(limits, pair.censored, pair.n_censored, at, pair.units)
    dropouts = max(1 / (1 + math.exp(-at[likelihood.DROPOUT])), MIN_DROPOUTS)
    options = EmOptions(EM_STEPS, _POOLING, dropouts, learn_outliers=True, parallel=False, from_shares=False)
    k_max = model.k_max
    while True:
        first = fit_for_screen(x, completed, k_max, model.method, seed)
        lines = np.array([first.intercepts, first.slopes[:, 0], first.sigmas, first.weights])
        lines, posterior, labels, is_dropout, observed = refit_censored(
            x, limits, floored, first.outliers, first.posterior, lines, pair.units, options
        )
        intercepts, slopes, sigmas, weights = lines
        needed = (max(SUPPORT, MIN_OBSERVED_SHARE * weight * first.n) for weight in weights.tolist())
        if first.k == 1 or all(map(operator.ge, observed.tolist(), needed)):
            outliers = np.where(floored, is_dropout & DEFAULTS[model.method].robust, first.outliers)
            refitted = intercepts, slopes[:, None], sigmas, weights, labels, outliers, posterior
            return Fit(first.method, first.k, first.bic, *refitted, first.n, first.converged)
        k_max = first.k - 1
