"""Sparse principal components: the directions along which a minority of a matrix's rows stand out.

A row is noise of variance 1, plus signal. Several sets of weights for the rows are solved side by side, so
that the rows are read once. Directions are sets x columns x k, and loadings are rows x sets x k.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

LINEAR_STEPS, SPARSE_STEPS, ROTATION_SWEEPS = 8, 6, 3
HALF_WEIGHT_Z = 3.0  # the loading at which a row is as likely signal as noise
SHIFT = 0.8  # of the noise's variance, taken off at each step so that weak directions converge too


class _Problem(NamedTuple):
    rows: np.ndarray  # rows x columns
    weights: np.ndarray  # rows x sets x 1, adding up to 1 in each set
    scale: np.ndarray  # sets x columns x 1, or one number

    def loadings(self, directions: np.ndarray) -> np.ndarray:
        side_by_side = np.hstack(list(self.scale * directions))
        return (self.rows @ side_by_side).reshape(len(self.rows), len(directions), -1)

    def directions(self, loadings: np.ndarray) -> np.ndarray:
        """The sum of the rows, each times its loading."""
        sums = loadings.reshape(len(self.rows), -1).T @ self.rows
        return self.scale * sums.reshape(*loadings.shape[1:], -1).mT


def sparse_directions(
    rows: np.ndarray, weights: np.ndarray, start: np.ndarray, by_sample: bool
) -> np.ndarray:
    """Orthonormal directions for each set of `weights` (sets x rows).

    Each set begins at the same random `start` (columns x k), and so owes nothing to a row whose
    weight is 0. If the columns are samples, they are brought to one scale, or each noisy one would be a
    direction; and directions of equal strength are rotated apart. Factors need neither.
    """
    weights = (weights / weights.sum(axis=1, keepdims=True).clip(1e-9)).astype(np.float32)
    scale = np.ones(1, np.float32)
    if by_sample:
        scale = 1 / np.sqrt((weights @ np.square(rows))[:, :, None].clip(0.01))
    problem = _Problem(rows, np.ascontiguousarray(weights.T)[:, :, None], scale)
    directions = _subspace_iteration(problem, np.repeat(np.linalg.qr(start)[0][None], len(weights), axis=0))
    if by_sample:
        directions = directions @ _quartimax(problem.weights**0.25 * problem.loadings(directions))
    for _ in range(SPARSE_STEPS):
        directions = _reweight(problem, directions)
    return directions


def _subspace_iteration(problem: _Problem, directions: np.ndarray) -> np.ndarray:
    """The leading eigenvectors, the strongest first."""
    for _ in range(LINEAR_STEPS):
        multiplied = problem.directions(problem.weights * problem.loadings(directions))
        directions = np.linalg.qr(multiplied - SHIFT * directions)[0]
    z = problem.loadings(directions)
    covariance = (problem.weights * z).transpose(1, 2, 0) @ z.swapaxes(0, 1)
    return directions @ np.linalg.eigh(covariance)[1][:, :, ::-1]


def _reweight(problem: _Problem, directions: np.ndarray) -> np.ndarray:
    """A step of FastICA, in which rows count by how far they stand out. That drops the others' noise."""
    z = problem.loadings(directions)
    standing_out = np.square(z * z)
    standing_out /= standing_out + HALF_WEIGHT_Z**4
    weighted = problem.weights * standing_out
    mean_derivative = (weighted * (5 - 4 * standing_out)).sum(axis=0)[:, None]  # of z * standing_out
    moved = problem.directions(weighted * z) - SHIFT * mean_derivative * directions
    # A null direction settles on one gene, and must give way to those that many rows share.
    order = np.argsort(-weighted.sum(axis=0), axis=1, kind="stable")
    return np.linalg.qr(np.take_along_axis(moved, order[:, None], axis=2))[0]


def _quartimax(loadings: np.ndarray) -> np.ndarray:
    """For each set, the rotation after which each row loads on as few directions as it can."""
    z = np.ascontiguousarray(loadings.T)
    rotation = np.repeat(np.eye(len(z), dtype=z.dtype)[:, None], z.shape[1], axis=1)
    for one, other in ROTATION_SWEEPS * list(combinations(range(len(z)), 2)):
        u, v = z[one] ** 2 - z[other] ** 2, 2 * z[one] * z[other]
        angle = np.arctan2(2 * np.vecdot(u, v), np.vecdot(u, u) - np.vecdot(v, v))[:, None] / 4
        cos, sin = np.cos(angle), np.sin(angle)
        for part in (z, rotation):
            part[one], part[other] = cos * part[one] + sin * part[other], cos * part[other] - sin * part[one]
    return rotation.transpose(1, 2, 0)


def matched(directions: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The columns of `directions`, in the order and with the signs of the closest columns of `target`.

    They are not rotated towards it, which would bring back what was held out.
    """
    correlations = directions.T @ target
    free, result = np.abs(correlations), np.empty_like(target)
    for _ in range(target.shape[1]):
        own, other = np.unravel_index(np.argmax(free), free.shape)
        result[:, other] = np.copysign(1, correlations[own, other]) * directions[:, own]
        free[own], free[:, other] = -1, -1
    return result
