"""The contexts that change any pair, and their strongest pairs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.report import Section
from catcore.views.report.contents import interleave, varied_first
from catcore.views.report.encoding import leading_within, pack_digits, pack_table, rounded

_MAX_CONTEXTS = 60
_MAX_INTERACTIONS = 20_000
_COUNTED = ["pair_id", "gene", "context", "explained_by"]
_COLUMNS = [
    "pair_id",
    "gene",
    "context",
    "p",
    "q",
    "slope_difference",
    "explained_by",
    "explanation",
    "slopes",
    "slope_errors",
]
_MAX_COLUMNS = 600
_WINDOW_SHARE, _MIN_WINDOW = 0.12, 20
_MAX_SDS, _MAX_CHANGE = 2.5, 0.6
_NO_VALUE = 63


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section | None:
    if not folder.run["counts"]["fitted"]:
        return None
    tested = folder.table(files.CONTEXTS)
    contexts = shown_contexts(tested)
    interactions = strongest_interactions(folder, contexts)

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        listed = interactions[interactions["pair_id"].isin(pairs["pair_id"])]
        maps = programme_maps(folder, folder.table(files.PROGRAMMES), contexts)
        keys = ("context", "kind", "n_pairs", "levels", "follows", "top_pairs")
        return {
            "contexts": [{key: context[key] for key in keys} for context in contexts],
            "interactions": pack_table(listed.drop(columns=["gene", "p"]), budget // 2),
            "programme_maps": leading_within(maps, budget // 2),
        }

    unchanging = tested["context"][(tested["n_pairs"] == 0) & (tested["kind"] != "programme")]
    facts = {"contexts": contexts, "n_contexts": len(tested), "unchanging": unchanging.tolist()}
    return Section(
        position=30,
        title="Contexts",
        facts=facts | _counts(folder),
        pair_ids=context_queue(contexts, interactions),
        colourings=[context[key] for context in contexts for key in ("context", "follows") if context[key]],
        share=0.13,
        data=data,
    )


def _counts(folder: ResultsFolder) -> dict[str, Any]:
    """Of the pairs with a context, their genes, and those that have an alternative explanation."""
    rows = folder.select(files.INTERACTIONS, _COUNTED).to_pandas()
    explained = rows["explained_by"].notna()
    return {
        "n_pairs": rows["pair_id"].nunique(),
        "n_genes": rows["gene"].nunique(),
        "n_explained": int(explained.groupby(rows["pair_id"].to_numpy()).all().sum()),
        "explained": rows["context"][explained].value_counts().to_dict(),
    }


def shown_contexts(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Every programme, and the phenotypes that change most pairs, in the table's order."""
    is_programme = table["kind"] == "programme"
    phenotypes = ~is_programme & (table["n_pairs"] > 0)
    shown = table[is_programme | (phenotypes & (phenotypes.cumsum() <= _MAX_CONTEXTS))]
    return pa.Table.from_pandas(shown, preserve_index=False).to_pylist()


def strongest_interactions(folder: ResultsFolder, contexts: list[dict[str, Any]]) -> pd.DataFrame:
    """Each context's best row, then each one's second best, and so on for as many as a page can list."""
    order, limit = [("p", "ascending"), ("pair_id", "ascending")], _MAX_INTERACTIONS // max(len(contexts), 1)
    shown = [pc.field("context") == context["context"] for context in contexts] or [pc.scalar(False)]
    rows = pa.concat_tables(folder.top(files.INTERACTIONS, order, limit, _COLUMNS, one) for one in shown)
    rank = rows.select(["context"]).to_pandas().groupby("context").cumcount().to_numpy()
    rows = rows.take(rank.argsort(kind="stable"))
    strongest = rows.select(_COLUMNS[:-2]).to_pandas()
    for name in ("slopes", "slope_errors"):
        strongest[name] = [rounded(values) for values in rows[name].to_pylist()]
    return strongest


def context_queue(contexts: list[dict[str, Any]], interactions: pd.DataFrame) -> list[int]:
    tops = interleave(context["top_pairs"] for context in contexts)
    others = interleave(varied_first(rows) for _, rows in interactions.groupby("context", sort=False))
    return list(dict.fromkeys([*tops, *others]))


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
    columns = np.linspace(0, len(order) - 1, min(len(order), _MAX_COLUMNS)).round().astype(int)
    window = min(max(round(_WINDOW_SHARE * len(order)), _MIN_WINDOW), len(order))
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
        "change": (change, _MAX_CHANGE),
        "correlation": (correlation, 1.0),
        "expression": (np.where(used, y, np.nan), _MAX_SDS),
        "methylation": (np.where(used, x, np.nan), _MAX_SDS),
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
