"""The directions along which a minority of the rows of a matrix stand out."""

from itertools import combinations

import numpy as np

_LINEAR_STEPS, _SPARSE_STEPS = 8, 6
_HALF_WEIGHT_Z = 3.0
_SWEEPS = 3
_SHIFT = 0.8  # of the rows' own noise, taken off at each step so that weak directions converge too


def sparse_directions(
    rows: np.ndarray, weights: np.ndarray, start: np.ndarray, by_sample: bool
) -> np.ndarray:
    """Sets x columns x directions: orthonormal directions for each set of `weights` (sets x rows).

    Rows are noise of variance 1, plus signal. Subspace iteration finds the leading directions. Then rows
    count by how far they stand out, which drops the others' noise. Each set begins at the same random
    `start`, and so owes nothing to a row whose weight is 0.

    If the columns are samples, they are brought to one scale, or each noisy one would be a direction; and
    directions of equal strength are parted. Factors are on one scale, and rotating them only unsettles them.
    """
    weights = (weights / weights.sum(axis=1, keepdims=True).clip(1e-9)).astype(np.float32)
    scale = 1 / np.sqrt(_mean_squares(rows, weights).clip(0.01)) if by_sample else np.ones(1, np.float32)
    directions = np.repeat(np.linalg.qr(start)[0][None], len(weights), axis=0)
    weights = np.ascontiguousarray(weights.T)[:, :, None]

    def project(directions: np.ndarray) -> np.ndarray:
        """Rows x sets x directions. All sets share one product, so the rows are read once."""
        return (rows @ np.hstack(list(scale * directions))).reshape(len(rows), len(directions), -1)

    def pull(loadings: np.ndarray) -> np.ndarray:
        return scale * (loadings.reshape(len(rows), -1).T @ rows).reshape(*loadings.shape[1:], -1).mT

    for _ in range(_LINEAR_STEPS):
        directions = np.linalg.qr(pull(weights * project(directions)) - _SHIFT * directions)[0]
    z = project(directions)
    directions = (
        directions @ np.linalg.eigh((weights * z).transpose(1, 2, 0) @ z.swapaxes(0, 1))[1][:, :, ::-1]
    )
    if by_sample:
        directions = directions @ _quartimax(weights**0.25 * project(directions))
    for _ in range(_SPARSE_STEPS):
        z = project(directions)
        belief = np.square(z * z)
        belief /= belief + _HALF_WEIGHT_Z**4
        weighted = weights * belief
        gain = (weighted * (5 - 4 * belief)).sum(axis=0)[:, None]
        pulled = pull(weighted * z) - _SHIFT * gain * directions
        # A null direction settles on one gene, and must give way to those that many rows share.
        order = np.argsort(-weighted.sum(axis=0), axis=1, kind="stable")
        directions = np.linalg.qr(np.take_along_axis(pulled, order[:, None], axis=2))[0]
    return directions


def matched(directions: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The columns of `directions` in the order and with the signs of their likes in `target`.

    They are not rotated towards it, which would bring back what was held out.
    """
    correlations = directions.T @ target
    free, result = np.abs(correlations), np.empty_like(target)
    for _ in range(target.shape[1]):
        own, other = np.unravel_index(np.argmax(free), free.shape)
        result[:, other] = np.copysign(1, correlations[own, other]) * directions[:, own]
        free[own], free[:, other] = -1, -1
    return result


def _quartimax(z: np.ndarray) -> np.ndarray:
    """For each set, the rotation after which each row loads on as few directions as it can."""
    z = np.ascontiguousarray(z.T)
    rotation = np.repeat(np.eye(len(z), dtype=z.dtype)[:, None], z.shape[1], axis=1)
    for one, other in _SWEEPS * list(combinations(range(len(z)), 2)):
        u, v = z[one] ** 2 - z[other] ** 2, 2 * z[one] * z[other]
        angle = np.arctan2(2 * np.vecdot(u, v), np.vecdot(u, u) - np.vecdot(v, v))[:, None] / 4
        cos, sin = np.cos(angle), np.sin(angle)
        for part in (z, rotation):
            part[one], part[other] = cos * part[one] + sin * part[other], cos * part[other] - sin * part[one]
    return rotation.transpose(1, 2, 0)


def _mean_squares(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Sets x columns x 1, without a second copy of the rows."""
    parts = (weights[:, i : i + 256] @ np.square(rows[i : i + 256]) for i in range(0, len(rows), 256))
    return sum(parts, np.zeros((1, 1), np.float32))[:, :, None]
