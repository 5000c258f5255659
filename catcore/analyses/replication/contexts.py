"""Whether a phenotype changes a pair's slope in other samples as it did in the discovery."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from catcore.analyses.replication.stored import ONE_SLOPE, OPPOSITE, Comparison, Outcome
from catcore.data.phenotypes import RARE_LEVELS
from catcore.data.phenotypes.endpoints import spelling
from catcore.data.phenotypes.names import words
from catcore.data.phenotypes.selection import MIN_LEVEL_SIZE, MIN_SAMPLES
from catcore.stats.interaction import Adjustment, level_lines, slope_test
from catcore.stats.variable import Variable, holds_numbers
from catcore.views.plots.drawing import Drawing, by_lines

# Among the levels that both cohorts have, the discovery must still show a difference to look for.
_MIN_Z = 2.0


class Direction(NamedTuple):
    """The discovery's slope at `level` less that at the other shared levels was `sign` times `effect`."""

    level: int
    sign: float
    effect: float


class Discovered(NamedTuple):
    """A pair of the discovery, with each sample's level (NaN for none) and each level's line."""

    x: np.ndarray
    y: np.ndarray
    groups: np.ndarray
    intercepts: np.ndarray
    slopes: np.ndarray
    errors: np.ndarray


def replicate_changes(
    changes: list[Discovered], x: np.ndarray, y: np.ndarray, context: Variable, adjustment: Adjustment | None
) -> Iterator[Outcome | str]:
    """The one-sided test of each, or why there is none. `x` and `y` have a row for each."""
    test = slope_test(x, y, context, adjustment)
    lines = level_lines(x, y, context, adjustment)
    names = context.level_names
    groups = np.where(context.known, context.groups.argmax(axis=0), np.nan)
    for row, change in enumerate(changes):
        expected = direction(change.slopes, change.errors, context)
        if expected is None:
            yield "levels_not_found"
            continue
        z = expected.sign * test.z[row, expected.level]
        effect = expected.sign * against_the_rest(lines.slopes[row], lines.errors[row])[0][expected.level]
        if np.isnan(z + effect):
            yield "no_slope"
            continue
        comparison = Comparison(
            _drawing(change.x, change.y, change.groups, names, change.intercepts, change.slopes),
            _drawing(x[row], y[row], groups, names, lines.intercepts[row], lines.slopes[row]),
        )
        # The test allows for a curve and the lines do not. Both must point the discovery's way.
        fault = None if min(z, effect) > 0 else OPPOSITE if max(z, effect) < 0 else ONE_SLOPE
        p = 1.0 if fault else max(float(ndtr(-z)), 1e-300)
        yield Outcome(p, int(test.n[row]), effect, expected.effect, comparison, fault, context.name)


def _drawing(
    x: np.ndarray,
    y: np.ndarray,
    groups: np.ndarray,
    names: list[str],
    intercepts: np.ndarray,
    slopes: np.ndarray,
) -> Drawing:
    group = np.where(np.isnan(x + groups), -1, groups).astype(np.int8)
    return by_lines(x, y, group, names, intercepts, slopes)


def counterpart(name: str, levels: list[str] | None, table: pd.DataFrame) -> Variable | str:
    """This cohort's column in the discovery's levels, or the status that says why there is none."""
    names = [name] if name in table else [other for other in table if words(other) == words(name)]
    if len(names) != 1:
        return "phenotype_not_found"
    column = table[names[0]]
    if levels is None and not holds_numbers(column):
        return "phenotype_unusable"
    values = coded(column, levels)
    if levels is not None:
        codes, sizes = np.unique(values[~np.isnan(values)], return_counts=True)
        values = np.where(np.isin(values, codes[sizes >= MIN_LEVEL_SIZE]), values, np.nan)
    known = values[~np.isnan(values)]
    if len(known) < MIN_SAMPLES or np.ptp(known) == 0:
        return "levels_not_found" if levels and column.nunique() > 1 else "phenotype_unusable"
    return Variable(names[0], values, levels)


def coded(column: pd.Series, levels: list[str] | None) -> np.ndarray:
    """Numbers as they are, or else places in `levels`. The pool of rare levels is a cohort's own."""
    if levels is None:
        numbers = column.to_numpy(float, na_value=np.nan)
        return np.where(np.isfinite(numbers), numbers, np.nan)
    places = {spelling(level): place for place, level in enumerate(levels) if level != RARE_LEVELS}
    places |= {level: place for place, level in enumerate(levels) if level != RARE_LEVELS}
    return np.array(
        [
            np.nan if pd.isna(value) else places.get(value, places.get(spelling(value), np.nan))
            for value in column
        ]
    )


def direction(slopes: np.ndarray, errors: np.ndarray, context: Variable) -> Direction | None:
    """From the discovery's lines: the level that stood out most. None if this cohort cannot show that."""
    if context.levels is None:
        gap = slopes[1] - slopes[0]
        return Direction(1, float(np.sign(gap)), abs(gap)) if np.isfinite(gap) else None
    gaps, z = against_the_rest(slopes, errors)
    if np.isnan(z).all():
        return None
    level, shared = int(np.nanargmax(np.abs(z))), context.groups.any(axis=1)
    if (np.isfinite(z) & ~shared).any():
        gaps, z = against_the_rest(np.where(shared, slopes, np.nan), errors)
        if not abs(z[level]) >= _MIN_Z:
            return None
    return Direction(level, float(np.sign(gaps[level])), abs(gaps[level]))


def against_the_rest(slopes: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each level's slope less the others' weighted mean, and that in standard errors. NaN without both."""
    known = np.isfinite(slopes) & (errors > 0)
    weights = np.where(known, errors, np.inf) ** -2.0 * (1 - np.eye(len(slopes)))
    totals = np.where(known & weights.any(axis=1), weights.sum(axis=1), np.nan)
    gaps = slopes - weights @ np.where(known, slopes, 0) / totals
    return gaps, gaps / np.sqrt(errors**2 + 1 / totals)
