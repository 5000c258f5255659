"""The top of a gene's figure: where its CpGs lie, and one column of effects for each.

CpGs crowd at a promoter, so the columns are evenly spaced, and a thread ties each to its place.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from catcore.analyses.genes.view import Locus
from catcore.results.labels import NO_VALUE, PATTERN_COLOURS, shortened
from catcore.views.plots.drawing import Drawing

MAX_NAMED, _MAX_ROOMY, _LETTERS_ACROSS = 64, 16, 120
# A smaller group, or one whose methylation has less than this share of the pair's SD, has a wild slope.
_MIN_GROUP_SIZE, _MIN_SPREAD = 10, 0.3
CONTEXT_MARKER, EXPLAINED_OPACITY = "*", 0.2
_Z_95 = 1.96
_GENE_HEIGHT, _TICK_HEIGHTS = 0.68, (0.42, 0.56)  # shares of the track; the threads take the rest
_RULE: dict[str, Any] = {"color": "0.55", "linewidth": 0.5, "zorder": 0}


def positions(pairs: pd.DataFrame, locus: Locus) -> np.ndarray:
    """NaN for a CpG that has no place on the gene's chromosome."""
    return pairs["pos"].where(pairs["chrom"] == locus.chrom).to_numpy(float, na_value=np.nan)


def draw_genome(ax: Axes, pairs: pd.DataFrame, columns: pd.DataFrame, locus: Locus) -> None:
    places = positions(pairs, locus)
    marks = np.append(places, np.nan if locus.tss is None else locus.tss)
    low, high = np.nanmin(marks), np.nanmax(marks)
    margin = max(0.06 * (high - low), 100)
    low, high = low - margin, high + margin
    ax.set(xlim=(low, high), ylim=(0, 1), yticks=[])
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    ax.xaxis.set(ticks_position="top", label_position="top")
    # A label at the very edge would run off the page.
    ticks = MaxNLocator(7, integer=True, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    ticks = [tick for tick in ticks if max(0, low) <= tick <= high - 0.035 * (high - low)]
    ax.set_xticks(ticks, [f"{tick:,.0f}" for tick in ticks])
    ax.set_xlabel(f"Position on {locus.chrom} (bp)", parse_math=False)
    ax.vlines(places[~pairs["pair_id"].isin(columns["pair_id"])], *_TICK_HEIGHTS, NO_VALUE, linewidth=0.7)
    threads = [
        [(place, _TICK_HEIGHTS[1]), (place, _TICK_HEIGHTS[0]), (foot, 0.06), (foot, 0)]
        for place, foot in zip(
            positions(columns, locus),
            low + (high - low) * (np.arange(len(columns)) + 0.5) / max(1, len(columns)),
            strict=True,
        )
    ]
    width = 0.6 if len(columns) <= MAX_NAMED else 0.3
    ax.add_collection(LineCollection(threads, colors=_colours(columns), linewidths=width), autolim=False)
    if locus.tss is not None:
        _draw_gene(ax, locus, locus.tss)


def _draw_gene(ax: Axes, locus: Locus, tss: int) -> None:
    ax.axhline(_GENE_HEIGHT, **_RULE)
    if locus.start is not None and locus.end is not None:
        body = [locus.start, locus.end]
        ax.plot(body, [_GENE_HEIGHT] * 2, color="0.25", linewidth=4, solid_capstyle="butt")
    top, way = _GENE_HEIGHT + 0.18, -1 if locus.strand == "-" else 1
    ax.plot([tss, tss], [_GENE_HEIGHT - 0.04, top], color="black", linewidth=0.9)
    if locus.strand in ("+", "-"):
        tip = offset_copy(ax.transData, ax.figure.figure, x=14 * way, units="points")
        arrow = {"arrowstyle": "-|>", "color": "black", "linewidth": 0.9, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", (tss, top), (tss, top), xycoords=tip, textcoords="data", arrowprops=arrow)
    side = "right" if way > 0 else "left"
    ax.annotate("TSS", (tss, top), (-3 * way, 0), textcoords="offset points", ha=side, va="center")


def draw_correlations(ax: Axes, columns: pd.DataFrame) -> None:
    places, r = np.arange(1, len(columns) + 1), columns["ols_r"].to_numpy()
    has_context, colours = columns["has_context"].to_numpy(), _colours(columns)
    faces = to_rgba_array(colours, np.where(columns["explained_by"].notna(), EXPLAINED_OPACITY, 1))
    # A lone CpG's bar would otherwise fill the page.
    width, edge = min(0.7, 0.025 * len(columns)), min(0.6, 40 / len(columns))
    ax.bar(places, r, width, color=faces, edgecolor=colours, linewidth=edge)
    size = _marker_area(len(columns))
    ax.scatter(
        places[has_context],
        np.where(r < 0, 0.25, -0.25)[has_context],
        size,
        "black",
        marker=CONTEXT_MARKER,
        linewidths=0,
    )
    ax.set(ylim=(-1, 1), yticks=[-1, 0, 1], ylabel="Correlation")
    _frame(ax, len(columns))
    ax.tick_params(bottom=False, labelbottom=False)


def draw_slopes(ax: Axes, columns: pd.DataFrame, drawings: list[Drawing]) -> None:
    """The least-squares slope with its 95% interval, and beside it the slope of each drawn group."""
    places, colours = np.arange(1, len(columns) + 1), _colours(columns)
    slope, reach = columns["ols_slope"].to_numpy(), _Z_95 * columns["ols_se"].to_numpy()
    size = _marker_area(len(columns))
    ax.vlines(places, slope - reach, slope + reach, colours, linewidth=min(1, size / 10))
    ax.scatter(places, slope, size, colours, linewidths=0, zorder=3)
    _draw_group_slopes(ax, drawings, float(np.abs(slope).max()))
    ax.set_ylabel("Slope")
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    _frame(ax, len(columns))
    if len(columns) <= MAX_NAMED:
        turn = 90 if _names_stand_upright(columns) else 0
        ax.set_xticks(
            places, columns["cpg"].map(shortened), rotation=turn, fontsize="small", parse_math=False
        )
        if columns["plotted"].any():
            for label in np.array(ax.get_xticklabels())[~columns["plotted"]]:
                label.set_color("0.55")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        ax.set_xlabel("CpGs, numbered in order")


def label_depth(columns: pd.DataFrame) -> float:
    """The inches that the columns' names or numbers need."""
    if len(columns) > MAX_NAMED:
        return 0.43
    return 0.24 + 0.052 * _longest_name(columns) * _names_stand_upright(columns)


def _names_stand_upright(columns: pd.DataFrame) -> bool:
    return len(columns) * (_longest_name(columns) + 3) > _LETTERS_ACROSS


def _longest_name(columns: pd.DataFrame) -> int:
    return max(len(shortened(name)) for name in columns["cpg"])


def _draw_group_slopes(ax: Axes, drawings: list[Drawing], steepest_line: float) -> None:
    """Side by side and with their intervals where there is room, or else one above the other."""
    roomy, size = len(drawings) <= _MAX_ROOMY, _marker_area(len(drawings))
    beside = []
    for place, drawing in enumerate(drawings, 1):
        step = min(0.012 * len(drawings), 0.36 / len(drawing.groups))
        for rank, group in enumerate(drawing.groups, 1):
            if len(drawing.groups) > 1 and np.isfinite(group.slope) and _is_informative(drawing, rank - 1):
                offset = rank * step if roomy else 0.25
                beside.append((place + offset, group.slope, _Z_95 * group.slope_se, group.colour))
    if not beside:
        return
    x, y, reach, colours = (np.array(values) for values in zip(*beside, strict=True))
    # Only the slopes that are well clear of zero set the scale, and the others point off it.
    clear = np.abs(y) > 2 * reach
    bound = 1.3 * max(steepest_line, np.abs(y[clear]).max(initial=0))
    if roomy:
        ax.vlines(
            x, (y - reach).clip(-bound, bound), (y + reach).clip(-bound, bound), list(colours), linewidth=0.7
        )
    for marker, shown in (("D", np.abs(y) <= bound), ("^", y > bound), ("v", y < -bound)):
        style: dict[str, Any] = {
            "facecolors": "white",
            "edgecolors": colours[shown],
            "linewidths": min(0.7, size / 10),
        }
        ax.scatter(x[shown], y[shown].clip(-bound, bound), 0.5 * size, marker=marker, zorder=2.5, **style)


def _is_informative(drawing: Drawing, group: int) -> bool:
    x = drawing.x[drawing.group == group]
    return len(x) >= _MIN_GROUP_SIZE and x.std() >= _MIN_SPREAD * drawing.x[drawing.group >= 0].std()


def mark_tss(axes: list[Axes], columns: pd.DataFrame, locus: Locus) -> None:
    """A dashed line between the columns on either side of it."""
    places = positions(columns, locus)
    if locus.tss is not None and (places < locus.tss).any() and (places >= locus.tss).any():
        between = np.flatnonzero(places >= locus.tss)[0] + 0.5
        for ax in axes:
            ax.axvline(between, linestyle=(0, (4, 3)), **_RULE)
        axes[0].annotate(
            "TSS", (between, 1), (2, -1), textcoords="offset points", va="top", size=6, color="0.4"
        )


def _frame(ax: Axes, n_columns: int) -> None:
    ax.axhline(0, **_RULE)
    ax.set_xlim(0.5, n_columns + 0.5)
    ax.spines[["top", "right", "bottom"]].set_visible(False)


def _marker_area(n_columns: int) -> float:
    return float(np.clip(1200 / n_columns, 4, 22))


def _colours(columns: pd.DataFrame) -> list[str]:
    return [PATTERN_COLOURS[pattern] for pattern in columns["pattern"]]
