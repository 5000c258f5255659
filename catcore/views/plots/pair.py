"""The scatter plot of one pair."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from catcore.results.labels import CERTAIN
from catcore.views.plots.canvas import add_legend, name_axes, prepared
from catcore.views.plots.drawing import Drawing, PairData, by_pattern

# Shapes repeat what the colours say, for print in grey.
_MARKERS = "o^sDvPph."
_PALE, _SOLID = 0.28, 0.75


def plot_pair(pair: PairData, title: str, xlabel: str, ylabel: str, ax: Axes | None = None) -> Axes:
    return plot_drawing(by_pattern(pair), title, xlabel, ylabel, ax)


def plot_drawing(drawing: Drawing, title: str, xlabel: str, ylabel: str, ax: Axes | None = None) -> Axes:
    ax = prepared(ax)
    draw(ax, drawing, marker_area(drawing))
    name_axes(ax, title, xlabel, ylabel)
    keys = [group_key(drawing, place, group.label) for place, group in enumerate(drawing.groups) if group.n]
    keys += mark_keys([drawing], f"Outliers: {drawing.outlier.sum()}")
    _legend_above_samples(ax, keys, drawing.context)
    return ax


def marker_area(drawing: Drawing) -> float:
    return float(np.clip(6000 / max(1, (drawing.group >= 0).sum()), 4, 24))


def draw(ax: Axes, drawing: Drawing, size: float, linewidth: float = 2) -> None:
    """The samples and the lines, with no text."""
    x, y = drawing.x, drawing.y
    # The largest group goes beneath the others.
    for place, group in sorted(enumerate(drawing.groups), key=lambda item: -item[1].n):
        members = drawing.group == place
        inliers, flagged = members & ~drawing.outlier, members & drawing.outlier
        for shown, opacity in ((inliers & drawing.pale, _PALE), (inliers & ~drawing.pale, _SOLID)):
            if shown.any():
                marker = _MARKERS[place % len(_MARKERS)]
                ax.scatter(x[shown], y[shown], size, group.colour, marker=marker, alpha=opacity, linewidths=0)
        if flagged.any():
            ax.scatter(
                x[flagged], y[flagged], 1.4 * size, group.colour, marker="x", linewidths=0.6 * linewidth
            )
    for group in drawing.groups:
        if len(group.x):
            # As a bare artist, a steep line cannot stretch the axes.
            colour = group.colour if len(drawing.groups) > 1 else "black"
            halo = withStroke(linewidth=1.7 * linewidth, foreground="white", alpha=0.8)
            ax.add_artist(Line2D(group.x, group.y, color=colour, linewidth=linewidth, path_effects=[halo]))


def group_key(drawing: Drawing, place: int, label: str) -> Line2D:
    group, marker = drawing.groups[place], _MARKERS[place % len(_MARKERS)]
    return Line2D(
        [], [], color=group.colour, marker=marker, linestyle="-" if len(group.x) else "", label=label
    )


def mark_keys(drawings: list[Drawing], outliers: str) -> list[Line2D]:
    keys = []
    if any(drawing.pale.any() for drawing in drawings):
        label = f"Pale: membership under {CERTAIN:.0%} certain"
        keys.append(Line2D([], [], color="0.3", alpha=_PALE, marker="o", linestyle="", label=label))
    if any(drawing.outlier.any() for drawing in drawings):
        keys.append(Line2D([], [], color="0.3", marker="x", linestyle="", label=outliers))
    return keys


def _legend_above_samples(ax: Axes, keys: list[Line2D], title: str | None) -> None:
    """Raise the top of the axes by the legend's height, so that it hides no sample."""
    legend = add_legend(ax, keys, loc="upper left", title=title)
    share = min(1.1 * legend.get_window_extent().height / ax.get_window_extent().height, 0.5)
    low, high = ax.get_ylim()
    # From the samples and not from the top, which another plot that shares this axis may have raised.
    ax.set_ylim(top=max(high, low + 1.03 * (ax.dataLim.y1 - low) / (1 - share)))
