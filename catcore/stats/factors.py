"""Hidden factors: the leading principal components of expression, or of methylation."""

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
    used = np.vstack([np.ones(n_rows, bool), folds != np.arange(n_folds)[:, None]])
    whole, *without_fold = _components(values, used, start)[:, :, :count]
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


def _components(rows: np.ndarray, used: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Sets x samples x components, by subspace iteration, for each set of rows in `used` (sets x rows).

    The sets go through one product, since its cost is mostly that of reading `rows`.
    """

    def loadings(scores: np.ndarray) -> np.ndarray:
        """Sets x components x rows, and 0 for a row that is not in the set."""
        products = scores.mT.reshape(-1, rows.shape[1]) @ rows.T
        return products.reshape(len(used), -1, len(rows)) * used[:, None]

    scores = np.broadcast_to(start, (len(used), *start.shape))
    for _ in range(_ITERATIONS):
        stepped = loadings(scores).reshape(-1, len(rows)) @ rows
        scores = np.linalg.qr(stepped.reshape(len(used), -1, rows.shape[1]).mT)[0]
    squares = np.array([own.astype(np.float64) @ own.T for own in loadings(scores)])
    return scores @ np.linalg.eigh(squares)[1][:, :, ::-1]
