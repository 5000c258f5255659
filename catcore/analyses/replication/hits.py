"""Whether a hit's subgroups are there in other samples, judged from the pair's lines in each cohort.

A small `het_p` is too little, since curves recur too. Being a hit again is too much: that asks the second
cohort to overcome by itself the handicap that a blind search puts on subgroups.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from catcore.analyses.replication.stored import (
    ONE_POPULATION,
    ONE_SLOPE,
    OPPOSITE,
    Comparison,
    Effect,
    Outcome,
)
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.stats.floor import find_floor
from catcore.stats.mixture import competing_models
from catcore.stats.mixture.p_value import PROMISING
from catcore.stats.mixture.scaled_pair import RESIDUAL, ROWS, X, scale_pair
from catcore.stats.mixture.verdict import first_test
from catcore.views.plots.drawing import Drawing, by_lines

# By which a competing model may lead, in penalised 2 log likelihood. It is one parameter's price: the
# discovery has said that the slopes differ.
ALLOWANCE = 3.0
# Parallel lines and a band of silent samples are subgroups too, so they mimic a hit most closely.
_NO_ALLOWANCE = ("shifted", "floor")
_MIN_Z = 1.645
_FLAT = 1 / 3  # a line less steep than this share of the other has no direction
_MIN_TURN = 0.2  # of the samples, for a majority to have changed lines


class Components(NamedTuple):
    """A pair's lines, and the columns of pairs.parquet that judge them."""

    slopes: np.ndarray
    weights: np.ndarray
    slope_difference: float
    slope_difference_se: float
    rival_margin: float
    shape: str

    @property
    def differing(self) -> np.ndarray:
        """The two components that `slope_difference` lies between, the steeper first."""
        misses = np.abs(self.slopes - self.slopes[:, None] - self.slope_difference)
        np.fill_diagonal(misses, np.inf)
        two = np.array(np.unravel_index(misses.argmin(), misses.shape))
        return two[np.argsort(-np.abs(self.slopes[two]))]

    @property
    def directions(self) -> set[float]:
        """-1 if one of those two falls, and 1 if one rises."""
        two = self.slopes[self.differing]
        return set(np.sign(two[np.abs(two) >= _FLAT * abs(two[0])]))

    @property
    def lower_share(self) -> float:
        """Of those two's samples, on the line with the lower slope."""
        weights = self.weights[self.differing]
        return weights[self.slopes[self.differing].argmin()] / weights.sum()

    @property
    def effect(self) -> Effect:
        return Effect(self.slope_difference, self.slope_difference_se, *self.slopes[self.differing])


class FittedPair(NamedTuple):
    """A pair as one run fitted it. `measured` is its expression before covariates."""

    components: Components
    drawing: Drawing
    measured: np.ndarray
    het_p: float

    @classmethod
    def stored(cls, row: Mapping[Any, Any], lines: pd.DataFrame, samples: Mapping[str, np.ndarray]) -> Self:
        """From its rows of pairs.parquet and components.parquet, and of data.h5 and memberships.h5."""
        intercepts, slopes, errors, weights = lines[["intercept", "slope", "slope_se", "weight"]].to_numpy().T
        x, y = samples["methylation"], samples.get("adjusted_expression", samples["expression"])
        return cls(
            Components(slopes, weights, *(row[name] for name in Components._fields[2:])),
            by_lines(x, y, samples["membership"], _names(len(slopes)), intercepts, slopes, errors),
            samples["expression"].astype(float),
            row["het_p"],
        )


def fitted_pairs(folder: ResultsFolder, pair_ids: np.ndarray) -> Iterator[FittedPair]:
    pairs = folder.pairs(pair_ids)
    lines, stored = folder.rows_of(files.COMPONENTS, pair_ids).groupby("pair_id"), folder.per_sample(pairs)
    for place, row in enumerate(pairs.to_dict("records")):
        samples = {name: values[place] for name, values in stored.items()}
        yield FittedPair.stored(row, lines.get_group(row["pair_id"]), samples)


def replicate_hit(hit: FittedPair, here: FittedPair) -> Outcome:
    """The p is the pair's own `het_p`, unless there is an objection both to its fit and to two lines."""
    fault = objection(hit.components, here.components)
    if fault not in (None, OPPOSITE) and here.het_p < PROMISING:
        with suppress(ArithmeticError, ValueError):  # the objection stands, and one bad pair stops no run
            two = with_two_lines(here)
            if two and not objection(hit.components, two.components):
                here, fault = two, None
    drawing, effect = here.drawing, here.components.effect
    if fault == OPPOSITE:
        effect = effect._replace(effect=-effect.effect)
    elif fault in ONE_POPULATION or len(drawing.groups) == 1:
        drawing = by_lines(drawing.x, drawing.y, np.minimum(drawing.group, 0), _names(1), [np.nan], [np.nan])
        effect = effect._replace(slope=np.nan, rest_slope=np.nan)
    p, n = 1.0 if fault else here.het_p, int((drawing.group >= 0).sum())
    return Outcome(p, n, hit.components.effect, effect, Comparison(hit.drawing, drawing), fault)


def objection(hit: Components, here: Components) -> str | None:
    """What, other than chance, keeps `here` from being the discovery's `hit` again."""
    beaten = not here.rival_margin > (0 if here.shape in _NO_ALLOWANCE else -ALLOWANCE)
    if beaten or not here.slope_difference > _MIN_Z * here.slope_difference_se:
        return here.shape if beaten and here.shape != "line" else ONE_SLOPE
    return OPPOSITE if is_opposite(hit, here) else None


def is_opposite(first: Components, second: Components) -> bool:
    """No line goes the same way in both; or one rises and one falls, and the majority has changed lines.

    Subgroups have no names that both cohorts share, so they are known as a reader of the plots knows them.
    """
    fewer, more = sorted([first.lower_share, second.lower_share])
    turned = fewer < 0.5 < more and more - fewer >= _MIN_TURN
    both_ways = 2 in (len(first.directions), len(second.directions))
    return not first.directions & second.directions or (both_ways and turned)


def with_two_lines(pair: FittedPair) -> FittedPair | None:
    """With the two lines that its test weighs against the competing models, whatever K was reported.

    BIC often reports one line where two fit well, and a replication need not earn its second line again.
    None if there are no two, or one is just the floor.
    """
    reported, used = pair.drawing, pair.drawing.group >= 0
    x, y = reported.x[used].astype(float), reported.y[used].astype(float)
    floor = find_floor(pair.measured[used])
    if (scaled := scale_pair(x, y + floor.headroom, floor.samples)) is None:
        return None
    tested = first_test(scaled, seed=0)  # only its p is random, and that is not used
    tested.fitted.start_subgroups(tested.observed.lines)
    margin, lines = competing_models.lead_of_two(
        tested.fitted, competing_models.best_competitor_score(tested.fitted)
    )
    if not np.isfinite(margin) or lines.has_floor_band(scaled):
        return None

    units, table = scaled.units, np.ones((ROWS, len(x)))
    table[X] = (x - units.x_centre) / units.x_scale
    table[RESIDUAL] = (y - units.level - units.slope * table[X]) / units.scale
    order = np.argsort(lines.slopes[:, 0])
    slopes = (units.slope + units.scale * lines.slopes[order, 0]) / units.x_scale
    intercepts = units.level + units.scale * lines.intercepts[order, 0] - slopes * units.x_centre
    group = np.full(len(used), -1, np.int8)
    group[used] = lines.memberships(table)[order].argmax(axis=0)
    weights, difference = lines.weights(table[X])[order].mean(axis=1), slopes[1] - slopes[0]
    error = difference / np.sqrt(max(tested.observed.statistic, 1))  # as the likelihood ratio implies
    return pair._replace(
        components=Components(slopes, weights, difference, error, margin, "line"),
        drawing=by_lines(reported.x, reported.y, group, _names(2), intercepts, slopes),
    )


def _names(k: int) -> list[str]:
    return [f"Subgroup {component}" for component in range(k)] if k > 1 else ["All samples"]
