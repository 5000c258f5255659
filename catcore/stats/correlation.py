"""Standardised rows and Pearson's correlation, where values may be missing. Samples are the last axis."""

import numpy as np

MAX_SDS = 6.0
MIN_SAMPLES = 10  # for a correlation


def standardised(values: np.ndarray, limit: float = MAX_SDS) -> np.ndarray:
    """Rows x samples: each row with mean 0 and SD 1, winsorised, and 0 where it is missing."""
    known = np.isfinite(values)
    centred = np.where(known, values, 0)
    count = np.count_nonzero(known, axis=1, keepdims=True).clip(1).astype(centred.dtype)
    mean = centred.sum(axis=1, keepdims=True) / count
    centred -= known * mean
    sd = np.sqrt(np.einsum("ij,ij->i", centred, centred)[:, None] / count)
    centred /= np.where(sd > 1e-6 * np.abs(mean), sd, np.inf)  # what varies less is rounding error
    return centred.clip(-limit, limit, out=centred).astype(np.float32, copy=False)


def correlations(rows: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Rows x targets: Pearson's r, over the samples in which neither is NaN."""
    x, y = (standardised(own.astype(float), np.inf).astype(float) for own in (rows, targets))
    has_x, has_y = np.isfinite(rows).astype(float), np.isfinite(targets).astype(float)
    n = has_x @ has_y.T
    with np.errstate(divide="ignore", invalid="ignore"):
        mean_x, mean_y = x @ has_y.T / n, has_x @ y.T / n
        variance_x, variance_y = x**2 @ has_y.T / n - mean_x**2, has_x @ y.T**2 / n - mean_y**2
        r = (x @ y.T / n - mean_x * mean_y) / np.sqrt(variance_x * variance_y)
    varies = (n >= MIN_SAMPLES) & (variance_x > 1e-9) & (variance_y > 1e-9)
    return np.where(varies, r.clip(-1, 1), np.nan)
