"""Kaplan-Meier curves, with their bands and the numbers at risk."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from catcore.analyses.survival.statistics import Curve, curves_by_group
from catcore.analyses.survival.view import SurvivalView
from catcore.views.plots.canvas import add_legend, name_axes, prepared

_NAMES = {
    "OS": "Overall survival",
    "DSS": "Disease-specific survival",
    "DFS": "Disease-free survival",
    "PFS": "Progression-free survival",
    "DFI": "Disease-free interval",
    "PFI": "Progression-free interval",
}
_DAYS_PER_YEAR = 365.25
_MAX_BANDS = 3  # more would hide each other
_TAIL = 0.02  # of the samples are still at risk where the axis ends
_FIRST_ROW, _ROW = 46, 11  # points below the axes


def plot_survival(view: SurvivalView, ax: Axes | None) -> Axes:
    ax, endpoint = prepared(ax), view.endpoint
    if endpoint.unit == "days" and np.nanmax(endpoint.time) > 3 * _DAYS_PER_YEAR:
        endpoint = replace(endpoint, time=endpoint.time / _DAYS_PER_YEAR, unit="years")
    curves = curves_by_group(endpoint, view.levels.codes)
    end = _end(endpoint.time[endpoint.known & (view.levels.codes >= 0)])
    ticks = [tick for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, end) if tick <= end]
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
        for tick in ticks:
            _write_below(ax, tick, row, str(_at_risk(curve, tick)), color=colour, ha="center")
    _write_below(ax, -0.03 * end, -1, "At risk", color="0.3")
    ax.set(xlim=(-0.03 * end, 1.01 * end), ylim=(0, 1.03), xticks=ticks)
    time = f"Time ({endpoint.unit})" if endpoint.unit else "Time"
    name_axes(ax, view.title, time, f"{_NAMES.get(endpoint.name, endpoint.name)} (probability)")
    add_legend(ax, keys, loc="lower left", title=view.test)
    return ax


def _end(times: np.ndarray) -> float:
    """The last few patients would take half of the axis, with bands that say nothing."""
    return (float(np.quantile(times, 1 - _TAIL, method="higher")) if len(times) else 0) or 1


def _at_risk(curve: Curve, time: float) -> int:
    return int(np.append(curve.at_risk, 0)[np.searchsorted(curve.time, time)])


def _write_below(ax: Axes, time: float, row: int, text: str, **style: Any) -> None:
    offset = (0, -_FIRST_ROW - _ROW * row)
    where: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
    ax.annotate(text, (time, 0), offset, size="small", va="top", annotation_clip=False, **where, **style)
