"""Whether a context changes a pair's slope in other samples as it did in the discovery."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from catcore.analyses.contexts.model import PROGRAMME
from catcore.analyses.replication.stored import ONE_SLOPE, OPPOSITE, Comparison, Effect, Outcome
from catcore.data.phenotypes import RARE_LEVELS
from catcore.data.phenotypes.events import spelling
from catcore.data.phenotypes.names import words
from catcore.data.phenotypes.selection import MIN_LEVEL_SIZE, MIN_SAMPLES
from catcore.stats.interaction import Adjustment, level_lines, slope_test
from catcore.stats.interaction.slopes import Contrast, LevelLines
from catcore.stats.variable import Variable, holds_numbers
from catcore.views.plots.drawing import Drawing, by_lines

# Among the levels that both cohorts have, the discovery must still show a difference to look for.
_MIN_Z = 2.0


class Discovered(NamedTuple):
    """The discovery's pairs that have one context."""

    x: np.ndarray  # pairs x samples
    y: np.ndarray
    groups: np.ndarray  # each sample's level, or NaN
    lines: LevelLines
    levels: np.ndarray  # for each pair the one that stood out, or -1 if the run did not say


def replicate_changes(
    found: Discovered, x: np.ndarray, y: np.ndarray, context: Variable, adjustment: Adjustment | None
) -> Iterator[Outcome | str]:
    """The one-sided test of each, or why there is none. `x` and `y` have a row for each."""
    expected = expected_contrast(found.lines, found.levels, context.groups.sum(axis=1) > 0)
    test, lines = slope_test(x, y, context, adjustment), level_lines(x, y, context, adjustment)
    seen, names = lines.contrast(expected.level), context.level_names
    groups = np.where(context.known, context.groups.argmax(axis=0), np.nan)
    for row, level in enumerate(expected.level):
        sign = np.sign(expected.contrast[row])
        z = sign * test.z[row, level]
        if level < 0 or seen.level[row] != level or np.isnan(z):
            yield "levels_not_found" if level < 0 else "no_slope"
            continue
        before, here = _effect(found.lines, expected, row, sign), _effect(lines, seen, row, sign)
        comparison = Comparison(
            _drawing(found.x[row], found.y[row], found.groups, names, found.lines, row),
            _drawing(x[row], y[row], groups, names, lines, row),
        )
        # The test allows for a curve and the lines do not. Both must point the discovery's way.
        fault = None if min(z, here.effect) > 0 else OPPOSITE if max(z, here.effect) < 0 else ONE_SLOPE
        p = 1.0 if fault else max(float(ndtr(-z)), 1e-300)
        column = None if context.kind == PROGRAMME else context.name
        yield Outcome(p, int(test.n[row]), before, here, comparison, fault, names[level], column)


def expected_contrast(lines: LevelLines, levels: np.ndarray, shared: np.ndarray) -> Contrast:
    """The discovery's level against the others that are `shared`; -1 where this cohort cannot show that."""
    whole = lines.contrast(levels)
    among = lines._replace(slopes=np.where(shared, lines.slopes, np.nan)).contrast(whole.level)
    complete = ~(np.isfinite(lines.slopes) & ~shared).any(axis=1)
    clear = (among.level == whole.level) & (np.abs(among.contrast) >= _MIN_Z * among.error)
    return among._replace(level=np.where(complete | clear, among.level, -1))


def _effect(lines: LevelLines, contrast: Contrast, row: int, sign: float) -> Effect:
    slope, difference = lines.slopes[row, contrast.level[row]], contrast.contrast[row]
    return Effect(sign * difference, contrast.error[row], slope, slope - difference)


def _drawing(
    x: np.ndarray, y: np.ndarray, groups: np.ndarray, names: list[str], lines: LevelLines, row: int
) -> Drawing:
    group = np.where(np.isnan(x + groups), -1, groups).astype(np.int8)
    return by_lines(x, y, group, names, lines.intercepts[row], lines.slopes[row], lines.errors[row])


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
