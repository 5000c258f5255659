"""Orthonormal bases and splines for stacks of small regressions: one matrix a pair."""

import numpy as np


def orthonormal(rows: np.ndarray) -> np.ndarray:
    """Gram-Schmidt on each matrix of a stack. A row that those before it span comes out close to zero."""
    gram = (rows @ rows.mT).astype(np.float64)
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(axis1=1, axis2=2), 1e-20))
    ridge = 1e-5 if rows.dtype == np.float32 else 1e-11
    gram = gram * scale[:, :, None] * scale[:, None, :] + ridge * np.eye(rows.shape[1])
    return (np.linalg.inv(np.linalg.cholesky(gram)) * scale[:, None, :]).astype(rows.dtype) @ rows


def spline_basis(x: np.ndarray, used: np.ndarray, n_knots: int) -> np.ndarray:
    """Pairs x (n_knots - 1) x samples: a centred natural cubic spline, whose first row is the straight line.

    Knots lie midway between the quantiles and even steps. Quantiles alone would leave a methylated minority
    with a straight line, and its bend would pass for a slope of its own.
    """
    steps = np.linspace(0, 1, n_knots)
    ranks = np.rint((0.02 + 0.96 * steps) * (used.sum(axis=1)[:, None] - 1).clip(0)).astype(np.intp)
    quantiles = np.take_along_axis(np.sort(np.where(used, x, np.inf), axis=1), ranks, axis=1)
    quantiles = np.where(np.isfinite(quantiles), quantiles, 0)
    low, width = quantiles[:, :1], quantiles[:, -1:] - quantiles[:, :1]
    width = np.where(width > 0, width, 1)
    knots = (((quantiles - low) / width + steps) / 2).astype(x.dtype)
    knots[:, -1] = 1
    place = (np.where(used, x, low) - low) / width

    beyond = np.maximum(place[:, None] - knots[:, :, None], 0)
    cubes = beyond * beyond * beyond
    bends = (cubes[:, :-1] - cubes[:, -1:]) / (1 - knots[:, :-1, None])
    basis = np.empty(cubes.shape)
    basis[:, 0], basis[:, 1], basis[:, 2:] = 1, place, bends[:, :-1] - bends[:, -1:]
    basis *= used[:, None]
    return orthonormal(basis)[:, 1:].astype(np.float32)
