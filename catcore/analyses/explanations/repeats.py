"""Hits of one gene that repeat one split of the samples."""

import numpy as np

MIN_AGREEMENT = 0.5  # Cramér's V; for two halves, that is three samples in four on the same side


class Splits:
    """The distinct splits of one gene. Hits are offered best first."""

    def __init__(self) -> None:
        self._leads: list[tuple[int, np.ndarray, np.ndarray]] = []

    def lead_of(self, pair_id: int, membership: np.ndarray, posterior: np.ndarray) -> int:
        """The best earlier lead whose split this hit repeats, or else the hit itself."""
        # Where lines overlap, membership is a toss-up and says nothing of the split.
        sureness = np.where(membership >= 0, 2 * posterior - 1, 0).clip(0)
        for lead, theirs, their_sureness in self._leads:
            if agreement(membership, theirs, sureness * their_sureness) >= MIN_AGREEMENT:
                return lead
        self._leads.append((pair_id, membership.copy(), sureness))
        return pair_id


def agreement(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> float:
    """Cramér's V of two weighted memberships: 1 if one split is the other, or divides it further."""
    size = int(max(first.max(), second.max())) + 1
    cells = first.clip(0).astype(int) * size + second.clip(0)
    table = np.bincount(cells, weights, size * size).reshape(size, size)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return 0.0
    excess = (table**2 / np.outer(table.sum(axis=1), table.sum(axis=0))).sum() - 1
    return float(np.sqrt(max(excess, 0) / (min(table.shape) - 1)))
