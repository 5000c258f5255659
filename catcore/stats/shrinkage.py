"""Empirical Bayes for z-scores: adaptive shrinkage (Stephens, Biostatistics 2017), on histograms.

A true z is zero, or drawn from one of several normals with either sign. A prior is the weights of these
components, along its last axis. Those centred on zero describe many small effects. Those away from zero
describe a few large ones, which the centred alone would take as a sign of many small ones too.
"""

import numpy as np
from scipy.special import ndtr

_CENTRED_SDS, _SHIFTED_MEANS = np.array([0, 1, 1.4, 2, 2.8, 4, 8, 16]), np.array([3, 4.5, 7, 10, 15])
MEANS, SDS = np.append(0 * _CENTRED_SDS, _SHIFTED_MEANS), np.append(_CENTRED_SDS, _SHIFTED_MEANS / 3)
IS_NULL, IS_LARGE = SDS == 0, np.hypot(MEANS, SDS) >= 2
MIN_Z = 1.96  # a smaller |z| is only counted, and never called
Z_EDGES = np.geomspace(MIN_Z, 16, 22)  # of the histogram of |z|, which also has a bin below and one above
EM_STEPS = 200

_OBSERVED_SDS = np.sqrt(1 + SDS**2)
_SIGNED_MEANS = np.array([MEANS, -MEANS])[:, None]  # 2 x 1 x components
_TAILS = ndtr((_SIGNED_MEANS - np.array([0, *Z_EDGES, np.inf])[:, None]) / _OBSERVED_SDS).sum(axis=0)
_BIN_CHANCES = -np.diff(_TAILS, axis=0)  # bins x components


def z_bins(z: np.ndarray) -> np.ndarray:
    return np.searchsorted(Z_EDGES, np.abs(z), side="right")


def fit_prior(counts: np.ndarray, pseudocounts: np.ndarray, start: np.ndarray | None = None) -> np.ndarray:
    """The prior for each histogram (... x bins), by EM with Dirichlet `pseudocounts` (... x components)."""
    prior = np.where(IS_NULL, 0.5, 0.5 / (len(SDS) - 1)) if start is None else start
    for _ in range(EM_STEPS):
        expected = prior * ((counts / (prior @ _BIN_CHANCES.T)) @ _BIN_CHANCES) + pseudocounts
        prior = expected / expected.sum(axis=-1, keepdims=True)
    return prior


def false_sign_rate(z: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """The local false sign rate: the posterior chance that the effect is zero, or not of the sign of z."""
    size = np.abs(z)[:, None]
    log_density = -np.square((size - _SIGNED_MEANS) / _OBSERVED_SDS) / 2 - np.log(_OBSERVED_SDS)
    posterior = prior * np.exp(log_density - log_density.max(axis=(0, 2), keepdims=True))
    posterior_z = (_SIGNED_MEANS + SDS**2 * size) / (np.where(IS_NULL, 1, SDS) * _OBSERVED_SDS)
    wrong = np.where(IS_NULL, 1, ndtr(-posterior_z))
    return (posterior * wrong).sum(axis=(0, 2)) / posterior.sum(axis=(0, 2))
