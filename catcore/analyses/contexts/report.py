"""Each context: what it is, who has it, and the pairs that it changes, drawn as they were tested."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import ResultsFolder, of_pairs
from catcore.results.labels import describe_change, explanation_name, shortened
from catcore.views.plots.stored_pairs import StoredPairs, context_levels
from catcore.views.report import Section
from catcore.views.report.contents import interleave
from catcore.views.report.encoding import Panel, leading_within, pack_digits, pack_table

_MAX_CONTEXTS, _N_STRONGEST, _WEAK_R2 = 20, 6, 0.25
_COLUMNS = ["pair_id", "context", "level", "how", "contrast", "contrast_se", "q", "explanation"]
_CAPTION = (
    "As tested: robust lines, and expression adjusted for hidden factors within each group. "
    "Unadjusted, other differences between the samples can mask a slope."
)
_MAX_COLUMNS = 600
_WINDOW_SHARE, _MIN_WINDOW = 0.12, 20
_MAX_SDS, _MAX_CHANGE = 2.5, 0.6
_NO_VALUE = 63


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section | None:
    if not folder.run["counts"]["fitted"]:
        return None
    tested = folder.select(files.CONTEXTS).to_pylist()
    silenced = folder.select(files.SILENCING, ["context", "gene"]).to_pandas().groupby("context")["gene"]
    n_silenced = silenced.nunique().to_dict()
    found = [
        one for one in tested if one["n_pairs"] or one["kind"] == "programme" or one["context"] in n_silenced
    ]
    found.sort(key=lambda one: (one["explained_by"] is not None, -one["n_pairs"]))
    contexts = [_describe(folder, one) for one in found[:_MAX_CONTEXTS]]
    first_of_kind = {
        one["kind"]: one for one in reversed(contexts) if one["n_pairs"] and not one["explained_by"]
    }
    for one in contexts:
        one["n_silenced"] = n_silenced.get(one["context"], 0)
        one["open"] = first_of_kind.get(one["kind"]) is one

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        rows = _interactions(folder, of_pairs(pairs["pair_id"].to_numpy()))
        rows["explanation"] = list(
            map(explanation_name, rows[["explained_by", "explanation"]].to_dict("records"))
        )
        # In the order of the page's pairs, so that a cut list is whole for those that come first.
        rows = rows.iloc[np.lexsort((rows["q"], pd.Index(pairs["pair_id"]).get_indexer(rows["pair_id"])))]
        return {
            "contexts": [{key: one[key] for key in ("context", "follows", "top_pairs")} for one in contexts],
            "interactions": pack_table(rows[_COLUMNS], budget // 2),
            "maps": leading_within(
                programme_maps(folder, folder.table(files.PROGRAMMES), found), budget // 2
            ),
        }

    with_context = pc.field("context_q") <= folder.run["config"]["fdr"]
    overview = ["context", "description", "n_pairs", "n_genes", "n_explained", "n_silenced", "stability"]
    facts = {
        "contexts": contexts,
        "overview": pd.DataFrame(contexts, columns=overview),
        "n_contexts": len(tested),
        "n_pairs": len(folder.select(files.PAIRS, ["pair_id"], with_context)),
        "unchanging": [one["context"] for one in tested if one not in found],
    }
    return Section(
        position=30,
        title="Contexts",
        facts=facts,
        pair_ids=interleave(one["top_pairs"] for one in contexts),
        colourings=[one[key] for one in contexts for key in ("context", "follows") if one[key]],
        share=0.12,
        data=data,
        panels=lambda stored: partial(_panels, stored),
        captions={"tested": _CAPTION},
    )


def _interactions(folder: ResultsFolder, where: pc.Expression) -> pd.DataFrame:
    """With words for how each slope changes, and for what explains it."""
    stored = [name for name in _COLUMNS if name != "how"]
    columns = [*stored, "explained_by", "change", "levels", "slopes"]
    table = folder.select(files.INTERACTIONS, columns, where)
    rows, row_of = (
        table.select([*stored, "explained_by", "change"]).to_pandas(),
        pc.list_parent_indices(table["levels"]),
    )
    stands_out = pc.equal(pc.list_flatten(table["levels"]), table["level"].take(row_of))
    slopes = np.full(len(rows), np.nan)
    slopes[row_of.filter(stands_out)] = pc.list_flatten(table["slopes"]).filter(stands_out)
    rows["how"] = list(map(describe_change, rows["change"].tolist(), slopes, slopes - rows["contrast"]))
    return rows


def _describe(folder: ResultsFolder, context: dict[str, Any]) -> dict[str, Any]:
    """A row of contexts.parquet, with words for what it is and the counts of how its pairs change."""
    name, resembles = context["context"], None
    if context["follows"]:
        weakly = "weakly " if context["follows_r2"] < _WEAK_R2 else ""
        above_all = f", above all {context['follows_level']}" if context["follows_level"] else ""
        batch = ", which is a batch" if context["follows"] in folder.run["phenotypes"]["batches"] else ""
        resembles = f"{weakly}follows {context['follows']}{above_all} (R² {context['follows_r2']:.2f}){batch}"
    changes, levels = _interactions(folder, pc.field("context") == name), context_levels(folder, name)
    if context["explained_by"] == "dilution":
        brief = "dilution by other cells"
    elif context["kind"] == "programme":
        brief = context["label"] or resembles
    else:
        standing_out = changes["level"].mode() if len(levels.names) > 2 else []
        brief = f"above all {standing_out[0]}" if len(standing_out) else None
    by_level = pd.DataFrame(
        {"level": levels.names, "n": np.bincount(levels.codes + 1, minlength=1 + len(levels.names))[1:]}
    )
    for how, counts in changes.groupby("how")["level"]:
        by_level[how] = [int((counts == level).sum()) for level in levels.levels]
    kind = None if context["kind"] == "programme" else context["kind"]
    return context | {
        "resembles": resembles,
        "brief": brief,
        "description": "; ".join(dict.fromkeys(filter(None, (kind, brief, resembles)))),
        "n_explained": int(changes["explained_by"].notna().sum()),
        "by_level": by_level,
        "top_pairs": context["top_pairs"][:_N_STRONGEST],
    }


def _panels(stored: StoredPairs, pair_id: int) -> Iterator[Panel]:
    """The pair by each of its contexts."""
    for context, test in stored.tests[pair_id].items():
        frame = {"ylabel": f"{shortened(test.gene)} expression, adjusted"}
        yield Panel(context, stored.drawing(pair_id, context), "tested", frame)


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
