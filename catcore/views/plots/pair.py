"""The scatter plot of one pair."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.transforms import offset_copy

from catcore.results.labels import AS_TESTED, CERTAIN
from catcore.views.plots.canvas import add_legend, name_axes, prepared
from catcore.views.plots.drawing import Drawing, PairData, by_pattern

# Shapes repeat what the colours say, for print in grey.
_MARKERS = "o^sDvPph."
_PALE, _SOLID = 0.28, 0.75
_LABEL_DEPTH = 36  # points below the axes


def plot_pair(pair: PairData, title: str, xlabel: str, ylabel: str, ax: Axes | None = None) -> Axes:
    return plot_drawing(by_pattern(pair), title, xlabel, ylabel, ax)


def plot_drawing(drawing: Drawing, title: str, xlabel: str, ylabel: str, ax: Axes | None = None) -> Axes:
    ax = prepared(ax)
    draw(ax, drawing, marker_area(drawing))
    legend_title = drawing.context
    if drawing.q is not None:
        legend_title = f"{drawing.context} changes the slope (q = {drawing.q:.2g})"
        ylabel += f",\n{AS_TESTED}"
    name_axes(ax, title, xlabel, ylabel)
    keys = [group_key(drawing, place, group.label) for place, group in enumerate(drawing.groups) if group.n]
    keys += mark_keys([drawing], f"Outliers: {drawing.outlier.sum()}")
    _legend_below(ax, keys, legend_title)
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


def _legend_below(ax: Axes, keys: list[Line2D], title: str | None) -> None:
    """Under the axis's label, where it hides no sample and stretches no axis."""
    anchor = offset_copy(ax.transAxes, ax.figure.figure, y=-_LABEL_DEPTH, units="points")
    legend = add_legend(ax, keys, loc="upper left", title=title, borderaxespad=0)
    legend.set_bbox_to_anchor((0, 0), anchor)
    if ax.figure.figure.get_layout_engine() is None:
        # Nothing will make room for it, so the axes give up some of their height.
        share = min(legend.get_window_extent().height / ax.get_window_extent().height, 0.5)
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + share * height, width, (1 - share) * height))
        ax.set_in_layout(True)
