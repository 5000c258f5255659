"""Initialisation: random starts race under EM, and only the best go on to the algorithm proper."""

from typing import NamedTuple

import numpy as np

from catcore.base.compiled.options import kernel_step
from catcore.estimator.layout import LINE, SIGMA, WEIGHT, Data, Work, copy_vector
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
from catcore.estimator.settings import Settings
from catcore.estimator.steps import e_step, m_step, set_weights_and_sigmas

_START_SIGMA = 0.5  # in standardised units
_START_DF = 3
_START_FLAT_SHARE = 0.03
_SURVIVORS = 8
_SAME_LINE = 0.3  # sigmas within which two starts count as one
_STILL_TO_GAIN = 3.0  # nine leaders in ten gain less score than this after the second heat


class Field(NamedTuple):
    """The starts in a race."""

    mixtures: np.ndarray  # (starts, k, p + 3)
    scores: np.ndarray
    flat_shares: np.ndarray
    dfs: np.ndarray
    order: np.ndarray  # the starts still running, best first


@kernel_step
def race(data: Data, field: Field, work: Work, settings: Settings, stream: np.ndarray, goal: float) -> int:
    """Draw the starts and run the heats. Returns how many finalists lead `field.order`.

    There are none if the leader falls too far short of `goal`, a score for the BIC.
    """
    running = field.scores.size
    for start in range(running):
        _draw_start(data, field.mixtures[start], start % 2 == 1, work, stream)
        field.flat_shares[start], field.dfs[start], field.order[start] = _START_FLAT_SHARE, _START_DF, start
    for heat, places in enumerate((_SURVIVORS, settings.finalists + 1, settings.finalists)):
        for place in range(running):
            if heat > 0 and settings.robust:
                _choose_noise(data, field, field.order[place], work)
            _advance(data, field, field.order[place], work, settings)
        running = _rank(field, running, places)
        if heat == 1 and goal > -np.inf:
            score = robust_score(data, field.mixtures[field.order[0]], BIC_BACKGROUND, work, settings)
            if score + _STILL_TO_GAIN < goal:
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
def _choose_noise(data: Data, field: Field, start: int, work: Work) -> None:
    """Move a start to its most likely noise law: under tails that are too heavy, splitting a line pays."""
    mixture, old_df = field.mixtures[start], field.dfs[start]
    background, best = search_background(len(mixture)), -np.inf
    for df in NOISE_DF:
        rescale(mixture, old_df, df, work.rescaled)
        noise = Noise(df, field.flat_shares[start], background)
        log_likelihood = student_step(data, work.rescaled, noise, work, SCORE)
        if log_likelihood < best:
            break
        best, field.dfs[start] = log_likelihood, df
    rescale(mixture, old_df, field.dfs[start], mixture)


@kernel_step
def _advance(data: Data, field: Field, start: int, work: Work, settings: Settings) -> None:
    """Run a start through one heat of EM, and score it."""
    mixture = field.mixtures[start]
    background, log_likelihood = search_background(len(mixture)), -np.inf
    for left in range(settings.heat_iterations - 1, -1, -1):
        previous = log_likelihood
        if settings.robust:
            noise = Noise(field.dfs[start], field.flat_shares[start], background)
            log_likelihood = student_step(data, mixture, noise, work, LINES if left else LINES | SCORE)
            set_weights_and_sigmas(data, mixture, work, settings)
            field.flat_shares[start] = next_flat_share(data, background, work)
        else:
            log_likelihood = e_step(data, mixture, data.core, work)
            m_step(data, mixture, work.posterior, work, settings)
            if abs(log_likelihood - previous) < settings.tolerance * data.n:
                break
    score = log_likelihood + log_prior(mixture, settings) - shortfall(data, mixture, work, settings)
    field.scores[start] = score if score > -np.inf else -np.inf  # NaN would not sort


@kernel_step
def _rank(field: Field, running: int, places: int) -> int:
    """Bring the best starts to the front, leaving out copies of better ones. Returns how many there are."""
    order, scores = field.order, field.scores
    placed = 0
    while placed < min(places, running):
        best = placed
        for other in range(placed + 1, running):
            if scores[order[other]] > scores[order[best]]:
                best = other
        order[placed], order[best] = order[best], order[placed]
        is_copy = False
        for better in range(placed):
            is_copy |= _same_lines(field.mixtures[order[better]], field.mixtures[order[placed]])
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
