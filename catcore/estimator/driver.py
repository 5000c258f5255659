"""One compiled fit with a given number of components: race the starts, finish the best, score them."""

import numpy as np

from catcore.base.compiled.options import kernel
from catcore.estimator.algorithms import cat, cem, em, fast_cat
from catcore.estimator.layout import LINE, Data, copy_vector, new_work
from catcore.estimator.leverage import readmit
from catcore.estimator.score import BIC_BACKGROUND, robust_score, search_background, shortfall
from catcore.estimator.settings import CAT, CEM, FAST_CAT, Settings
from catcore.estimator.starts import Field, race
from catcore.estimator.steps import e_step

# The race maximises the score and the algorithm does not, so a finalist seldom ends above its score there.
_WORTH_FINISHING = 2.0


@kernel
def fit_mixture(
    data: Data, k: int, settings: Settings, seed: np.uint64, goal: float
) -> tuple[np.ndarray, np.ndarray, float, bool]:
    """Returns the mixture, its inliers, the log likelihood for its BIC, and whether it converged.

    A fit that is far from reaching the log likelihood `goal` is left unfinished.
    """
    stream = np.empty(1, np.uint64)
    stream[0] = seed
    work = new_work(data, k, settings.max_rounds)
    starts = settings.starts * k
    field = Field(
        np.empty((starts, k, LINE + data.p + 1)),
        np.empty(starts),
        np.empty(starts),
        np.empty(starts, np.int64),
        np.empty(starts, np.int64),
    )
    copy_vector(data.core, work.kept)
    finalists = race(data, field, work, settings, stream, goal)
    best, best_score, best_converged = field.mixtures[field.order[0]], -np.inf, False
    kept = np.empty(data.y.size, data.y.dtype)
    copy_vector(data.core, kept)
    for place in range(finalists):
        if settings.robust and field.scores[field.order[place]] < best_score + _WORTH_FINISHING:
            break
        mixture = field.mixtures[field.order[place]]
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
            score = robust_score(data, mixture, search_background(k), work, settings)
        else:
            score = 0.0
        if score > best_score:
            best, best_score, best_converged = mixture, score, converged
            copy_vector(work.kept, kept)
    copy_vector(kept, work.kept)
    if settings.robust:
        best_score = robust_score(data, best, BIC_BACKGROUND, work, settings)
    if data.n_core < data.n and readmit(data, best, work, settings) and settings.algorithm == FAST_CAT:
        em(data, best, work, settings)
    return best, work.kept, best_score, best_converged
