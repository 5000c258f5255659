"""Kaplan-Meier curves, with their bands and the numbers at risk."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from catcore.analyses.survival.view import SurvivalView, survival_curves
from catcore.views.plots.canvas import add_legend, name_axes, prepared

_NAMES = {
    "OS": "Overall survival",
    "DSS": "Disease-specific survival",
    "DFS": "Disease-free survival",
    "PFS": "Progression-free survival",
    "DFI": "Disease-free interval",
    "PFI": "Progression-free interval",
}
_MAX_BANDS = 3  # more would hide each other
_FIRST_ROW, _ROW = 46, 11  # points below the axes


def plot_survival(view: SurvivalView, ax: Axes | None) -> Axes:
    ax, drawn = prepared(ax), survival_curves(view.endpoint, view.levels.codes)
    curves, unit, end, ticks = drawn
    keys = []
    for row, (group, curve) in enumerate(curves.items()):
        colour, lost = view.levels.colours[group], curve.censored > 0
        ax.step(curve.time, curve.survival, where="post", color=colour, linewidth=1.6)
        ax.scatter(curve.time[lost], curve.survival[lost], 18, colour, marker="|", linewidths=0.6)
        if len(curves) <= _MAX_BANDS:
            ax.fill_between(
                curve.time, curve.low, curve.high, step="post", color=colour, alpha=0.1, linewidth=0
            )
        events = f"{curve.events.sum()} event{'' if curve.events.sum() == 1 else 's'}"
        keys.append(
            Line2D(
                [], [], color=colour, label=f"{view.levels.names[group]}: n = {curve.at_risk[0]}, {events}"
            )
        )
        for tick, count in zip(ticks, drawn.at_risk(group), strict=True):
            _write_below(ax, tick, row, str(count), color=colour, ha="center")
    _write_below(ax, -0.03 * end, -1, "At risk", color="0.3")
    ax.set(xlim=(-0.03 * end, 1.01 * end), ylim=(0, 1.03), xticks=ticks)
    time, name = f"Time ({unit})" if unit else "Time", view.endpoint.name
    name_axes(ax, view.title, time, f"{_NAMES.get(name, name)} (probability)")
    add_legend(ax, keys, loc="lower left", title=view.test)
    return ax


def _write_below(ax: Axes, time: float, row: int, text: str, **style: Any) -> None:
    offset = (0, -_FIRST_ROW - _ROW * row)
    where: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
    ax.annotate(text, (time, 0), offset, size="small", va="top", annotation_clip=False, **where, **style)
