"""A variable: a number or a category for each sample, and the columns by which it enters a regression.

Phenotypes, mutations, programmes, hidden factors and whatever may explain a finding are all of this type.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from catcore.stats.bases import spline_basis

if TYPE_CHECKING:
    import pandas as pd

SIDES = ["low", "high"]  # the levels of a number
MIN_SIDE_SHARE = 0.1
WINSORISED_SHARE = 0.01  # of a number's values at each end, so that an age of 999 sets no slope
LEVEL_KNOTS = 4


def holds_numbers(column: pd.Series) -> bool:
    """True and false are no numbers."""
    return column.dtype.kind in "iuf"


def is_category(column: pd.Series, codes: bool = False) -> bool:
    """Text is a category. So are numbers that take at most two values, or are `codes`, such as a batch's."""
    if codes or not holds_numbers(column):
        return True
    numbers = column.to_numpy(float, na_value=np.nan)
    return len(np.unique(numbers[np.isfinite(numbers)])) <= 2


@dataclass(frozen=True, eq=False)
class Variable:
    """`values` has one entry a sample, NaN where missing. With `levels`, they are places in that list."""

    name: str
    values: np.ndarray
    levels: list[str] | None = None
    kind: str = "phenotype"  # as the results name it: mutation, programme, cpg, copy_number, factor...

    @cached_property
    def known(self) -> np.ndarray:
        return np.isfinite(self.values)

    @property
    def level_names(self) -> list[str]:
        return self.levels or SIDES

    @cached_property
    def cut(self) -> float | None:
        """Where a number is best split into low and high, by Otsu's method. None for a category."""
        if self.levels is not None:
            return None
        order = np.argsort(self.values[self.known], kind="stable")
        values, scores = self.values[self.known][order], self.standardised[self.known][order]
        n = len(values)
        if n < 2 or values[0] == values[-1]:
            return float(values[0]) if n else 0.0
        n_low = np.arange(1, n)
        variance_between = np.cumsum(scores)[:-1] ** 2 / (n_low * (n - n_low))
        possible = values[1:] > values[:-1]
        balanced = possible & (np.minimum(n_low, n - n_low) >= MIN_SIDE_SHARE * n)
        last_low = int(np.argmax(np.where(balanced if balanced.any() else possible, variance_between, -1)))
        return float(values[last_low : last_low + 2].mean())

    @cached_property
    def groups(self) -> np.ndarray:
        """Levels x samples: 1 for a member. A number has the levels low and high."""
        codes = self.values if self.cut is None else np.where(self.known, self.values > self.cut, np.nan)
        return (codes == np.arange(len(self.level_names))[:, None]).astype(np.float32)

    @cached_property
    def contrasted_levels(self) -> list[int]:
        """The levels to set against the rest. Of two, one will do: a number's high, or the smaller group."""
        if len(self.level_names) > 2:
            return list(range(len(self.level_names)))
        return [1 if self.levels is None else int(self.groups.sum(axis=1).argmin())]

    @cached_property
    def standardised(self) -> np.ndarray:
        """A number, winsorised, with mean 0 and SD 1; 0 where it is missing."""
        scores, values = np.zeros(len(self.values)), self.values[self.known]
        if len(values):
            ranked = np.sort(values)
            tail = max(1, int(WINSORISED_SHARE * len(values))) if len(values) > 2 else 0
            values = values.clip(ranked[tail], ranked[-1 - tail])
            scores[self.known] = (values - values.mean()) / (values.std() or 1)
        return scores

    @cached_property
    def slope_terms(self) -> np.ndarray:
        """Terms x samples: what methylation is multiplied by in an interaction.

        A number enters as a soft step at its cut. That loses little where the slope changes evenly, gains
        where there are two groups, and keeps a few extreme samples from carrying the test.
        """
        if self.levels is not None:
            return self.groups
        scores, high = self.standardised, self.known & (self.values > self.cut)
        middle = (scores[high].min() + scores[self.known & ~high].max()) / 2 if high.any() else 0
        return (np.tanh(scores - middle) * self.known)[None].astype(np.float32)

    @cached_property
    def level_terms(self) -> np.ndarray:
        """Terms x samples: the main effect. A number's is a curve, or its square would pass for a slope."""
        if self.levels is not None:
            return self.groups[1:]
        curve = spline_basis(self.standardised[None], self.known[None], LEVEL_KNOTS)[0]
        return np.vstack([curve, self.slope_terms])
