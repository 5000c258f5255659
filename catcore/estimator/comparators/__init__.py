"""The paper's comparators, in plain numpy, each run from many starts. No screen uses them."""

from collections.abc import Callable

import numpy as np

from catcore.estimator.comparators.batch import Batch, Problem, new_problem, random_starts
from catcore.estimator.comparators.downweighted import MIXT_DF, mixbi_step, mixl_step, mixt_step
from catcore.estimator.comparators.trimmed import cwm_step, tle_step
from catcore.estimator.layout import Data

Step = Callable[[Problem, Batch], Batch]

COMPARATORS: dict[str, Step] = {
    "tle": tle_step,
    "cwm": cwm_step,
    "mixbi": mixbi_step,
    "mixl": mixl_step,
    "mixt": mixt_step,
}
TRIMMING_METHODS = ("tle", "cwm")

_START_ITERATIONS = 10
_FINALISTS = 3
_MAX_ITERATIONS = 500
_TOLERANCE = 1e-3  # the largest change of a coefficient in one iteration, in sigmas
_SAME_ROOT = 0.2  # likewise, between two roots that count as one


def fit_comparator(
    data: Data, k: int, method: str, trim: float, starts: int, seed: int
) -> tuple[np.ndarray, np.ndarray, bool, float, int, float, np.ndarray]:
    """The mixture, its inliers, whether it converged, the terms of its BIC, and its posterior."""
    problem, step = new_problem(data, trim), COMPARATORS[method]
    batch = random_starts(problem, k, starts * k, np.random.default_rng(seed))
    batch = batch._replace(df=np.resize(MIXT_DF, starts * k))
    with np.errstate(all="ignore"):  # a start that degenerates loses on its likelihood
        if method != "mixbi":  # which needs the roots of all starts
            batch, _ = _iterate(problem, batch, step, _START_ITERATIONS)
            batch = batch.take(_by_likelihood(problem, batch)[:_FINALISTS])
        if method == "mixt":
            batch = batch.take(np.arange(len(batch.df)).repeat(len(MIXT_DF)))
            batch = batch._replace(df=np.resize(MIXT_DF, len(batch.df)))
        batch, converged = _iterate(problem, batch, step, _MAX_ITERATIONS)
    best = _modal_root(problem, batch) if method == "mixbi" else _by_likelihood(problem, batch)[0]
    order = np.argsort(batch.lines[best, :, 1], kind="stable")
    mixture = np.column_stack([batch.weights[best], batch.sigmas[best], batch.lines[best]])[order]
    return (
        mixture,
        batch.kept[best],
        bool(converged[best]),
        float(batch.log_likelihood[best]) if np.isfinite(mixture).all() else -np.inf,
        problem.n_kept,
        _count_parameters(method, k, data.p),
        np.ascontiguousarray(batch.posterior[best, order].T),
    )


def _count_parameters(method: str, k: int, p: int) -> int:
    noise = {"tle": k, "cwm": k + k * p * (p + 3) // 2, "mixbi": 1, "mixl": 1, "mixt": 2}[method]
    return k * (p + 1) + (k - 1) + noise


def _iterate(problem: Problem, batch: Batch, step: Step, iterations: int) -> tuple[Batch, np.ndarray]:
    """Step each start until it stands still. Returns the starts in a new order, and which converged."""
    finished = []
    for _ in range(iterations):
        before, batch = batch, step(problem, batch)
        change = np.maximum(
            np.abs(batch.lines - before.lines).max(axis=2), np.abs(batch.sigmas - before.sigmas)
        )
        moving = (change > _TOLERANCE * batch.sigmas).any(axis=1)
        if not moving.all():
            finished.append(batch.take(~moving))
            batch = batch.take(moving)
            if not moving.any():
                break
    whole = Batch(*map(np.concatenate, zip(*finished, batch, strict=True)))
    return whole, np.arange(len(whole.df)) < len(whole.df) - len(batch.df)


def _by_likelihood(problem: Problem, batch: Batch) -> np.ndarray:
    """The starts, best first. Those with a component too small to have a sigma come last."""
    degenerate = batch.weights.min(axis=1) * problem.n_kept < problem.design.shape[1] + 1
    return np.lexsort((-batch.log_likelihood, degenerate))


def _modal_root(problem: Problem, batch: Batch) -> int:
    """The root that most starts reached, as mixbi's authors advise; the likelier of equals."""
    gaps = np.abs(batch.lines[:, None, :, None] - batch.lines[None, :, None, :]).max(axis=4)
    distances = np.maximum(gaps.min(axis=3).max(axis=2), gaps.min(axis=2).max(axis=2))
    votes = (distances < _SAME_ROOT * batch.sigmas[:, :1]).sum(axis=1)
    ranked = _by_likelihood(problem, batch)
    return int(ranked[votes[ranked].argmax()])
