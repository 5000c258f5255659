"""One fit with a given number of components, from many random starts.

The starts are pruned by successive halving: all get a short round of EM on a subsample, the better ones
two more on all samples, and only the best go on to the algorithm proper.
"""

from typing import NamedTuple

import numpy as np

from catcore.base.compiled.options import kernel, kernel_allocating, kernel_step
from catcore.estimator.algorithms import cat, cem, em, fast_cat
from catcore.estimator.layout import BLOCK, LINE, SIGMA, WEIGHT, Data, Work, copy_vector, new_work
from catcore.estimator.leverage import readmit
from catcore.estimator.lines import add_up, compute_residuals, random_line
from catcore.estimator.score import (
    BIC_BACKGROUND,
    LINES,
    NOISE_DF,
    SCORE,
    Noise,
    log_prior,
    next_flat_share,
    rescale,
    robust_score,
    search_background,
    shortfall,
    student_step,
)
from catcore.estimator.settings import CAT, CEM, FAST_CAT, Settings
from catcore.estimator.steps import e_step, m_step, set_weights_and_sigmas

_START_SIGMA = 0.5  # in standardised units
_START_DF = 3
_START_FLAT_SHARE = 0.03
_SAME_LINE = 0.3  # sigmas within which two starts count as one
_STILL_TO_GAIN = 3.0  # nine leaders in ten gain less score than this after the second round
# The rounds maximise the score and the algorithm does not, so a finalist seldom ends above its score in them.
_WORTH_FINISHING = 2.0


class Starts(NamedTuple):
    """One row for each start."""

    mixtures: np.ndarray  # (starts, k, p + 3)
    scores: np.ndarray
    flat_shares: np.ndarray
    dfs: np.ndarray  # of its Student noise
    order: np.ndarray  # the starts still running, best first


@kernel
def fit_mixture(
    data: Data, k: int, settings: Settings, seed: np.uint64, goal: float
) -> tuple[np.ndarray, np.ndarray, float, bool]:
    """Returns the mixture, its inliers, the log likelihood for its BIC, and whether it converged.

    A fit that is far from reaching the log likelihood `goal` is stopped early, and has none.
    """
    stream = np.empty(1, np.uint64)
    stream[0] = seed
    work = new_work(data, k, settings.max_rounds)
    count = settings.starts * k
    starts = Starts(
        np.empty((count, k, LINE + data.p + 1)),
        np.empty(count),
        np.empty(count),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
    )
    copy_vector(data.core, work.kept)
    few = _subsample(data, max(settings.first_round_samples, data.n // (2 * BLOCK) * BLOCK))
    _first_round(few, starts, new_work(few, k, 1), settings, stream)
    finalists = _prune_starts(data, starts, work, settings, goal)
    best, best_score, best_converged = starts.mixtures[starts.order[0]], -np.inf, False
    if not finalists:
        return best, work.kept, best_score, False
    kept = np.empty(data.y.size, data.y.dtype)
    copy_vector(data.core, kept)
    for place in range(finalists):
        if settings.robust and starts.scores[starts.order[place]] < best_score + _WORTH_FINISHING:
            break
        mixture = starts.mixtures[starts.order[place]]
        copy_vector(data.core, work.kept)
        if settings.algorithm == FAST_CAT:
            converged = fast_cat(data, mixture, work, settings, stream)
        elif settings.algorithm == CAT:
            converged = cat(data, mixture, work, settings, stream)
        elif settings.algorithm == CEM:
            converged = cem(data, mixture, work, settings)
        else:
            converged = em(data, mixture, work, settings)
        if not settings.robust:
            score = e_step(data, mixture, data.core, work) - shortfall(data, mixture, work, settings)
        elif finalists > 1:
            score = robust_score(data, mixture, search_background(k), work, settings, -np.inf)
        else:
            score = 0.0
        if score > best_score:
            best, best_score, best_converged = mixture, score, converged
            copy_vector(work.kept, kept)
    copy_vector(kept, work.kept)
    if settings.robust:
        best_score = robust_score(data, best, BIC_BACKGROUND, work, settings, -np.inf)
    if data.n_core < data.n and readmit(data, best, work, settings) and settings.algorithm == FAST_CAT:
        em(data, best, work, settings)
    return best, work.kept, best_score, best_converged


@kernel_allocating
def _subsample(data: Data, size: int) -> Data:
    """So many evenly spaced samples, which are enough to tell hopeless starts; or all, if few more."""
    if 2 * data.n < 3 * size:
        return data
    x, y, core = _thin(data.x, data.n, size), _thin(data.y, data.n, size), _thin(data.core, data.n, size)
    return Data(x, y, core, size, int(add_up(core)), data.p, data.sigma_floor)


@kernel_allocating
def _thin(values: np.ndarray, n: int, size: int) -> np.ndarray:
    thinned = np.empty((*values.shape[:-1], size), values.dtype)
    for row in np.ndindex(values.shape[:-1]):
        for i in range(size):
            thinned[(*row, i)] = values[(*row, i * n // size)]
    return thinned


@kernel_step
def _first_round(data: Data, starts: Starts, work: Work, settings: Settings, stream: np.ndarray) -> None:
    for start in range(starts.scores.size):
        _draw_start(data, starts.mixtures[start], start % 2 == 1, work, stream)
        starts.flat_shares[start], starts.dfs[start] = _START_FLAT_SHARE, _START_DF
        starts.order[start] = start
        _advance(data, starts, start, work, settings)


@kernel_step
def _prune_starts(data: Data, starts: Starts, work: Work, settings: Settings, goal: float) -> int:
    """Run the later rounds. Returns how many finalists lead `starts.order`.

    There are none if the leader falls too far short of `goal`, a score for the BIC.
    """
    running = _rank(starts, starts.scores.size, settings.survivors)
    for round_, places in enumerate((settings.finalists + 1, settings.finalists)):
        for place in range(running):
            if settings.robust:
                _choose_noise(data, starts, starts.order[place], work)
            _advance(data, starts, starts.order[place], work, settings)
        running = _rank(starts, running, places)
        if round_ == 0 and goal > -np.inf:
            leader, enough = starts.mixtures[starts.order[0]], goal - _STILL_TO_GAIN
            if robust_score(data, leader, BIC_BACKGROUND, work, settings, enough) < enough:
                return 0
    return running


@kernel_step
def _draw_start(data: Data, mixture: np.ndarray, apart: bool, work: Work, stream: np.ndarray) -> None:
    """Lines through random samples; if `apart`, through ones off the earlier lines, to find small groups."""
    real = data.y.dtype.type
    eligible, residuals = work.members, work.total
    copy_vector(data.core, eligible)
    for component in range(mixture.shape[0]):
        mixture[component, WEIGHT], mixture[component, SIGMA] = 1.0 / mixture.shape[0], _START_SIGMA
        random_line(data, eligible, mixture[component, LINE:], work.chosen, work.gram, stream)
        if apart:
            compute_residuals(data.x, data.y, mixture[component, LINE:], residuals)
            for i in range(eligible.size):
                eligible[i] *= real(1.0) if abs(residuals[i]) > real(2.0 * _START_SIGMA) else real(0.0)
            if add_up(eligible) < max(0.02 * data.n, data.p + 1):
                copy_vector(data.core, eligible)


@kernel_step
def _choose_noise(data: Data, starts: Starts, start: int, work: Work) -> None:
    """Move a start to its most likely noise law: under tails that are too heavy, splitting a line pays."""
    mixture, old_df = starts.mixtures[start], starts.dfs[start]
    background, best = search_background(len(mixture)), -np.inf
    for df in NOISE_DF:
        rescale(mixture, old_df, df, work.rescaled)
        noise = Noise(df, starts.flat_shares[start], background)
        log_likelihood = student_step(data, work.rescaled, noise, work, SCORE)
        if log_likelihood < best:
            break
        best, starts.dfs[start] = log_likelihood, df
    rescale(mixture, old_df, starts.dfs[start], mixture)


@kernel_step
def _advance(data: Data, starts: Starts, start: int, work: Work, settings: Settings) -> None:
    """Run a start through one round of EM, and score it."""
    mixture = starts.mixtures[start]
    background, log_likelihood = search_background(len(mixture)), -np.inf
    for left in range(settings.start_iterations - 1, -1, -1):
        previous = log_likelihood
        if settings.robust:
            noise = Noise(starts.dfs[start], starts.flat_shares[start], background)
            log_likelihood = student_step(data, mixture, noise, work, LINES if left else LINES | SCORE)
            set_weights_and_sigmas(data, mixture, work, settings)
            starts.flat_shares[start] = next_flat_share(data, background, work)
        else:
            log_likelihood = e_step(data, mixture, data.core, work)
            m_step(data, mixture, work.posterior, work, settings)
            if abs(log_likelihood - previous) < settings.tolerance * data.n:
                break
    score = log_likelihood + log_prior(mixture, settings) - shortfall(data, mixture, work, settings)
    starts.scores[start] = score if score > -np.inf else -np.inf  # NaN would not sort


@kernel_step
def _rank(starts: Starts, running: int, places: int) -> int:
    """Bring the best starts to the front, leaving out copies of better ones. Returns how many there are."""
    order, scores = starts.order, starts.scores
    placed = 0
    while placed < min(places, running):
        best = placed
        for other in range(placed + 1, running):
            if scores[order[other]] > scores[order[best]]:
                best = other
        order[placed], order[best] = order[best], order[placed]
        is_copy = False
        for better in range(placed):
            is_copy |= _same_lines(starts.mixtures[order[better]], starts.mixtures[order[placed]])
        if is_copy:
            running -= 1
            order[placed] = order[running]
        else:
            placed += 1
    return placed


@kernel_step
def _same_lines(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether each line of `first` has one in `second` within a fraction of its sigma."""
    for component in range(first.shape[0]):
        nearest = np.inf
        for other in range(second.shape[0]):
            distance = 0.0
            for column in range(LINE, first.shape[1]):
                distance += (first[component, column] - second[other, column]) ** 2
            nearest = min(nearest, distance)
        if nearest > (_SAME_LINE * first[component, SIGMA]) ** 2:
            return False
    return True
