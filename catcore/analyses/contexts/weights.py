"""Spends the chance of a false call where findings are, so that null contexts cost the others little.

A test's weight follows the number of findings, in the other folds of the genome, of its context and of its
pair's stratum (independent hypothesis weighting). A pair thus has no say in its own weights.
"""

import numpy as np

from catcore.analyses.contexts.folds import N_FOLDS
from catcore.stats.interaction.prescreen import STRATA

_LEVEL = 0.05  # fixed, so that q-values do not depend on `fdr`
_PRIOR_PAIRS = 8  # spread over all contexts, which leaves one that changes a single pair its chance
_PRIOR_RATE_PAIRS = 40
MIN_STRATUM_WEIGHT = 0.3  # lines that cross leave a pair in the lowest stratum
_EDGES = _LEVEL * 10 ** np.linspace(-12, 0, 121)


class PValueHistogram:
    """A histogram of the p-values of each fold, stratum and context."""

    def __init__(self, n_contexts: int) -> None:
        self._pairs = np.zeros((N_FOLDS, len(STRATA) + 1), np.int64)
        self._counts = np.zeros((*self._pairs.shape, n_contexts, len(_EDGES) + 1), np.int64)

    def add_pairs(self, folds: np.ndarray, strata: np.ndarray) -> None:
        np.add.at(self._pairs, (folds, strata), 1)

    def add_tests(self, folds: np.ndarray, strata: np.ndarray, contexts: np.ndarray, p: np.ndarray) -> None:
        np.add.at(self._counts, (folds, strata, contexts, np.searchsorted(_EDGES, p)), 1)

    def weights(self) -> np.ndarray:
        """Folds x strata x contexts. Over a fold, a pair's weights add up to 1 on average."""
        below = (self._counts.sum(axis=0) - self._counts).cumsum(axis=3)[..., :-1]
        pairs = self._pairs.sum(axis=0) - self._pairs
        called = pairs.sum(axis=1)[:, None, None] * _EDGES <= _LEVEL * below.sum(axis=1)
        found = (below * called[:, None]).max(axis=3)

        contexts = found.sum(axis=1) + _PRIOR_PAIRS / max(found.shape[2], 1)
        contexts /= contexts.sum(axis=1, keepdims=True)
        expected = (pairs + 1) / (pairs + 1).sum(axis=1, keepdims=True)
        rates = found.sum(axis=2) / expected + _PRIOR_RATE_PAIRS
        mean = (rates * self._pairs).sum(axis=1, keepdims=True) / self._pairs.sum(axis=1, keepdims=True).clip(
            1
        )
        strata = MIN_STRATUM_WEIGHT + (1 - MIN_STRATUM_WEIGHT) * rates / mean.clip(1)
        return strata[:, :, None] * contexts[:, None]


def within_pairs(pairs: np.ndarray, weighted_p: np.ndarray) -> np.ndarray:
    """Benjamini-Hochberg among each pair's own tests. The least result is Simes's p for the pair."""
    order = np.lexsort((weighted_p, pairs))
    ranks = np.arange(len(order)) - np.searchsorted(pairs[order], pairs[order])
    adjusted = np.minimum(weighted_p[order] / (ranks + 1), 1)
    for rank in range(ranks.max(initial=0), 0, -1):
        later = np.flatnonzero(ranks == rank)
        adjusted[later - 1] = np.minimum(adjusted[later - 1], adjusted[later])
    return adjusted[np.argsort(order)]
