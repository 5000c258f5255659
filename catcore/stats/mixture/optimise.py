"""Maximises the likelihood by BFGS with a backtracking line search.

It is compiled, since scipy's calls cost more than the likelihood. `fit_models` fits nested models to one
pair, each from the fit of a simpler one. `fit_rows` fits one model to many regressions.
"""

from typing import NamedTuple

import numpy as np

from catcore.base.compiled.options import kernel, kernel_allocating, kernel_step
from catcore.stats.mixture import likelihood as place
from catcore.stats.mixture.likelihood import FIRST_TERM, Samples, log_posterior
from catcore.stats.mixture.scaled_pair import regression_table

MAX_STEPS = 60
TOLERANCE = 0.02  # in log likelihood: far below any difference that decides between models

# About n times each parameter's sampling variance, which sizes its first step. The last two are any term's.
_VARIANCES = np.ones(FIRST_TERM + 2)
_VARIANCES[[place.LOG_SIGMA, place.scale_term(0)]] = 0.6
_VARIANCES[[place.GAP, place.GAP_SLOPE, place.LOG_RATIO, place.LOG_FLOOR_SIGMA]] = 5.0
_VARIANCES[[place.ODDS, place.ODDS_SLOPE]] = 10.0
_RARE_VARIANCE = 0.2  # of the log odds of outliers and dropouts, which are few whatever n
_IN_SIGMAS = np.zeros(FIRST_TERM + 2, bool)
_IN_SIGMAS[[place.INTERCEPT, place.SLOPE, place.GAP, place.GAP_SLOPE, place.mean_term(0)]] = True


class StartTable(NamedTuple):
    """One row for each start of each model."""

    model: np.ndarray
    base: np.ndarray  # the model whose fit it starts from
    free: np.ndarray  # (starts, parameters) bool
    inherited: np.ndarray  # (starts, parameters) bool: those that are free in a base that is fitted
    wanted: np.ndarray  # (starts, parameters) bool: the derivatives to compute, which later models may need
    moves: np.ndarray  # (starts, parameters): from the base's parameters; lines move in its sigmas
    resumes: np.ndarray  # whether the base's last value and gradient hold for this start too


class FitTable(NamedTuple):
    """One row for each model. The last two are undefined until it is fitted."""

    at: np.ndarray  # (models, parameters) float32
    loglik: np.ndarray  # minus infinity until it is fitted
    inverse: np.ndarray  # (models, parameters, parameters): float32: BFGS's inverse Hessian, where free
    gradient: np.ndarray  # (models, parameters)


class _Search(NamedTuple):
    """The state of one maximisation. All but `places`, `inverse` and `vectors` have a cell a parameter."""

    at: np.ndarray  # float32
    gradient: np.ndarray
    trial: np.ndarray  # float32: the point that the line search tries
    trial_gradient: np.ndarray
    places: np.ndarray  # unsigned, for speed: of the free parameters, the rows and columns of `inverse`
    inverse: np.ndarray
    vectors: np.ndarray  # (3, parameters): scratch


@kernel
def fit_models(
    observed: np.ndarray, censored: np.ndarray, table: StartTable, starts: np.ndarray, fits: FitTable
) -> None:
    """Maximise from each of these rows of `table`, and keep the best fit of each model in `fits`."""
    samples, search = _samples(observed, censored), _new_search(fits.at.shape[1])
    at, gradient, places, inverse = search.at, search.gradient, search.places, search.inverse
    for start in starts:
        model, base, wanted = table.model[start], table.base[start], table.wanted[start]
        sigma, inherited = np.exp(fits.at[base, place.LOG_SIGMA]), table.inherited[start]
        is_fitted = fits.loglik[base] > -np.inf
        for index in range(len(at)):
            unit = sigma if _IN_SIGMAS[_kind(index)] else 1.0
            at[index] = fits.at[base, index] + table.moves[start, index] * unit
        size = _start_search(search, samples, table.free[start], 1.0)
        for row in range(size if is_fitted else 0):
            for column in range(size):
                if inherited[places[row]] and inherited[places[column]]:
                    inverse[row, column] = fits.inverse[base, places[row], places[column]]
        if table.resumes[start] and is_fitted:
            loglik = fits.loglik[base]
            for index in range(len(at)):
                gradient[index] = fits.gradient[base, index]
        else:
            loglik = log_posterior(samples, at, wanted, gradient)
        loglik = _maximise(samples, wanted, search, size, loglik, np.inf)
        if loglik > fits.loglik[model]:
            fits.loglik[model] = loglik
            _keep(search, size, fits, model)


@kernel
def fit_rows(
    design: np.ndarray,
    residuals: np.ndarray,
    used: np.ndarray,
    floored: np.ndarray,
    free: np.ndarray,
    at: np.ndarray,
    goals: np.ndarray,
) -> np.ndarray:
    """Move each row of `at` to a maximum, or until it reaches its goal. Returns the log posteriors.

    The first four arguments are those of `regressions.Rows`.
    """
    logliks, search = np.empty(len(at)), _new_search(at.shape[1])
    for row in range(len(at)):
        observed = regression_table(design[row], residuals[row], used[row], floored[row], False)
        censored = regression_table(design[row], residuals[row], used[row], floored[row], True)
        samples = _samples(observed, censored)
        for index in range(at.shape[1]):
            search.at[index] = at[row, index]
        size = _start_search(search, samples, free, np.exp(2.0 * at[row, place.LOG_SIGMA]))
        loglik = log_posterior(samples, search.at, free, search.gradient)
        logliks[row] = _maximise(samples, free, search, size, loglik, goals[row])
        for index in range(at.shape[1]):
            at[row, index] = search.at[index]
    return logliks


@kernel_allocating
def _samples(observed: np.ndarray, censored: np.ndarray) -> Samples:
    return Samples(observed, censored, np.empty((3, max(observed.shape[1], censored.shape[1])), np.float32))


@kernel_allocating
def _new_search(size: int) -> _Search:
    at, trial, places = np.empty(size, np.float32), np.empty(size, np.float32), np.empty(size, np.uint32)
    gradient, trial_gradient = np.empty(size), np.empty(size)
    return _Search(at, gradient, trial, trial_gradient, places, np.empty((size, size)), np.empty((3, size)))


@kernel_step
def _kind(index: int) -> int:
    """A parameter's place in `_VARIANCES` and `_IN_SIGMAS`."""
    return index if index < FIRST_TERM else FIRST_TERM + (index - FIRST_TERM) % 2


@kernel_step
def _start_search(search: _Search, samples: Samples, free: np.ndarray, noise_variance: float) -> int:
    """List the free parameters and guess a diagonal inverse Hessian. Returns how many they are."""
    n, size = samples.observed.shape[1] + samples.censored.shape[1], 0
    for index in range(len(free)):
        if free[index] and (index != place.DROPOUT or samples.censored.shape[1] > 0):
            search.places[size] = index
            size += 1
    for row in range(size):
        kind = _kind(search.places[row])
        for column in range(size):
            search.inverse[row, column] = 0.0
        variance = _VARIANCES[kind] / n * (noise_variance if _IN_SIGMAS[kind] else 1.0)
        search.inverse[row, row] = _RARE_VARIANCE if kind in (place.OUTLIERS, place.DROPOUT) else variance
    return size


@kernel_step
def _keep(search: _Search, size: int, fits: FitTable, model: int) -> None:
    for index in range(len(search.at)):
        fits.at[model, index], fits.gradient[model, index] = search.at[index], search.gradient[index]
    for row in range(size):
        for column in range(size):
            fits.inverse[model, search.places[row], search.places[column]] = search.inverse[row, column]


@kernel_step
def _maximise(
    samples: Samples, wanted: np.ndarray, search: _Search, size: int, value: float, goal: float
) -> float:
    """Climb from `search.at`, whose `value` and gradient are known, and return the value reached."""
    at, gradient, trial, trial_gradient, places, inverse, vectors = search
    step, change, scratch, gain = vectors[0, :size], vectors[1, :size], vectors[2, :size], 0.0
    for index in range(len(at)):
        trial[index] = at[index]
    for _ in range(MAX_STEPS):
        longest, promised = 1.0, 0.0
        for row in range(size):
            step[row] = 0.0
            for column in range(size):
                step[row] += inverse[row, column] * gradient[places[column]]
            longest = max(longest, abs(step[row]))
            promised += 0.5 * step[row] * gradient[places[row]]
        if value >= goal or (promised < TOLERANCE and gain < 5 * TOLERANCE):
            break
        length = 1.0 / longest
        for _ in range(8):
            for row in range(size):
                step[row] *= length
                trial[places[row]] = at[places[row]] + step[row]
            gain = log_posterior(samples, trial, wanted, trial_gradient) - value
            if gain > 0.0:
                break
            length = 0.3
        if not gain > 0.0:
            break
        value += gain
        for row in range(size):
            at[places[row]] = trial[places[row]]
            change[row] = gradient[places[row]] - trial_gradient[places[row]]
        for index in range(len(at)):
            gradient[index] = trial_gradient[index]
        _update_inverse(inverse, step, change, scratch)
    return value


@kernel_step
def _update_inverse(inverse: np.ndarray, step: np.ndarray, change: np.ndarray, scratch: np.ndarray) -> None:
    """BFGS's update, from a `step` and the `change` of the gradient. Skipped where the surface bends up."""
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
            across = step[row] / curvature
            for column in range(size):
                inverse[row, column] += along * step[column] - across * scratch[column]
