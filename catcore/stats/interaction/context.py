"""A context, and the columns by which it enters a regression."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catcore.stats.interaction.curves import spline_basis

SIDES = ["low", "high"]
_SMALLEST_SIDE = 0.1
_TAIL = 0.01  # of a number's values at each end are pulled in, so that an age of 999 sets no slope
_LEVEL_KNOTS = 4


@dataclass(frozen=True, eq=False)
class Context:
    """A value for each sample, NaN where missing. With `levels`, the values are places in that list."""

    name: str
    values: np.ndarray
    levels: list[str] | None = None

    @cached_property
    def known(self) -> np.ndarray:
        return np.isfinite(self.values)

    @cached_property
    def cut(self) -> float | None:
        """Where a number is best parted into low and high: the least variance within the two sides."""
        if self.levels is not None:
            return None
        order = np.argsort(self.values[self.known], kind="stable")
        values, scores = self.values[self.known][order], self._score[self.known][order]
        n = len(values)
        if n < 2 or values[0] == values[-1]:
            return float(values[0]) if n else 0.0
        low = np.arange(1, n)
        between = np.cumsum(scores)[:-1] ** 2 / (low * (n - low))
        possible = values[1:] > values[:-1]
        balanced = possible & (np.minimum(low, n - low) >= _SMALLEST_SIDE * n)
        last = int(np.argmax(np.where(balanced if balanced.any() else possible, between, -1)))
        return float(values[last : last + 2].mean())

    @cached_property
    def groups(self) -> np.ndarray:
        """Levels x samples: 1 for a member. A number has the levels low and high."""
        codes = self.values if self.cut is None else np.where(self.known, self.values > self.cut, np.nan)
        return (codes == np.arange(len(self.levels or SIDES))[:, None]).astype(np.float32)

    @cached_property
    def slope_terms(self) -> np.ndarray:
        """What methylation is multiplied by.

        A number enters as a soft step at its cut. That loses little where the slope changes evenly, gains
        where there are two groups, and keeps a few extreme samples from carrying the test.
        """
        if self.levels is not None:
            return self.groups
        high = self.known & (self.values > self.cut)
        middle = (self._score[high].min() + self._score[self.known & ~high].max()) / 2 if high.any() else 0
        return (np.tanh(self._score - middle) * self.known)[None].astype(np.float32)

    @cached_property
    def level_terms(self) -> np.ndarray:
        """What may shift expression. A number does so along a curve, or its square would pass for a slope."""
        if self.levels is not None:
            return self.groups[1:]
        return np.vstack(
            [spline_basis(self._score[None], self.known[None], _LEVEL_KNOTS)[0], self.slope_terms]
        )

    @cached_property
    def _score(self) -> np.ndarray:
        """A number with mean 0 and SD 1, and 0 where it is missing."""
        score, values = np.zeros(len(self.values)), self.values[self.known]
        if len(values):
            ranked, tail = np.sort(values), max(1, int(_TAIL * len(values))) if len(values) > 2 else 0
            values = values.clip(ranked[tail], ranked[-1 - tail])
            score[self.known] = (values - values.mean()) / (values.std() or 1)
        return score
