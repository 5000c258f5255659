"""Patients along a programme: how its strongest pairs' effects change from its low end to its high end."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from catcore.results.folder import ResultsFolder
from catcore.views.report.encoding import pack_digits

_MOST_COLUMNS = 600
_WINDOW_SHARE, _LEAST_WINDOW = 0.12, 20
_MOST_SDS, _MOST_CHANGE = 2.5, 0.6
_NO_VALUE = 63


def programme_maps(
    folder: ResultsFolder, programmes: pd.DataFrame, contexts: list[dict[str, Any]]
) -> Iterator[dict[str, Any]]:
    tops = {
        one["context"]: one["top_pairs"]
        for one in contexts
        if one["kind"] == "programme" and one["top_pairs"]
    }
    if not tops:
        return
    # One reading for all, since each inflates most of the chunks of a small run.
    pairs = folder.pairs(np.unique(np.concatenate(list(tops.values()))), ["pair_id", "gene", "cpg"])
    stored = folder.per_sample(pairs)
    for name, ids in tops.items():
        rows = np.searchsorted(pairs["pair_id"], ids)
        values = {key: array[rows] for key, array in stored.items()}
        yield {"context": name, **_map(programmes[name].to_numpy(float), pairs.iloc[rows], values)}


def _map(score: np.ndarray, pairs: pd.DataFrame, stored: dict[str, np.ndarray]) -> dict[str, Any]:
    """A row for each pair and a column for each patient, or for evenly spaced ones in a large cohort."""
    order = np.argsort(score, kind="stable")[: np.isfinite(score).sum()]
    columns = np.linspace(0, len(order) - 1, min(len(order), _MOST_COLUMNS)).round().astype(int)
    window = min(max(round(_WINDOW_SHARE * len(order)), _LEAST_WINDOW), len(order))
    used = stored["membership"][:, order] >= 0
    x, y = (
        _standardised(values[:, order], used)
        for values in (stored["methylation"], stored.get("adjusted_expression", stored["expression"]))
    )
    correlation = _running_correlation(x, y, used, window)

    # Rows whose effect falls along the programme go above those in which it rises.
    known = ~np.isnan(correlation)
    change = correlation - np.nansum(correlation, axis=1, keepdims=True) / known.sum(
        axis=1, keepdims=True
    ).clip(1)
    rows = np.argsort(np.nan_to_num(change) @ np.linspace(-1, 1, len(order)), kind="stable")
    layers = {
        "change": (change, _MOST_CHANGE),
        "correlation": (correlation, 1.0),
        "expression": (np.where(used, y, np.nan), _MOST_SDS),
        "methylation": (np.where(used, x, np.nan), _MOST_SDS),
    }
    return {
        "pairs": pairs.iloc[rows].to_dict("records"),
        "samples": order[columns].tolist(),
        "window": window,
        "layers": {
            name: {"most": most, "cells": [_shades(row) for row in cells[rows][:, columns] / most]}
            for name, (cells, most) in layers.items()
        },
    }


def _standardised(values: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Row by row, with 0 for the samples that are not used."""
    n = np.maximum(used.sum(axis=1, keepdims=True), 1)
    values = np.where(used, values.astype(float), 0)
    values = np.where(used, values - values.sum(axis=1, keepdims=True) / n, 0)
    return values / np.maximum(np.sqrt((values**2).sum(axis=1, keepdims=True) / n), 1e-12)


def _running_correlation(x: np.ndarray, y: np.ndarray, used: np.ndarray, window: int) -> np.ndarray:
    """Among the `window` columns nearest to each. NaN where either is constant there, as at a floor."""
    first = np.clip(np.arange(x.shape[1]) - window // 2, 0, x.shape[1] - window)

    def total(values: np.ndarray) -> np.ndarray:
        running = np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))
        return running[:, first + window] - running[:, first]

    n = np.maximum(total(used), 1)
    xx, xy, yy = (total(a * b) - total(a) * total(b) / n for a, b in ((x, x), (x, y), (y, y)))
    varies = (n >= window / 4) & (np.minimum(xx, yy) > 1e-8)
    return np.where(varies, xy / np.sqrt(np.where(varies, xx * yy, 1)), np.nan)


def _shades(values: np.ndarray) -> str:
    """From -1 to 1 as 0 to 62."""
    return pack_digits(np.nan_to_num(np.rint(31 * (np.clip(values, -1, 1) + 1)), nan=_NO_VALUE).astype(int))
