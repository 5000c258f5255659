"""Tests of many hits' memberships against one phenotype at once.

Hits are the last axis of every array: numpy is slow to sum along a short one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from catcore.stats.variable import Variable


class Association(NamedTuple):
    """One value for each hit. `p` and `effect` are NaN where a single component or level is left.

    `component` and `level` are the cell with the largest Pearson residual; for a number, `component` is the
    one with the highest mean rank.
    """

    n: np.ndarray
    effect: np.ndarray
    p: np.ndarray
    component: np.ndarray
    level: np.ndarray | None


def summands(phenotype: Variable) -> np.ndarray:
    """Terms x samples, whose sums over each component are the test's sufficient statistics.

    The terms of a category mark its levels. Those of a number are 1, the centred mid-rank and its square.
    """
    known = ~np.isnan(phenotype.values)
    if phenotype.levels is not None:
        return (phenotype.values == np.arange(len(phenotype.levels))[:, None]).astype(float)
    _, place, ties = np.unique(phenotype.values[known], return_inverse=True, return_counts=True)
    ranks = np.zeros(len(known))
    ranks[known] = (np.cumsum(ties) - ties / 2)[place] - known.sum() / 2
    return np.stack([known, ranks, ranks**2])


def g_test(counts: np.ndarray) -> Association:
    """The G-test of independence with Williams's correction. `counts` is components x levels x hits.

    The effect is Cramer's V. Pearson's statistic would give far too small a p when a small component meets
    a rare level.
    """
    rows, columns = counts.sum(axis=1), counts.sum(axis=0)
    n = rows.sum(axis=0)
    n_rows, n_columns = (rows > 0).sum(axis=0), (columns > 0).sum(axis=0)
    df = np.where(np.minimum(n_rows, n_columns) > 1, (n_rows - 1) * (n_columns - 1), np.nan)
    expected = rows[:, None] * (columns * _inverse(n))
    inverse = _inverse(expected)

    statistic = 2 * xlogy(counts, counts * inverse).sum(axis=(0, 1))
    sparseness = (n * _inverse(rows).sum(axis=0) - 1) * (n * _inverse(columns).sum(axis=0) - 1)
    p = chdtrc(df, np.maximum(statistic, 0) / (1 + sparseness * _inverse(n) / (6 * df)))

    residuals = ((counts - expected) * np.sqrt(inverse)).reshape(-1, len(n))
    cramers_v = np.sqrt((residuals**2).sum(axis=0) * _inverse(n * (np.minimum(n_rows, n_columns) - 1)))
    component, level = np.divmod(residuals.argmax(axis=0), counts.shape[1])
    return Association(n, np.where(np.isnan(p), np.nan, cramers_v), p, component, level)


def kruskal_wallis(sums: np.ndarray) -> Association:
    """The Kruskal-Wallis test, from components x (count, sum of ranks, sum of squared ranks) x hits.

    Ranks are taken once, over the cohort. Their variance comes from the samples that each hit used, which
    allows both for ties and for the samples that it left out.
    """
    sizes, totals = sums[:, 0], sums[:, 1]
    n = sizes.sum(axis=0)
    correction = totals.sum(axis=0) ** 2 * _inverse(n)
    between = (totals**2 * _inverse(sizes)).sum(axis=0) - correction
    overall = sums[:, 2].sum(axis=0) - correction
    df = (sizes > 0).sum(axis=0) - 1
    # Ranks are halves, so any true spread is far above rounding error.
    explained = np.where((df > 0) & (overall > 0.01), np.clip(between * _inverse(overall), 0, 1), np.nan)
    highest = np.where(sizes > 0, totals * _inverse(sizes), -np.inf).argmax(axis=0)
    return Association(n, np.sqrt(explained), chdtrc(df, (n - 1) * explained), highest, None)


def _inverse(values: np.ndarray) -> np.ndarray:
    return np.divide(1, values, out=np.zeros(values.shape), where=values > 0)
