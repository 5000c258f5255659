"""The chi-squared tail. scipy has it, but importing scipy would take longer than a small shard's tests."""

import math

import numpy as np

_erfc = np.vectorize(math.erfc, otypes=[float])


def chi_squared_tail(degrees: np.ndarray | int, statistic: np.ndarray | float) -> np.ndarray:
    """For whole degrees of freedom, as the finite series of Abramowitz and Stegun 26.4.4 and 26.4.5."""
    half = np.maximum(np.asarray(statistic, float), 0) / 2
    degrees = np.asarray(degrees)
    odd = degrees % 2
    with np.errstate(invalid="ignore"):
        tail = odd * _erfc(np.sqrt(half))
    term = np.exp(-half) * np.where(odd, 2 * np.sqrt(half / math.pi), 1)
    for step in range(1, int(degrees.max(initial=0)) // 2 + 1):
        tail = tail + term * (2 * step <= degrees)
        term = term * half / (step + odd / 2)
    return tail
