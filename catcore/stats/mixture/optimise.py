"""BFGS for a table of nested models. It is compiled: scipy's calls cost more than the likelihood."""

from typing import NamedTuple

import numpy as np

from catcore.base.compiled.options import kernel, kernel_step
from catcore.stats.mixture import likelihood as place
from catcore.stats.mixture.likelihood import PARAMETERS, log_posterior

MAX_STEPS = 60
TOLERANCE = 0.02  # in log likelihood: far below any difference that decides between models

# About n times each parameter's sampling variance, which sizes its first step.
_VARIANCES = np.ones(PARAMETERS)
_VARIANCES[[place.LOG_SIGMA, *range(place.SPREAD, PARAMETERS)]] = 0.6
_VARIANCES[[place.GAP, place.GAP_SLOPE, place.LOG_RATIO, place.LOG_BLUR]] = 5.0
_VARIANCES[[place.ODDS, place.ODDS_SLOPE]] = 10.0
_RARE_VARIANCE = 0.2  # of the log odds of strays and dropouts, which are few whatever n
_IN_SIGMAS = np.isin(np.arange(PARAMETERS), [place.INTERCEPT, place.SLOPE, place.GAP, place.GAP_SLOPE])


class Table(NamedTuple):
    """One row for each start of each model."""

    model: np.ndarray
    base: np.ndarray  # the model whose fit it starts from
    free: np.ndarray  # (starts, PARAMETERS) bool
    moves: np.ndarray  # (starts, PARAMETERS): from the base's parameters; lines move in its sigmas
    resumes: np.ndarray  # whether the base's last value and gradient hold for this start too


class Fits(NamedTuple):
    """One row for each model. The last two are undefined until it is fitted."""

    at: np.ndarray  # (models, PARAMETERS) float32
    loglik: np.ndarray  # minus infinity until it is fitted
    inverse: np.ndarray  # (models, PARAMETERS, PARAMETERS): the curvature that BFGS has learnt; 0 where none
    gradient: np.ndarray  # (models, PARAMETERS)


@kernel
def fit_models(
    observed: np.ndarray, censored: np.ndarray, table: Table, starts: np.ndarray, fits: Fits
) -> None:
    """Maximise from each of these starts, and keep the best fit of each model in `fits`."""
    n = observed.shape[1] + censored.shape[1]
    at, free = np.empty(PARAMETERS, np.float32), np.empty(PARAMETERS, np.bool_)
    trial, places = np.empty(PARAMETERS, np.float32), np.empty(PARAMETERS, np.int64)
    inverse, vectors = np.empty((PARAMETERS, PARAMETERS)), np.empty((4, PARAMETERS))
    gradient = np.empty(PARAMETERS)
    for start in starts:
        model, base, size = table.model[start], table.base[start], 0
        sigma = np.exp(fits.at[base, place.LOG_SIGMA])
        for index in range(PARAMETERS):
            at[index] = fits.at[base, index] + table.moves[start, index] * (sigma if _IN_SIGMAS[index] else 1)
            free[index] = table.free[start, index] and (index != place.DROPOUT or censored.shape[1] > 0)
            if free[index]:
                places[size] = index
                size += 1
        is_fitted = fits.loglik[base] > -np.inf
        for row in range(size):
            for column in range(size):
                inverse[row, column] = fits.inverse[base, places[row], places[column]] if is_fitted else 0.0
            if inverse[row, row] == 0.0:
                rare = places[row] == place.STRAY or places[row] == place.DROPOUT
                inverse[row, row] = _RARE_VARIANCE if rare else _VARIANCES[places[row]] / n
        if table.resumes[start] and is_fitted:
            loglik = fits.loglik[base]
            for index in range(PARAMETERS):
                gradient[index] = fits.gradient[base, index]
        else:
            loglik = log_posterior(observed, censored, at, free, gradient)
        search = _Search(free, places[:size], inverse, trial, vectors)
        loglik = _maximise(observed, censored, at, loglik, gradient, search)
        if loglik > fits.loglik[model]:
            fits.loglik[model] = loglik
            for index in range(PARAMETERS):
                fits.at[model, index], fits.gradient[model, index] = at[index], gradient[index]
                for column in range(PARAMETERS):
                    fits.inverse[model, index, column] = 0.0
            for row in range(size):
                for column in range(size):
                    fits.inverse[model, places[row], places[column]] = inverse[row, column]


class _Search(NamedTuple):
    free: np.ndarray
    places: np.ndarray  # of the free parameters, which are the rows of `inverse`
    inverse: np.ndarray
    trial: np.ndarray
    vectors: np.ndarray  # scratch


@kernel_step
def _maximise(
    observed: np.ndarray,
    censored: np.ndarray,
    at: np.ndarray,
    value: float,
    gradient: np.ndarray,
    search: _Search,
) -> float:
    """Move `at` to a local maximum of the log posterior. Keeps `gradient` up, and returns the new `value`."""
    free, places, inverse, trial, vectors = search
    size, gain, trial_gradient = len(places), 0.0, vectors[0]
    step, change, scratch = vectors[1, :size], vectors[2, :size], vectors[3, :size]
    for index in range(PARAMETERS):
        trial[index] = at[index]
    for _ in range(MAX_STEPS):
        longest, promised = 1.0, 0.0
        for row in range(size):
            step[row] = 0.0
            for column in range(size):
                step[row] += inverse[row, column] * gradient[places[column]]
            longest = max(longest, abs(step[row]))
            promised += 0.5 * step[row] * gradient[places[row]]
        if promised < TOLERANCE and gain < 5 * TOLERANCE:
            break
        length = 1.0 / longest
        for _ in range(8):
            for row in range(size):
                step[row] *= length
                trial[places[row]] = at[places[row]] + step[row]
            gain = log_posterior(observed, censored, trial, free, trial_gradient) - value
            if gain > 0.0:
                break
            length = 0.3
        if not gain > 0.0:
            break
        value += gain
        for row in range(size):
            at[places[row]] = trial[places[row]]
            change[row] = gradient[places[row]] - trial_gradient[places[row]]
        for index in range(PARAMETERS):
            gradient[index] = trial_gradient[index]
        _update_inverse(inverse, step, change, scratch)
    return value


@kernel_step
def _update_inverse(inverse: np.ndarray, step: np.ndarray, change: np.ndarray, scratch: np.ndarray) -> None:
    size = len(step)
    curvature = bend = 0.0
    for row in range(size):
        scratch[row] = 0.0
        for column in range(size):
            scratch[row] += inverse[row, column] * change[column]
        curvature += step[row] * change[row]
        bend += scratch[row] * change[row]
    if curvature > 1e-9:
        for row in range(size):
            along = ((1.0 + bend / curvature) * step[row] - scratch[row]) / curvature
            for column in range(size):
                inverse[row, column] += along * step[column] - step[row] / curvature * scratch[column]
