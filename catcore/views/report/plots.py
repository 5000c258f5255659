"""The scatter plots' points and lines. `results.drawing` decides what they show; this only packs it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from catcore.analyses.explanations.stored import Explanation, read_explanations
from catcore.results.folder import ResultsFolder
from catcore.views.plots.drawing import Drawing, Group
from catcore.views.plots.stored_pairs import drawings
from catcore.views.report.encoding import pack_groups, pack_values, rounded, to_json

_VALUES_AT_ONCE = 2_000_000


class Series:
    """Values for each sample, kept once however many plots show them."""

    def __init__(self) -> None:
        self.packed: list[list[Any]] = []
        self.size = 0
        self._places: dict[bytes, int] = {}

    def place_of(self, values: np.ndarray) -> int:
        place = self._places.setdefault(values.tobytes(), len(self.packed))
        if place == len(self.packed):
            self.packed.append(pack_values(values))
            self.size += len(self.packed[-1][-1]) + 36  # at most, with its range
        return place


def plots_within(folder: ResultsFolder, pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
    """The plots of the leading pairs that fit, and the series to which they point."""
    series, plots, n_series = Series(), [], 0
    for plot in _plots(folder, pairs, series):
        budget -= len(to_json(plot)) + 1
        if series.size > budget:
            break
        plots.append(plot)
        n_series = len(series.packed)
    return {"plots": plots, "series": series.packed[:n_series]}


def pack_line(group: Group) -> list[Any]:
    return [group.label, group.colour, group.n, rounded(group.x.tolist(), 4), rounded(group.y.tolist(), 4)]


def _plots(folder: ResultsFolder, pairs: pd.DataFrame, series: Series) -> Iterator[dict[str, Any]]:
    step = max(_VALUES_AT_ONCE // len(folder.sample_names), 1)
    for start in range(0, len(pairs), step):
        batch = pairs.iloc[start : start + step]
        explanations = read_explanations(folder, batch["pair_id"].to_numpy())
        for pair_id, drawing in zip(batch["pair_id"].tolist(), drawings(folder, batch), strict=True):
            plot = {"pair_id": pair_id, **_pack_drawing(drawing, series)}
            if pair_id in explanations:
                plot["against"] = _pack_explanation(explanations[pair_id], series)
            yield plot


def _pack_drawing(drawing: Drawing, series: Series) -> dict[str, Any]:
    plot = {
        "x": series.place_of(drawing.x),
        "y": series.place_of(drawing.y),
        "groups": [pack_line(group) for group in drawing.groups],
    }
    # Most pairs are one population of all the samples that have both values, which goes without saying.
    implied = np.where(np.isfinite(drawing.x + drawing.y), 0, -1)
    if (drawing.group != implied).any() or drawing.pale.any() or drawing.outlier.any():
        plot["marks"] = pack_groups(drawing.group, drawing.pale, drawing.outlier)
    return plot


def _pack_explanation(explanation: Explanation, series: Series) -> dict[str, Any]:
    return {
        "x": series.place_of(explanation.values),
        "label": explanation.label,
        "levels": explanation.levels,
    }
