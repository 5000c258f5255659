"""The models of a pair, as a table: subgroups with different slopes, and those that can mimic them."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from catcore.stats.mixture import likelihood as place
from catcore.stats.mixture.likelihood import GAP, INTERCEPT, LOG_RATIO, LOG_SIGMA, ODDS, ODDS_SLOPE, SLOPE
from catcore.stats.mixture.optimise import FitTable, StartTable, fit_models
from catcore.stats.mixture.scaled_pair import CURVE_TERMS, SPREAD_TERMS, ScaledPair
from catcore.stats.mixture.statistic import TwoLines
from catcore.stats.mixture.subgroups import NARROW

CURVES = (0, 2, CURVE_TERMS)  # terms of the mean beyond a line
MAX_ODDS_SLOPE = 1.5  # change in a subgroup's log odds over one standard deviation of methylation
SKEW_GAP, LEVEL_GAP = 1.5, 2.5  # in sigmas of the line: where the search for two components starts
THIRD = math.log(1 / 2)  # the log odds of a third of the samples

Start = dict[int, float]


class Shape(NamedTuple):
    """A row of the table. Each start frees its parameters, and moves them from where `base` has them."""

    name: str
    pattern: str  # what a pair is called if this describes it best
    base: str
    starts: tuple[Start, ...]
    surcharge: int = 0  # the parameters that it pays for beyond its own
    admits: Callable[[np.ndarray], bool] | None = None  # whether a fit still is this shape


def smooth_name(noise: str, curve: int, spread: int) -> str:
    return f"{noise}, curve {curve}, spread {spread}" if curve or spread else noise


def _smooth_shapes(noise: str) -> Iterator[Shape]:
    """One population whose mean and log sigma have smooth terms, each model a step from a simpler one."""
    for fewer, curve in zip((0, *CURVES), CURVES, strict=False):
        pattern = "curved" if curve else "spread"
        if curve:
            terms = {place.mean_term(term): 0.0 for term in range(fewer, curve)}
            yield Shape(smooth_name(noise, curve, 0), pattern, smooth_name(noise, fewer, 0), (terms,))
        for term in range(SPREAD_TERMS):
            name, base = smooth_name(noise, curve, term + 1), smooth_name(noise, curve, term)
            yield Shape(name, pattern, base, ({place.scale_term(CURVE_TERMS + term): 0.0},))


def _split(side: int) -> Start:
    return {GAP: side * SKEW_GAP, LOG_SIGMA: -0.3, LOG_RATIO: 0.0, ODDS: THIRD}


def _clusters(side: int) -> Start:
    """A single line takes a change in the odds of two levels for slope, so this gives that slope back."""
    line = {INTERCEPT: -LEVEL_GAP / 6, SLOPE: -0.3 * side * LEVEL_GAP, LOG_SIGMA: -0.4}
    return line | {GAP: LEVEL_GAP, LOG_RATIO: 0.0, ODDS: 0.0, ODDS_SLOPE: 2.0 * side}


def _is_narrow(at: np.ndarray) -> bool:
    """A floor as noisy as the line above it is a second population."""
    return math.exp(at[place.LOG_FLOOR_SIGMA] - at[LOG_SIGMA]) < NARROW


def _overlap(at: np.ndarray) -> bool:
    """Subgroups may differ in methylation too, but lines that take turns along it are a curve."""
    return bool(abs(at[ODDS_SLOPE]) < MAX_ODDS_SLOPE)


_LINE: Start = dict.fromkeys([INTERCEPT, SLOPE, LOG_SIGMA, place.OUTLIERS, place.DROPOUT], 0.0)
_TWO_LINES: Start = _LINE | dict.fromkeys([GAP, place.GAP_SLOPE, ODDS], 0.0)
_PRIOR = place.prior_means(CURVE_TERMS + SPREAD_TERMS)

SHAPES = (
    # These two are no fits. They hold the values that the first line and the first subgroups start from.
    Shape("prior", "", "prior", ()),
    Shape("tested lines", "", "prior", ()),
    Shape("line", "line", "prior", (_LINE,)),
    # Two components with one slope: noise of any shape, be it skewed, heavy-tailed or bimodal.
    Shape("common", "line", "line", (_split(1), _split(-1))),
    *_smooth_shapes("line"),
    *_smooth_shapes("common"),
    # Two levels of one slope whose odds change with methylation: subtypes that differ in both.
    Shape("clusters", "shifted", "line", (_clusters(1), _clusters(-1))),
    Shape("drifting noise", "shifted", "common", ({ODDS_SLOPE: 1.0}, {ODDS_SLOPE: -1.0})),
    Shape(
        "soft floor", "floor", "line", ({place.FLOOR: 0.0, place.LOG_FLOOR_SIGMA: -1.0},), admits=_is_narrow
    ),
    Shape("equal sigmas", "subgroups", "tested lines", (_TWO_LINES,)),
    Shape("unequal sigmas", "subgroups", "equal sigmas", ({LOG_RATIO: 0.0},)),
    Shape("equal sigmas, uneven", "subgroups", "equal sigmas", ({ODDS_SLOPE: 0.0},), 1, _overlap),
    Shape("unequal sigmas, uneven", "subgroups", "unequal sigmas", ({ODDS_SLOPE: 0.0},), 1, _overlap),
)
ROW = {shape.name: row for row, shape in enumerate(SHAPES)}


def _tabulate() -> tuple[StartTable, np.ndarray]:
    free = np.zeros((len(SHAPES), len(_PRIOR)), dtype=bool)
    starts = [(row, ROW[shape.base], start) for row, shape in enumerate(SHAPES) for start in shape.starts]
    moves = np.zeros((len(starts), len(_PRIOR)))
    for number, (row, base, start) in enumerate(starts):
        moves[number, list(start)] = list(start.values())
        free[row] = free[base]
        free[row, list(start)] = True
    rows, bases = (np.array([start[column] for start in starts]) for column in (0, 1))
    # A model with any term gets the gradient of them all, which saves the next model its first evaluation.
    has_terms, wanted = np.asarray(free[:, place.FIRST_TERM :].any(axis=1)), free.copy()
    wanted[has_terms, place.FIRST_TERM :] = free[:, place.FIRST_TERM :].any(axis=0)
    resumes = has_terms[bases] & ~moves.any(axis=1)
    return StartTable(rows, bases, free[rows], free[bases], wanted[rows], moves, resumes), free


_TABLE, FREE = _tabulate()
_PRIORS = np.tile(_PRIOR, (len(SHAPES), 1))
_UNFITTED, _INVERSES = np.full(len(SHAPES), -np.inf), (*_PRIORS.shape, len(_PRIOR))


@cache
def _starts_for(names: tuple[str, ...], done: frozenset[str]) -> tuple[np.ndarray, frozenset[str]]:
    """The starts of these models and of their bases, unless `done`, and all that is done after them."""
    needed = set(names)
    for shape in reversed(SHAPES):
        if shape.name in needed:
            needed.add(shape.base)
    return np.flatnonzero(np.isin(_TABLE.model, [ROW[name] for name in needed - done])), done | needed


@cache
def _rows_of(
    names: tuple[str, ...],
) -> tuple[np.ndarray, list[tuple[int, int, Callable[[np.ndarray], bool]]]]:
    """With the place, row and condition of each that has one."""
    rows = [ROW[name] for name in names]
    conditions = [(index, row, admits) for index, row in enumerate(rows) if (admits := SHAPES[row].admits)]
    return np.array(rows), conditions


class ModelFits:
    """A pair's models, each fitted when first asked for. A fit depends on its base, not on that order."""

    def __init__(self, pair: ScaledPair) -> None:
        self.pair = pair
        self._fits = FitTable(
            _PRIORS.copy(), _UNFITTED.copy(), np.empty(_INVERSES, np.float32), np.empty(_PRIORS.shape)
        )
        if pair.n_censored:
            self._fits.at[ROW["prior"], place.DROPOUT] = place.FIRST_DROPOUT
        self._done: frozenset[str] = frozenset()

    def at(self, name: str) -> np.ndarray:
        """The fitted parameters of a model."""
        self._fit((name,))
        return self._fits.at[ROW[name]]

    def logliks(self, names: tuple[str, ...]) -> list[float]:
        """Minus infinity for a fit that its shape does not admit."""
        self._fit(names)
        rows, conditions = _rows_of(names)
        logliks = self._fits.loglik.take(rows).tolist()
        for index, row, admits in conditions:
            if not admits(self._fits.at[row]):
                logliks[index] = -math.inf
        return logliks

    def start_subgroups(self, lines: TwoLines) -> None:
        """From the test's lines, which are those of the residuals about the common slope."""
        share, start = float(place.SECOND_SHARE), self._fits.at[ROW["tested lines"]]
        start[:] = self.at("line")
        start[INTERCEPT] = share * lines.intercept_1 + (1 - share) * lines.intercept_2
        start[SLOPE] = share * lines.slope_1 + (1 - share) * lines.slope_2 + self.at("common")[SLOPE]
        start[LOG_SIGMA] = 0.25 * math.log(lines.variance_1 * lines.variance_2)
        start[GAP] = lines.intercept_2 - lines.intercept_1
        start[place.GAP_SLOPE] = lines.slope_2 - lines.slope_1
        start[ODDS] = math.log(lines.weight_2 / (1 - lines.weight_2))

    def _fit(self, names: tuple[str, ...]) -> None:
        starts, self._done = _starts_for(names, self._done)
        if len(starts):
            fit_models(self.pair.observed, self.pair.censored, _TABLE, starts, self._fits)
