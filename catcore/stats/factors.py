"""Hidden factors: the leading principal components of expression, or of methylation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from catcore.stats.bases import orthonormal
from catcore.stats.correlation import standardised

MAX_FACTORS = 10  # more would take true effects away
MIN_GENES = 50
GENES_PER_FACTOR = 20
SAMPLES_PER_FACTOR = 15
MAX_ROWS, MAX_VALUES = 20_000, 40_000_000  # to learn from
_SPARE, _ITERATIONS = 6, 6
_CLIP = 4  # SDs; one wild sample must not become a factor

Product = Callable[[np.ndarray], np.ndarray]  # sets x samples x components, in and out


class Factors(NamedTuple):
    """Scores with mean 0 and SD 1."""

    whole: np.ndarray  # samples x factors
    held_out: np.ndarray  # folds x samples x factors: the same factors, learnt without that fold's rows


def even_sample(names: np.ndarray, usable: np.ndarray, n_samples: int, limit: int = MAX_ROWS) -> np.ndarray:
    """The usable rows, or an even share of very many. They go by name, so a file's order does not matter."""
    rows = np.flatnonzero(usable)
    count = min(len(rows), limit, MAX_VALUES // n_samples)
    return rows[np.argsort(names[rows], kind="stable")][np.arange(count) * len(rows) // max(count, 1)]


def learn_factors(
    values: np.ndarray, folds: np.ndarray, n_folds: int, covariates: np.ndarray, rng: np.random.Generator
) -> Factors:
    """Of what the covariates leave. Overwrites `values`: genes or CpGs x samples, NaN where missing."""
    n_rows, n_samples = values.shape
    count = min(MAX_FACTORS, n_rows // GENES_PER_FACTOR, n_samples // SAMPLES_PER_FACTOR)
    if n_rows < MIN_GENES or not count:
        return Factors(np.empty((n_samples, 0)), np.empty((n_folds, n_samples, 0)))
    known = _known_terms(covariates)
    for first in range(0, n_rows, 256):
        _standardise(values[first : first + 256], known)

    start = rng.standard_normal((n_samples, count + _SPARE)).astype(np.float32)
    whole, *without_fold = _components(_covariance_product(values, folds, n_folds), n_folds, start)[
        :, :, :count
    ]
    whole *= np.where((whole**3).sum(axis=0) < 0, -1, 1)
    held_out = [_align(directions, whole) for directions in without_fold]
    return Factors(whole * n_samples**0.5, np.array(held_out) * n_samples**0.5)


def residuals(values: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """Rows x samples, standardised and less what the covariates (samples x terms) explain."""
    values = values.copy()
    _standardise(values, _known_terms(covariates))
    return values


def _align(directions: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The orthonormal combinations of `directions` that come closest to the columns of `target`."""
    left, _, right = np.linalg.svd(directions.T @ target, full_matrices=False)
    return directions @ left @ right


def _known_terms(covariates: np.ndarray) -> np.ndarray:
    terms = np.vstack(
        [np.ones(len(covariates)), np.nan_to_num(covariates - np.nanmean(covariates, axis=0)).T]
    )
    return orthonormal(terms[None])[0].astype(np.float32)


def _standardise(rows: np.ndarray, known: np.ndarray) -> None:
    rows[:] = standardised(rows, _CLIP)
    rows -= rows @ known.T @ known


def _covariance_product(rows: np.ndarray, folds: np.ndarray, n_folds: int) -> Product:
    """Multiplies by the samples' covariance over each set of rows: all, and all but each fold."""
    n_samples = rows.shape[1]
    if len(rows) > (1 + n_folds) * n_samples:  # then the covariances are smaller than the rows
        covariances = np.zeros((1 + n_folds, n_samples, n_samples), rows.dtype)
        for fold in np.unique(folds):
            own = rows[folds == fold]
            covariances[np.append(True, np.arange(n_folds) != fold)] += own.T @ own
        return lambda scores: covariances @ scores
    used = np.vstack([np.ones(len(rows), bool), folds != np.arange(n_folds)[:, None]])

    def product(scores: np.ndarray) -> np.ndarray:
        """The sets go through one product, since its cost is mostly that of reading `rows`."""
        loadings = (scores.mT.reshape(-1, n_samples) @ rows.T).reshape(len(used), -1, len(rows)) * used[
            :, None
        ]
        return (loadings.reshape(-1, len(rows)) @ rows).reshape(len(used), -1, n_samples).mT

    return product


def _components(product: Product, n_folds: int, start: np.ndarray) -> np.ndarray:
    """Sets x samples x components, by subspace iteration."""
    scores = np.broadcast_to(start, (1 + n_folds, *start.shape))
    for _ in range(_ITERATIONS):
        scores = np.linalg.qr(product(scores))[0]
    return scores @ np.linalg.eigh(scores.mT.astype(np.float64) @ product(scores))[1][:, :, ::-1]
