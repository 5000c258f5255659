"""Columns that say the same as another, such as age and days to birth, or a site and its ICD code."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from catcore.stats.variable import Variable

MIN_OVERLAP = 0.9
MIN_CORRELATION = 0.99
# Of the samples outside a column's commonest level, the share whose level the other column may miss.
MAX_MISMATCH = 0.02
COLUMNS_PER_BLOCK = 128
SCREENED_PAIRS = 2000


def find_duplicates(phenotypes: list[Variable], wanted: frozenset[str]) -> dict[str, str]:
    """For each duplicate, the column that stands for it: a wanted one, else the fullest, else the first."""
    columns = [_ranked(phenotype) for phenotype in phenotypes]
    columns.sort(key=lambda one: (one.name not in wanted, -one.known.sum(), _is_recoded(one)))
    originals: dict[str, str] = {}
    for one, places in zip(columns, _possible_originals(columns), strict=True):
        kept = (columns[place] for place in places if columns[place].name not in originals)
        if one.name not in wanted and (original := next((o for o in kept if _repeats(one, o)), None)):
            originals[one.name] = original.name
    return originals


def _possible_originals(columns: list[Variable]) -> Iterator[np.ndarray]:
    """For each column, the earlier ones that resemble it. Matrix products screen all pairs, and leniently.

    Numbers resemble each other by their correlation. Otherwise, by tying the same pairs of samples.
    """
    if not columns:
        return
    values, numeric = np.array([one.values for one in columns]), np.array([not one.levels for one in columns])
    first, second = np.random.default_rng(0).integers(values.shape[1], size=(2, SCREENED_PAIRS))
    differences = (values[:, first] - values[:, second])[:, first != second]  # columns x pairs of samples
    tied, apart = (differences == 0).astype(np.float32), (abs(differences) > 0).astype(np.float32)
    signs = np.nan_to_num(np.sign(differences)).astype(np.float32)
    for start in range(0, len(columns), COLUMNS_PER_BLOCK):
        own, earlier = slice(start, start + COLUMNS_PER_BLOCK), slice(start + COLUMNS_PER_BLOCK)
        both_tied, both_apart = tied[own] @ tied[earlier].T, apart[own] @ apart[earlier].T
        discordant = tied[own] @ apart[earlier].T + apart[own] @ tied[earlier].T
        alike = np.where(
            numeric[own, None] & numeric[earlier],
            abs(signs[own] @ signs[earlier].T) >= both_apart / 2,  # Goodman and Kruskal's gamma
            discordant <= 2 + np.minimum(both_tied, both_apart) / 2,
        )
        yield from (np.flatnonzero(row[:place]) for place, row in enumerate(alike, start))


def _is_recoded(phenotype: Variable) -> bool:
    return any(mark in phenotype.name.lower() for mark in ("birth", "icd", "code"))


def _ranked(phenotype: Variable) -> Variable:
    if phenotype.levels is not None:
        return phenotype
    return Variable(phenotype.name, pd.Series(phenotype.values).rank().to_numpy())


def _repeats(one: Variable, other: Variable) -> bool:
    both = one.known & other.known
    if both.sum() < MIN_OVERLAP * one.known.sum():
        return False
    first, second = one.values[both], other.values[both]
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return False
    if one.levels is None and other.levels is None:
        return bool(abs(np.corrcoef(first, second)[0, 1]) >= MIN_CORRELATION)
    rows, columns = (np.unique(values, return_inverse=True)[1] for values in (first, second))
    counts = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(counts, (rows, columns), 1)
    return _predicts(counts) and _predicts(counts.T)


def _predicts(counts: np.ndarray) -> bool:
    """Whether a sample's row gives its column."""
    n = counts.sum()
    return bool(n - counts.max(axis=1).sum() <= MAX_MISMATCH * (n - counts.sum(axis=0).max()))
