"""Whether a hit's subgroups are there in other samples, judged from the pair's lines in each cohort.

A small `het_p` is too little, since curves recur too. Being a hit again is too much: that asks the second
cohort to overcome by itself the handicap that a blind search puts on subgroups.
"""

import math
from typing import NamedTuple

import numpy as np

# In penalised 2 log likelihood. It is one parameter's price: the discovery has said that the slopes differ.
ALLOWANCE = 3.0
# Parallel lines and a band of silent samples are subgroups too, so they mimic a hit most closely.
_NO_ALLOWANCE = ("shifted", "floor")
_LEAST_Z = 1.645
# Leans, in degrees. Two of opposite sign that are closer than the first both describe lines that cancel.
_CANCELLING, _ALIKE = 30.0, 20.0
_CLEAR_MINORITY = 0.42

OPPOSITE, ONE_SLOPE = "opposite_direction", "one_slope"


class Fitted(NamedTuple):
    """A pair's components, and the columns of pairs.parquet that judge them."""

    slopes: np.ndarray
    weights: np.ndarray
    slope_difference: float
    slope_difference_se: float
    rival_margin: float
    shape: str

    @property
    def differing(self) -> list[int]:
        """The two components that `slope_difference` lies between, the one with the lower slope first."""
        misses = np.abs(self.slopes - self.slopes[:, None] - self.slope_difference)
        np.fill_diagonal(misses, np.inf)
        return [int(place) for place in np.unravel_index(misses.argmin(), misses.shape)]

    @property
    def lean(self) -> float:
        """Free of units: -45 for a flat and a falling line, 0 for two that cancel, 45 for flat and rising."""
        low, high = self.slopes[self.differing]
        return math.degrees(math.atan2(low + high, high - low))

    @property
    def minority(self) -> int:
        """-1 if the subgroup with the lower slope is clearly the smaller, 1 if the other is, and else 0."""
        low, high = self.weights[self.differing] / self.weights[self.differing].sum()
        return int(high < _CLEAR_MINORITY) - int(low < _CLEAR_MINORITY)


def objection(hit: Fitted, here: Fitted) -> str | None:
    """What, other than chance, keeps `here` from being the discovery's `hit` again."""
    beaten = not here.rival_margin > (0 if here.shape in _NO_ALLOWANCE else -ALLOWANCE)
    if beaten or not here.slope_difference > _LEAST_Z * here.slope_difference_se:
        return here.shape if beaten and here.shape != "line" else ONE_SLOPE
    return None if _same_direction(hit, here) else OPPOSITE


def _same_direction(hit: Fitted, here: Fitted) -> bool:
    """Subgroups have no names that both cohorts share, so they are known by their slopes and their sizes."""
    apart = abs(hit.lean - here.lean)
    if hit.minority * here.minority < 0:
        # Cohorts differ in their mix of patients, but then the slopes alone must leave no doubt.
        return apart < _ALIKE < abs(hit.lean)
    return hit.lean * here.lean > 0 or apart < _CANCELLING
