"""Many mixtures at once, one for each start, and the EM arithmetic that all comparators share."""

import math
from typing import NamedTuple

import numpy as np

from catcore.estimator.layout import Data

_RIDGE = 1e-10  # keeps the normal equations of an empty component solvable


class Problem(NamedTuple):
    design: np.ndarray  # (n, p + 1), with ones first
    y: np.ndarray
    products: np.ndarray  # (n, (p + 1) ** 2): each row's outer product, so that one matmul gives all sums
    n_kept: int
    sigma_floor: float


class Batch(NamedTuple):
    lines: np.ndarray  # (starts, k, p + 1)
    sigmas: np.ndarray  # (starts, k)
    weights: np.ndarray  # (starts, k)
    posterior: np.ndarray  # (starts, k, n), from the step that led here
    kept: np.ndarray  # (starts, n)
    log_likelihood: np.ndarray  # (starts,), likewise
    df: np.ndarray  # (starts,), for mixt

    def take(self, starts: np.ndarray) -> "Batch":
        return Batch(*(field[starts] for field in self))


def new_problem(data: Data, trim: float) -> Problem:
    design = np.column_stack([np.ones(data.n), data.x[:, : data.n].T])
    products = (design[:, :, None] * design[:, None, :]).reshape(data.n, -1)
    n_kept = data.n - math.ceil(round(trim * data.n, 6))
    return Problem(design, data.y[: data.n], products, n_kept, data.sigma_floor)


def random_starts(problem: Problem, k: int, starts: int, rng: np.random.Generator) -> Batch:
    """Each line fits p + 2 random samples; sigma is the robust scale of the distance to the nearest line."""
    n, size = problem.design.shape
    chosen = np.zeros((starts, k, n))
    np.put_along_axis(chosen, rng.integers(n, size=(starts, k, size + 1)), 1.0, axis=2)
    lines = least_squares(problem, chosen)
    scale = 1.48 * np.median(np.abs(residuals(problem, lines)).min(axis=1), axis=1)
    return Batch(
        lines=lines,
        sigmas=np.maximum(scale, problem.sigma_floor)[:, None].repeat(k, axis=1),
        weights=np.full((starts, k), 1.0 / k),
        posterior=np.zeros_like(chosen),
        kept=np.ones((starts, n), bool),
        log_likelihood=np.full(starts, -np.inf),
        df=np.zeros(starts),
    )


def residuals(problem: Problem, lines: np.ndarray) -> np.ndarray:
    starts, k, size = lines.shape
    return problem.y - (lines.reshape(-1, size) @ problem.design.T).reshape(starts, k, -1)


def least_squares(problem: Problem, weights: np.ndarray) -> np.ndarray:
    """The lines for weights of shape (starts, k, n)."""
    starts, k, n = weights.shape
    size = problem.design.shape[1]
    flat = weights.reshape(-1, n)
    gram = (flat @ problem.products).reshape(-1, size, size)
    gram += np.eye(size) * (_RIDGE * gram + 1e-100)
    moments = flat @ (problem.design * problem.y[:, None])
    return np.linalg.solve(gram, moments[:, :, None]).reshape(starts, k, size)


def e_step(batch: Batch, log_density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From log densities of the standardised residuals: the posterior, and each sample's log likelihood."""
    joint = log_density + np.log(batch.weights / batch.sigmas)[:, :, None]
    peak = joint.max(axis=1, keepdims=True)
    posterior = np.exp(np.maximum(joint - peak, -200.0))
    total = posterior.sum(axis=1, keepdims=True)
    return posterior / total, (peak + np.log(total))[:, 0]


def standardised_residuals(problem: Problem, batch: Batch) -> np.ndarray:
    return residuals(problem, batch.lines) / batch.sigmas[:, :, None]


def normal_log_density(standardised: np.ndarray) -> np.ndarray:
    return -0.5 * standardised**2 - 0.5 * math.log(2.0 * math.pi)


def m_step(
    problem: Problem, batch: Batch, membership: np.ndarray, case_weights: np.ndarray, shared: bool
) -> Batch:
    """Least squares with `case_weights` as the weights; one sigma for all components if `shared`."""
    lines = least_squares(problem, case_weights)
    squares = np.einsum("skn,skn->sk", case_weights, residuals(problem, lines) ** 2)
    sizes = membership.sum(axis=2)
    total = sizes.sum(axis=1, keepdims=True)
    variances = (
        np.broadcast_to(squares.sum(axis=1, keepdims=True) / total, sizes.shape)
        if shared
        else squares / sizes
    )
    return batch._replace(
        lines=lines, sigmas=np.maximum(np.sqrt(variances), problem.sigma_floor), weights=sizes / total
    )
