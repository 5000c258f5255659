"""What a pair's picture shows, as numbers. The Python plots and the report both ask here, so they agree."""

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
    adjusted: float = np.nan  # the slope that a context's test saw
    intercept: float = np.nan

    @property
    def label(self) -> str:
        if not np.isfinite(self.slope):
            return f"{self.name}: n = {self.n}"
        adjusted = f" [{signed(self.adjusted)}]" if np.isfinite(self.adjusted) else ""
        return f"{self.name}: slope {with_error(self.slope, self.slope_se)}{adjusted}, n = {self.n}"


class Drawing(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    group: np.ndarray  # each sample's place in `groups`, or -1 if it is not drawn
    pale: np.ndarray
    outlier: np.ndarray
    groups: list[Group]
    context: str | None = None  # what the groups are levels of


class Levels(NamedTuple):
    """A phenotype or a programme, divided into the groups that get a colour each."""

    context: str
    codes: np.ndarray  # each sample's place in `names`, or -1 if it has no value
    names: list[str]
    colours: list[str]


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
        inliers = pair.x[(pair.membership == component) & ~outlier]
        ends = np.array([inliers.min(), inliers.max()] if len(inliers) else [], dtype=float)
        if len(ends) and slope:
            # Samples at the floor belong to a line that has run into it, and no value lies lower.
            low, high = np.sort((np.array([floor, np.inf]) - intercept) / slope)
            ends = ends.clip(low, high)
        name, colour = f"Subgroup {component}", COLOURS[component % len(COLOURS)]
        groups.append(Group(name, colour, int(n), ends, intercept + slope * ends, slope, error))
    return Drawing(pair.x, pair.y, pair.membership, used & (pair.posterior < CERTAIN), outlier, groups)


def by_context(pair: PairData, levels: Levels) -> Drawing:
    """Each level's samples with their own least-squares line. Every level keeps its place, also if empty."""
    group = np.where(levels.codes < 0, len(levels.names), levels.codes).astype(np.int8)
    group[pair.membership < 0] = -1
    groups = []
    for code, (name, colour) in enumerate(zip(levels.names, levels.colours, strict=True)):
        members = group == code
        groups.append(Group(name, colour, int(members.sum()), *trend(pair.x[members], pair.y[members])))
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
        members = x[group == code].astype(float)
        ends = np.array([members.min(), members.max()] if len(members) and np.isfinite(slope) else [])
        line = ends, intercept + slope * ends, slope, error
        groups.append(Group(name, COLOURS[code % len(COLOURS)], len(members), *line, intercept=intercept))
    nobody = np.zeros(len(group), dtype=bool)
    return Drawing(x, y, group, nobody, nobody, groups)


def with_test(drawing: Drawing, q: float, levels: Sequence[str], slopes: Sequence[float]) -> Drawing:
    """Hidden factors can mask a change of slope in the samples' own lines, so the tested slopes are added."""
    tested = dict(zip(levels, np.asarray(slopes, float), strict=True))
    groups = [
        group._replace(adjusted=tested.get(group.name, tested.get(group.name.partition(" (")[0], np.nan)))
        for group in drawing.groups
    ]
    title = f"{drawing.context} changes the slope (q = {q:.2g})\nIn brackets: robust, adjusted slopes"
    return drawing._replace(groups=groups, context=title)


def levels_of(context: str, values: pd.Series) -> Levels:
    """The levels of text, of which the rarest share a colour if there are too few; or a number's sides."""
    numeric = pd.api.types.is_numeric_dtype(values)
    if numeric and values.nunique() > 2:
        return _sides(context, values.to_numpy(float, na_value=np.nan))
    codes, found = pd.factorize(values, sort=True)
    names = [f"{level:g}" if numeric else str(level) for level in found]
    if len(names) > len(COLOURS):
        sizes = np.bincount(codes[codes >= 0])
        kept = np.sort(np.argsort(-sizes, kind="stable")[: len(COLOURS) - 1])
        places = np.full(len(names), len(kept))
        places[kept] = np.arange(len(kept))
        codes = np.where(codes < 0, -1, places[codes])
        names = [*(names[level] for level in kept), f"{len(names) - len(kept)} other levels"]
    return Levels(context, codes, names, list(COLOURS[: len(names)]))


def _sides(context: str, numbers: np.ndarray) -> Levels:
    """Parted where the context's own table parts it, so that low and high mean one thing."""
    from catcore.stats.variable import SIDES, Variable

    cut = Variable(context, numbers).cut or 0.0
    codes = np.where(np.isfinite(numbers), numbers > cut, -1)
    names = [
        f"{side} ({sign} {signed(cut)})"
        for side, sign in zip(SIDES, "\N{LESS-THAN OR EQUAL TO}>", strict=True)
    ]
    return Levels(context, codes, names, list(SIDE_COLOURS))


class Trend(NamedTuple):
    """A line or a curve, as the points to join. A curve has no slope."""

    x: np.ndarray
    y: np.ndarray
    slope: float
    slope_se: float


def trend(x: np.ndarray, y: np.ndarray, curved: bool = False) -> Trend:
    """The least-squares line, or a smooth curve. It has no points where the samples cannot carry one."""
    x, y = x.astype(float), y.astype(float)
    if len(x) < _MIN_SAMPLES or x.min() == x.max():
        return Trend(np.empty(0), np.empty(0), np.nan, np.nan)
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
