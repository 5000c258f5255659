"""Imputed constants: many values of a gene or CpG tied at one that was written in rather than measured.

Such a constant is a flat line in every pair of its gene, and so looks like a subgroup. It is told from the
ties of rounding, low counts or a floor by a Poisson test against the ties around it.
"""

import math
from typing import NamedTuple

import numpy as np

# The least that a constant holds. Zero is suspect in advance, so fewer ties convict it.
MIN_TIES, MIN_ZEROS, MIN_SHARE = 5, 3, 0.02
# The chance of so many ties, at the rate of ties nearby.
_CHANCE, _CHANCE_AT_ZERO = 1e-5, 1e-3
# A constant stands this many times above the row's other ties. Several (a fill for each batch) stand higher.
_ALONE, _TOGETHER, _MAX_CONSTANTS = 2, 4, 4
# "Nearby" is on each side this many values, and at least this many distinct ones.
_NEAR_VALUES, _NEAR_LEVELS = 20, 3
# Above this many ties a level, the values lie on a coarse grid, where a narrow peak can pass for a constant.
_COARSE_RATE, _FINE_LEVELS, _PEAK_SHARE = 1.0, 10, 0.5
# A zero this near the middle of its row, in standard deviations, is the mean of centred values.
_CENTRED = 0.25
# The lowest values thin out if they are this many times as far apart as the next.
_THINNING = 1.3
# Ratios of a few bisulfite reads pile up on all of these, and a fill on one alone.
_FRACTIONS = np.array([1 / 5, 1 / 4, 1 / 3, 2 / 5, 1 / 2, 3 / 5, 2 / 3, 3 / 4, 4 / 5])


class Imputed(NamedTuple):
    """Masks of the values that stand for a missing one, and of those that stand for `not detected`."""

    filled: np.ndarray
    undetected: np.ndarray
    near_limit: np.ndarray  # measured, but so low that another sample would not have shown it

    def treat(self, values: np.ndarray) -> np.ndarray:
        """Filled values become missing. Undetected ones join the floor, as do those near the limit."""
        values = np.where(self.filled, np.nan, values)
        if self.undetected.any():
            lowest = np.fmin.reduce(values, axis=-1, keepdims=True)
            floor = np.where(self.near_limit, values, lowest).max(axis=-1, keepdims=True)
            values = np.where(self.undetected | self.near_limit, floor, values)
        return values


def without_imputed(values: np.ndarray, methylation: bool = False) -> np.ndarray:
    return find_imputed(values, methylation).treat(values)


def find_imputed(values: np.ndarray, methylation: bool = False, counts: bool = False) -> Imputed:
    """Of one row or many, as the file gave them: a normalisation by sample would untie a fill.

    Ties at the lowest value are a floor, and those at methylation's highest a ceiling. Small counts are
    tied by nature, so among `counts` only the row's mean or median is taken for a fill.
    """
    rows = np.atleast_2d(values)
    filled, undetected, near_limit = np.zeros((3, *rows.shape), bool)
    ordered = np.sort(rows, axis=1)
    for row in _suspects(ordered, methylation):
        present = ordered[row][~np.isnan(ordered[row])]
        for level in _imputed_levels(present, methylation, counts):
            censored = level == 0 and not methylation and not _is_centred(present[present != 0])
            (undetected if censored else filled)[row] |= rows[row] == level
        if n_undetected := int(undetected[row].sum()):
            measured = ~(undetected[row] | filled[row] | np.isnan(rows[row]))
            limit = _common_limit(np.sort(rows[row, measured]), n_undetected)
            near_limit[row] = measured & (rows[row] <= limit)
    return Imputed(*(mask.reshape(np.shape(values)) for mask in (filled, undetected, near_limit)))


def _common_limit(measured: np.ndarray, n_undetected: int) -> float:
    """A detection limit that holds for nearly all samples, from a row's `measured` values in rising order.

    Under one limit the values begin abruptly, and the lowest marks it. Where each sample has its own, they
    thin out, and the undetected ones are not known to lie below the lowest. They do lie below the level
    under which about as many were measured as were missed.
    """
    top = min(n_undetected, len(measured) // 3)
    if (edge := top // 4) < 2:
        return measured[0]
    at_edge, further_up = (
        (measured[edge] - measured[0]) / edge,
        (measured[top] - measured[edge]) / (top - edge),
    )
    return measured[top] if at_edge > _THINNING * further_up else measured[0]


def _suspects(ordered: np.ndarray, methylation: bool) -> np.ndarray:
    """The rows in which a few levels hold far more ties than the rest. Nearly all rows stop here."""
    width = ordered.shape[1]
    if width < MIN_TIES:
        return np.empty(0, int)
    zeros = (ordered[:, 0] < 0) & (np.count_nonzero(ordered == 0, axis=1) >= MIN_ZEROS)
    most_missing = int(np.isnan(ordered).any(axis=0).sum())  # NaN sorts last
    run = max(MIN_TIES, math.ceil(MIN_SHARE * (width - most_missing)))
    lows = ordered[:, : 1 - run]
    tied = np.flatnonzero(((lows == ordered[:, run - 1 :]) & (lows > ordered[:, :1])).any(axis=1))
    if not len(tied):
        return np.flatnonzero(zeros)
    part = ordered[tied]
    is_first = np.ones(part.shape, bool)
    is_first[:, 1:] = part[:, 1:] != part[:, :-1]
    starts = np.flatnonzero(is_first)
    ties, firsts = np.diff(starts, append=part.size), np.flatnonzero(starts % width == 0)
    owner = starts // width
    ties[firsts] = 0
    if methylation:
        ties[part.ravel()[starts] == np.fmax.reduce(part, axis=1)[owner]] = 0
    most = np.maximum.reduceat(ties, firsts)
    n_contenders = np.bincount(owner, _ALONE * ties > most[owner])
    enough = most >= np.maximum(MIN_TIES, MIN_SHARE * np.count_nonzero(~np.isnan(part), axis=1))
    return np.union1d(tied[enough & (n_contenders <= _MAX_CONSTANTS)], np.flatnonzero(zeros))


def _imputed_levels(present: np.ndarray, methylation: bool, counts: bool) -> list[float]:
    levels, ties = np.unique(present, return_counts=True)
    free = np.ones(len(levels), bool)
    free[0], free[-1] = False, len(levels) > 1 and not methylation
    if len(levels) > 2 and ties[0] >= MIN_ZEROS and levels[1] != 0:
        free[1] = False  # Batch correction gives each batch's zeros a floor of their own.
    if methylation:
        simple = np.abs(levels[:, np.newaxis] - _FRACTIONS).min(axis=1) < 5e-4
        free &= ~simple | (_ALONE * (ties[simple].sum() - ties) < ties)
    found: list[int] = []
    # Zero comes first and is set aside, since a row may hold both kinds of constant.
    for index in np.flatnonzero(free & (levels == 0) & (ties >= MIN_ZEROS)).tolist():
        if _is_imputed(levels, ties, index, [], _CHANCE_AT_ZERO, counts):
            found, free[index] = [index], False
    highest = [index for index in np.argsort(-ties, kind="stable")[: _MAX_CONSTANTS + 4] if free[index]]
    heights = [*ties[highest], 1]
    for size in range(min(_MAX_CONSTANTS, len(highest)), 0, -1):
        least = (_ALONE if size == 1 else _TOGETHER) * heights[size]
        group = highest[:size]
        if heights[size - 1] >= max(least, MIN_TIES, MIN_SHARE * len(present)) and all(
            _is_imputed(levels, ties, index, found + group, _CHANCE, counts) for index in group
        ):
            return list(levels[found + group])
    return list(levels[found])


def _is_imputed(
    levels: np.ndarray, ties: np.ndarray, index: int, others: list[int], chance: float, counts: bool
) -> bool:
    """Whether a level holds too many values for its neighbours, the `others` apart."""
    rest = ties.copy()
    rest[[index, *others]] = 0
    if np.count_nonzero(rest == 1) >= _FINE_LEVELS:
        # Among values written this finely, a floor or a ceiling says nothing of how ties arise.
        rest[[0, -1]] = np.minimum(rest[[0, -1]], 1)
    near = np.concatenate([_nearest(rest[:index][::-1]), _nearest(rest[index + 1 :])])
    # With Poisson ties, each value meets `rate` others. One more tied pair is assumed than is seen.
    rate = (near @ (near - 1) + 2) / max(near.sum(), 1)
    beside = [other for other in (index - 1, index + 1) if 0 < other < len(ties) - 1]
    if ties[index] < _ALONE * ties[beside].max(initial=0) or not _is_rare(ties[index] - 1, rate, chance):
        return False
    is_zero = levels[index] == 0
    if rate <= _COARSE_RATE and not counts and (is_zero or np.count_nonzero(near) >= _FINE_LEVELS):
        return True
    around = np.concatenate([ties[:index][-_NEAR_LEVELS:], ties[index + 1 :][:_NEAR_LEVELS]])
    if around.sum() > _PEAK_SHARE * (ties.sum() - ties[index]) or ties[index] < _ALONE * around.max():
        return False
    if not counts and len(levels) >= _NEAR_VALUES and ties[index] >= _TOGETHER * rest.max():
        return True  # No peak stands this far above all other levels of a wide grid.
    return is_zero or _is_average(levels, ties, index, rate)


def _nearest(ties: np.ndarray) -> np.ndarray:
    return ties[: max(_NEAR_LEVELS, int(np.searchsorted(np.cumsum(ties), _NEAR_VALUES)) + 1)]


def _is_rare(count: int, rate: float, chance: float) -> bool:
    """By a geometric bound on the Poisson tail."""
    if count <= rate:
        return False
    term = count * math.log(rate) - rate - math.lgamma(count + 1)
    return term - math.log1p(-rate / (count + 1)) < math.log(chance)


def _is_average(levels: np.ndarray, ties: np.ndarray, index: int, rate: float) -> bool:
    """Whether a level is the mean or the median of the row's other values, as nearly as the grid allows."""
    ties = ties.copy()
    ties[index] = min(ties[index], round(rate))
    rest = np.repeat(levels, ties).astype(np.float64)
    below, above = levels[index - 1], levels[min(index + 1, len(levels) - 1)]
    return any(below <= average <= above for average in (rest.mean(), np.median(rest)))


def _is_centred(rest: np.ndarray) -> bool:
    return min(abs(rest.mean()), abs(np.median(rest))) < _CENTRED * rest.std()
