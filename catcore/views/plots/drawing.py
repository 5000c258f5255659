"""What a pair's picture shows, as numbers. The Python plots and the report both ask here, so they agree."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catcore.results.labels import CERTAIN, COLOURS, NEUTRAL, NO_VALUE, SIDE_COLOURS, signed, with_error

_CURVE_POINTS = 24
_BANDWIDTH = 0.13  # of the range of methylation
_NEIGHBOURS = 0.08  # the least share of the samples within a bandwidth, so that sparse stretches stay smooth
_TAIL = 0.005  # of the samples at each end lie beyond the curve
_MIN_SAMPLES = 5
_RIDGE = 1e-8  # for a term that is constant within the levels


class PairData(NamedTuple):
    """A fitted pair. The arrays have one value for each sample, and `membership` is -1 for an unused one."""

    x: np.ndarray
    y: np.ndarray
    membership: np.ndarray
    outlier: np.ndarray
    posterior: np.ndarray
    components: pd.DataFrame | Mapping[str, Any]  # intercept, slope, slope_se and n
    pattern: str


class Group(NamedTuple):
    """Samples of one colour, and the points to join for their line, which may be none."""

    name: str
    colour: str
    n: int
    x: np.ndarray
    y: np.ndarray
    slope: float = np.nan
    slope_se: float = np.nan
    intercept: float = np.nan
    level: str | None = None  # of a context, as its tables name it

    @property
    def label(self) -> str:
        if not math.isfinite(self.slope):
            return f"{self.name}: n = {self.n}"
        return f"{self.name}: slope {with_error(self.slope, self.slope_se)}, n = {self.n}"


class Drawing(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    group: np.ndarray  # each sample's place in `groups`, or -1 if it is not drawn
    pale: np.ndarray
    outlier: np.ndarray
    groups: list[Group]
    context: str | None = None  # what the groups are levels of
    q: float | None = None  # of that context's test, if the lines are the tested ones


class Levels(NamedTuple):
    """A phenotype or a programme, divided into the groups that get a colour each."""

    context: str
    codes: np.ndarray  # each sample's place in `names`, or -1 if it has no value
    names: list[str]  # for a legend
    colours: list[str]
    levels: Sequence[str | None] = ()  # as the context's tables name them; None for several in one


def shows_subgroups(pattern: str) -> bool:
    """BIC also gives several components to one population that bends or fans out. Those are not drawn."""
    return pattern in ("heterogeneous", "shifted")


def by_pattern(pair: PairData) -> Drawing:
    """Subgroups with their lines and outliers, or else one population with its line or curve."""
    used = pair.membership >= 0
    nobody = np.zeros(len(used), dtype=bool)
    if not shows_subgroups(pair.pattern):
        line = trend(pair.x[used], pair.y[used], curved=pair.pattern in ("curved", "floor"))
        everyone = Group("All samples", NEUTRAL, int(used.sum()), *line)
        return Drawing(pair.x, pair.y, np.where(used, 0, -1).astype(np.int8), nobody, nobody, [everyone])
    outlier, floor, groups = used & pair.outlier.astype(bool), pair.y[used].min(), []
    lines = zip(*(pair.components[name] for name in ("intercept", "slope", "slope_se", "n")), strict=True)
    for component, (intercept, slope, error, n) in enumerate(lines):
        ends = _line_ends(pair.x[(pair.membership == component) & ~outlier], intercept, slope, floor)
        name, colour = f"Subgroup {component}", COLOURS[component % len(COLOURS)]
        groups.append(Group(name, colour, int(n), ends, intercept + slope * ends, slope, error))
    return Drawing(pair.x, pair.y, pair.membership, used & (pair.posterior < CERTAIN), outlier, groups)


def by_context(pair: PairData, levels: Levels, lines: bool = True) -> Drawing:
    """Each level's samples with their own least-squares line. Every level keeps its place, also if empty."""
    group = np.where(levels.codes < 0, len(levels.names), levels.codes).astype(np.int8)
    group[pair.membership < 0] = -1
    groups = []
    for code, (name, colour, level) in enumerate(
        zip(levels.names, levels.colours, levels.levels, strict=True)
    ):
        members = group == code
        line = trend(pair.x[members], pair.y[members]) if lines else NO_TREND
        groups.append(Group(name, colour, int(members.sum()), *line, level=level))
    if unknown := int((group == len(groups)).sum()):
        groups.append(Group("No value", NO_VALUE, unknown, np.empty(0), np.empty(0)))
    nobody = np.zeros(len(group), dtype=bool)
    return Drawing(pair.x, pair.y, group, nobody, nobody, groups, levels.context)


def by_lines(
    x: np.ndarray,
    y: np.ndarray,
    group: np.ndarray,
    names: Sequence[str],
    intercepts: Sequence[float] | np.ndarray,
    slopes: Sequence[float] | np.ndarray,
    slope_errors: Sequence[float] | np.ndarray | None = None,
) -> Drawing:
    """Groups whose lines were fitted elsewhere. Sample i is in `group[i]`, or unused at -1."""
    errors = np.full(len(names), np.nan) if slope_errors is None else slope_errors
    groups = []
    for code, (name, intercept, slope, error) in enumerate(
        zip(names, intercepts, slopes, errors, strict=True)
    ):
        members = x[group == code]
        ends = _line_ends(members, intercept, slope)
        line = ends, intercept + slope * ends, slope, error
        groups.append(Group(name, COLOURS[code % len(COLOURS)], len(members), *line, intercept=intercept))
    nobody = np.zeros(len(group), dtype=bool)
    return Drawing(x, y, group, nobody, nobody, groups)


def against(drawing: Drawing, values: np.ndarray) -> Drawing:
    """The same samples against another variable, to which the groups' lines do not apply."""
    groups = [group._replace(x=np.empty(0), y=np.empty(0), slope=np.nan) for group in drawing.groups]
    return drawing._replace(x=values, group=np.where(np.isnan(values), -1, drawing.group), groups=groups)


def with_test(drawing: Drawing, test: Any, terms: np.ndarray) -> Drawing:
    """A drawing by a context as its test saw it: a partial residual plot, with the tested lines.

    `test` is a row of interactions.parquet. `terms` (samples x terms) are the hidden factors and whatever
    else the test allowed for. They can mask or even reverse a slope among the samples as measured.
    """
    lines = dict(
        zip(test.levels, zip(test.intercepts, test.slopes, test.slope_errors, strict=True), strict=True)
    )
    intercepts, slopes, errors = np.array(
        [lines.get(one.level, [np.nan] * 3) for one in drawing.groups], float
    ).T
    x, y, group = drawing.x, drawing.y.astype(float), drawing.group
    # Samples at the floor are only known to be low, and stay where they are.
    floor = y[group >= 0].min()
    moved = np.flatnonzero((group >= 0) & np.isfinite(slopes[group]) & (y > floor))
    members = group[moved, None] == np.arange(len(slopes))
    both = np.column_stack([y[moved] - slopes[group[moved]] * x[moved], terms[moved]])
    # Centred within each level, so that the levels keep their heights.
    both -= members @ (members.T @ both / members.sum(axis=0).clip(1)[:, None])
    products = both.T @ both + _RIDGE * np.eye(both.shape[1])
    y[moved] -= both[:, 1:] @ np.linalg.solve(products[1:, 1:], products[1:, 0])
    groups, floor = [], min(floor, y[moved].min(initial=np.inf))
    for code, (one, intercept, slope, error) in enumerate(
        zip(drawing.groups, intercepts.tolist(), slopes.tolist(), errors.tolist(), strict=True)
    ):
        ends = _line_ends(x[group == code], intercept, slope, floor)
        groups.append(one._replace(x=ends, y=intercept + slope * ends, slope=slope, slope_se=error))
    return drawing._replace(y=y, groups=groups, q=test.q)


def _line_ends(x: np.ndarray, intercept: float, slope: float, floor: float = -np.inf) -> np.ndarray:
    """Where a line begins and ends among these samples. It stops at the floor, since no value lies lower."""
    if not len(x) or not math.isfinite(slope):
        return np.empty(0)
    ends = np.array([x.min(), x.max()], dtype=float)
    if not slope:
        return ends
    return (np.maximum if slope > 0 else np.minimum)(ends, (floor - intercept) / slope)


def levels_of(context: str, values: pd.Series) -> Levels:
    """The levels of text, of which the rarest share a colour if there are too few; or a number's sides."""
    numeric = pd.api.types.is_numeric_dtype(values)
    if numeric and values.nunique() > 2:
        return _sides(context, values.to_numpy(float, na_value=np.nan))
    codes, found = pd.factorize(values, sort=True)
    names = [f"{level:g}" if numeric else str(level) for level in found]
    levels: list[str | None] = list(names)
    if len(names) > len(COLOURS):
        sizes = np.bincount(codes[codes >= 0])
        kept = np.sort(np.argsort(-sizes, kind="stable")[: len(COLOURS) - 1])
        places = np.full(len(names), len(kept))
        places[kept] = np.arange(len(kept))
        codes = np.where(codes < 0, -1, places[codes])
        levels = [*(names[level] for level in kept), None]
        names = [*(names[level] for level in kept), f"{len(names) - len(kept)} other levels"]
    return Levels(context, codes, names, list(COLOURS[: len(names)]), levels)


def _sides(context: str, numbers: np.ndarray) -> Levels:
    """Parted where the context's own table parts it, so that low and high mean one thing."""
    from catcore.stats.variable import SIDES, Variable

    cut = Variable(context, numbers).cut or 0.0
    codes = np.where(np.isfinite(numbers), numbers > cut, -1)
    names = [
        f"{side} ({sign} {signed(cut)})"
        for side, sign in zip(SIDES, "\N{LESS-THAN OR EQUAL TO}>", strict=True)
    ]
    return Levels(context, codes, names, list(SIDE_COLOURS), SIDES)


class Trend(NamedTuple):
    """A line or a curve, as the points to join. A curve has no slope."""

    x: np.ndarray
    y: np.ndarray
    slope: float
    slope_se: float


NO_TREND = Trend(np.empty(0), np.empty(0), np.nan, np.nan)


def trend(x: np.ndarray, y: np.ndarray, curved: bool = False) -> Trend:
    """The least-squares line, or a smooth curve. It has no points where the samples cannot carry one."""
    x, y = x.astype(float), y.astype(float)
    if len(x) < _MIN_SAMPLES or x.min() == x.max():
        return NO_TREND
    return _curve(x, y) if curved else _line(x, y)


def _line(x: np.ndarray, y: np.ndarray) -> Trend:
    across, up = x - x.mean(), y - y.mean()
    slope = across @ up / (across @ across)
    error = np.sqrt(np.sum((up - slope * across) ** 2) / (len(x) - 2) / (across @ across))
    ends = np.array([x.min(), x.max()])
    return Trend(ends, y.mean() + slope * (ends - x.mean()), float(slope), float(error))


def _curve(x: np.ndarray, y: np.ndarray) -> Trend:
    """Local linear regression with a Gaussian kernel."""
    ranked, tail, near = np.sort(x), int(_TAIL * len(x)), int(_NEIGHBOURS * len(x))
    grid = np.linspace(ranked[tail], ranked[-1 - tail], _CURVE_POINTS)
    offset = x - grid[:, None]
    width = np.maximum(_BANDWIDTH * np.ptp(x), np.partition(np.abs(offset), near, axis=1)[:, near])
    weight = np.exp(-0.5 * (offset / width[:, None]) ** 2)
    weight /= weight.sum(axis=1, keepdims=True)
    centre = (weight * offset).sum(axis=1)
    across = offset - centre[:, None]
    slope = (weight * across) @ y / np.maximum((weight * across**2).sum(axis=1), np.finfo(float).tiny)
    return Trend(grid, np.clip(weight @ y - slope * centre, y.min(), y.max()), np.nan, np.nan)
