"""The detection floor of a gene: the samples whose expression is only known to be low."""

from typing import NamedTuple

import numpy as np

FEWEST_TIES = 3  # at the lowest value, for it to be a floor
COARSE_SHARE = 0.03  # of the samples tied at the next value up, for it to be a count too small to trust


class Floor(NamedTuple):
    samples: np.ndarray  # bool
    headroom: np.ndarray  # from each of those samples' expression up to the limit; 0 for the others


def find_floor(y: np.ndarray) -> Floor:
    """Samples tied at the lowest value, and at the values just above it that one or two reads give."""
    if np.count_nonzero(y == y.min()) < FEWEST_TIES:
        return Floor(np.zeros(len(y), dtype=bool), np.zeros(len(y)))
    ordered, coarse = np.sort(y), max(COARSE_SHARE * len(y), FEWEST_TIES)
    above = int(ordered.searchsorted(ordered[0], "right"))
    while above < len(y) and above + coarse <= (end := ordered.searchsorted(ordered[above], "right")) < len(
        y
    ):
        above = int(end)
    highest, limit = ordered[above - 1], 0.5 * (ordered[above - 1] + ordered[min(above, len(y) - 1)])
    samples = y <= highest
    return Floor(samples, samples * (limit - y))
