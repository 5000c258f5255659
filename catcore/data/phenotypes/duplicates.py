"""Columns that say the same as another, such as age and days to birth, or a site and its ICD code."""

import numpy as np
import pandas as pd

from catcore.data.phenotypes.values import Phenotype

_LEAST_COVER = 0.9
_LEAST_CORRELATION = 0.99
# Of the samples outside a column's commonest level, the share whose level the other column may miss.
_MOST_MISSED = 0.02


def find_duplicates(phenotypes: list[Phenotype], wanted: frozenset[str]) -> dict[str, str]:
    """For each duplicate, the column that stands for it: a wanted one, else the fullest, else the first."""
    kept: list[Phenotype] = []
    originals = {}
    ranked = [_ranked(phenotype) for phenotype in phenotypes]
    for one in sorted(ranked, key=lambda one: (one.name not in wanted, -one.known.sum(), _is_recoded(one))):
        original = next((other for other in kept if _repeats(one, other)), None)
        if original is None or one.name in wanted:
            kept.append(one)
        else:
            originals[one.name] = original.name
    return originals


def _is_recoded(phenotype: Phenotype) -> bool:
    return any(mark in phenotype.name.lower() for mark in ("birth", "icd", "code"))


def _ranked(phenotype: Phenotype) -> Phenotype:
    if phenotype.levels is not None:
        return phenotype
    return Phenotype(phenotype.name, pd.Series(phenotype.values).rank().to_numpy())


def _repeats(one: Phenotype, other: Phenotype) -> bool:
    both = one.known & other.known
    if both.sum() < _LEAST_COVER * one.known.sum():
        return False
    first, second = one.values[both], other.values[both]
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return False
    if one.levels is None and other.levels is None:
        return bool(abs(np.corrcoef(first, second)[0, 1]) >= _LEAST_CORRELATION)
    rows, columns = (np.unique(values, return_inverse=True)[1] for values in (first, second))
    counts = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(counts, (rows, columns), 1)
    return _predicts(counts) and _predicts(counts.T)


def _predicts(counts: np.ndarray) -> bool:
    """Whether a sample's row gives its column."""
    n = counts.sum()
    return bool(n - counts.max(axis=1).sum() <= _MOST_MISSED * (n - counts.sum(axis=0).max()))
