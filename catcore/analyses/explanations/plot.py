"""A hit beside what explains it: the same samples in the same colours."""

import numpy as np
from matplotlib.figure import Figure

from catcore.analyses.explanations.stored import Explanation
from catcore.results.labels import shortened
from catcore.views.plots.canvas import name_axes, new_figure, prepared
from catcore.views.plots.drawing import Drawing, against
from catcore.views.plots.pair import draw, marker_area, plot_drawing

_STRIP_WIDTH = 0.6
_MAX_LEVEL_NAMES = 5  # that fit side by side


def plot_explanation(
    drawing: Drawing, explanation: Explanation, title: str, xlabel: str, ylabel: str
) -> Figure:
    figure = new_figure(10, 5.2)
    left, right = figure.subplots(1, 2)
    plot_drawing(drawing, title, xlabel, ylabel, left)
    values = explanation.values
    if explanation.levels is not None:
        values = values + _STRIP_WIDTH * (np.random.default_rng(0).random(len(values)) - 0.5)
        turn = 0 if len(explanation.levels) <= _MAX_LEVEL_NAMES else 90
        names = [shortened(level) for level in explanation.levels]
        right.set_xticks(range(len(names)), names, rotation=turn, parse_math=False)
    draw(prepared(right), against(drawing, values), marker_area(drawing))
    right.sharey(left)
    name_axes(right, f"Explained by {explanation.name or 'copy number'}", explanation.label, "")
    return figure
