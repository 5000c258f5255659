"""What needs the whole run: false discovery rates, and from them each pair's pattern."""

import numpy as np
from numpy.typing import ArrayLike


def benjamini_hochberg(p: ArrayLike) -> np.ndarray:
    """The q-value of each p-value. NaN is no test, and stays NaN."""
    p = np.asarray(p, dtype=float)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    ranked = p[order] * len(order) / np.arange(1, len(order) + 1)
    q = np.full(len(p), np.nan)
    q[order] = np.minimum.accumulate(ranked[::-1])[::-1]
    return q


def assign_patterns(shape: ArrayLike, hit_q: ArrayLike, ols_q: ArrayLike, fdr: float) -> np.ndarray:
    """The pattern of each pair; None where it has no shape because it was not fitted."""
    pattern = np.array(shape, dtype=object)
    pattern[[not (isinstance(value, str) and value) for value in pattern]] = None
    hit_q, has_effect = np.asarray(hit_q, dtype=float), np.asarray(ols_q, dtype=float) <= fdr
    pattern[((pattern == "line") | (pattern == "floor")) & ~has_effect] = "none"
    pattern[pattern == "line"] = "linear"
    pattern[(hit_q <= fdr) & (hit_q < 1)] = "heterogeneous"
    return pattern
