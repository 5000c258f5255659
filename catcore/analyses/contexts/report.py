"""Each context: what it is, who has it, and the pairs that it changes, drawn as they were tested."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from catcore.analyses.contexts.lines import slope_at_level
from catcore.results import format as files
from catcore.results.folder import ResultsFolder, of_pairs
from catcore.results.labels import describe_change, explanation_name, shortened
from catcore.views.plots.stored_pairs import DRAWN_COLUMNS, StoredPairs, context_levels
from catcore.views.report import Section
from catcore.views.report.contents import interleave
from catcore.views.report.encoding import Panel, leading_within, pack_digits, pack_table

_MAX_CONTEXTS, _WEAK_R2 = 20, 0.25
_COLUMNS = ["pair_id", "context", "level", "how", "contrast", "contrast_se", "q", "explanation"]
_FOR_HOW = ("change", "levels", "slopes")
_CAPTION = "As tested: robust lines, with a slope for each group."
_ADJUSTED = " Within the groups, expression is adjusted for hidden factors, which can mask a slope."
_MAX_COLUMNS = 600
_WINDOW_SHARE, _MIN_WINDOW = 0.12, 20
_MAX_CHANGE, _NO_VALUE = 0.6, 63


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
    changes = _count_changes(folder)
    contexts = [
        _describe(folder, one, changes[changes["context"] == one["context"]]) for one in found[:_MAX_CONTEXTS]
    ]
    first_of_kind = {
        one["kind"]: one for one in reversed(contexts) if one["n_pairs"] and not one["explained_by"]
    }
    for one in contexts:
        one["n_silenced"] = n_silenced.get(one["context"], 0)
        one["open"] = first_of_kind.get(one["kind"]) is one

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        stored = [*(name for name in _COLUMNS if name != "how"), "explained_by", *_FOR_HOW]
        rows = _with_how(folder.select(files.INTERACTIONS, stored, of_pairs(pairs["pair_id"].to_numpy())))
        explained = rows[["explained_by", "explanation"]].astype(object)
        rows["explanation"] = [explanation_name(row) for row in explained.to_dict("records")]
        # In the order of the page's pairs, so that a cut list is whole for those that come first.
        rows = rows.iloc[np.lexsort((rows["q"], pd.Index(pairs["pair_id"]).get_indexer(rows["pair_id"])))]
        return {
            "contexts": [{key: one[key] for key in ("context", "follows", "top_pairs")} for one in contexts],
            "interactions": pack_table(rows[_COLUMNS], 3 * budget // 4),
            "maps": leading_within(programme_maps(folder, contexts), budget // 4),
        }

    overview = ["context", "description", "n_pairs", "n_genes", "n_explained", "n_silenced", "stability"]
    facts = {
        "contexts": contexts,
        "overview": pd.DataFrame(contexts, columns=overview),
        "n_contexts": len(tested),
        "n_pairs": folder.run["counts"]["with_context"],
        "unchanging": [one["context"] for one in tested if one not in found],
    }
    return Section(
        position=30,
        title="Contexts",
        facts=facts,
        pair_ids=interleave(one["top_pairs"] for one in contexts),
        colourings=[one[key] for one in contexts for key in ("context", "follows") if one[key]],
        share=0.1,
        data=data,
        panels=lambda stored: partial(_panels, stored),
    )


def _with_how(interactions: pa.Table) -> pd.DataFrame:
    """With words for how each slope changes, which depend on the slope of the level that stands out."""
    rows, slopes = interactions.drop_columns(["levels", "slopes"]).to_pandas(), slope_at_level(interactions)
    columns = rows["change"].to_numpy(object), slopes, slopes - rows["contrast"].to_numpy()
    return rows.assign(how=list(map(describe_change, *(column.tolist() for column in columns))))


def _count_changes(folder: ResultsFolder) -> pd.DataFrame:
    """`count` is how many interactions have this context, level, how and explained_by. Rows may recur."""
    stored, keys = ["context", "level", "explained_by"], ["context", "level", "how", "explained_by"]
    pieces = folder.row_groups(files.INTERACTIONS, [*stored, "contrast", *_FOR_HOW])
    counts = [_with_how(rows)[keys].value_counts(dropna=False).reset_index() for rows in pieces]
    return pd.concat(counts) if counts else pd.DataFrame(columns=[*keys, "count"]).astype({"count": int})


def _describe(folder: ResultsFolder, context: dict[str, Any], changes: pd.DataFrame) -> dict[str, Any]:
    """A row of contexts.parquet, with words for what it is and the counts of how its pairs change."""
    name, resembles, brief = context["context"], None, None
    if context["follows"]:
        weakly = "weakly " if context["follows_r2"] < _WEAK_R2 else ""
        above_all = f", above all {context['follows_level']}" if context["follows_level"] else ""
        batch = ", which is a batch" if context["follows"] in folder.run["phenotypes"]["batches"] else ""
        resembles = f"{weakly}follows {context['follows']}{above_all} (R² {context['follows_r2']:.2f}){batch}"
    levels = context_levels(folder, name)
    if context["explained_by"] == "dilution":
        brief = "dilution by other cells"
    elif context["kind"] == "programme":
        brief = context["label"] or resembles
    elif len(levels.names) > 2 and changes["level"].notna().any():
        brief = f"above all {changes.groupby('level')['count'].sum().idxmax()}"
    by_level = pd.DataFrame(
        {"level": levels.names, "n": np.bincount(levels.codes + 1, minlength=1 + len(levels.names))[1:]}
    )
    for how, own in changes.groupby("how"):
        by_level[how] = [int(own["count"][own["level"] == level].sum()) for level in levels.levels]
    kind, label = (None, context["label"]) if context["kind"] == "programme" else (context["kind"], None)
    return context | {
        "resembles": resembles,
        "brief": brief,
        "description": "; ".join(dict.fromkeys(filter(None, (kind, brief, label, resembles)))),
        "n_explained": int(changes["count"][changes["explained_by"].notna()].sum()),
        "by_level": by_level,
    }


def _panels(stored: StoredPairs, pair_id: int) -> Iterator[Panel]:
    """The pair by each of its contexts."""
    caption = _CAPTION + (_ADJUSTED if stored.folder.run["contexts"]["n_factors"] else "")
    for context, test in stored.tests[pair_id].items():
        frame = {"ylabel": f"{shortened(test.gene)} expression, as tested"}
        yield Panel(context, stored.drawing(pair_id, context), caption, frame)


def programme_maps(folder: ResultsFolder, contexts: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """For each programme's strongest pairs, how the correlation moves along the score, as 0 to 62."""
    programmes = [one for one in contexts if one["kind"] == "programme" and one["top_pairs"]]
    ids = np.unique([pair_id for one in programmes for pair_id in one["top_pairs"]]).astype(int)
    stored, scores = (
        StoredPairs(folder, folder.pairs(ids, DRAWN_COLUMNS)),
        folder.table(files.PROGRAMMES),
    )
    for name, pair_ids in ((one["context"], np.array(one["top_pairs"])) for one in programmes):
        order = scores[name].dropna().sort_values(kind="stable").index.to_numpy()
        window = min(max(round(_WINDOW_SHARE * len(order)), _MIN_WINDOW), len(order))
        drawn = [stored.drawing(pair_id, name) for pair_id in pair_ids]
        x, y = (pd.DataFrame(np.column_stack([getattr(one, axis)[order] for one in drawn])) for axis in "xy")
        correlation = x.rolling(window, window // 4, center=True).corr(y).where(np.isfinite)
        change = ((correlation - correlation.mean()) / _MAX_CHANGE).clip(-1, 1)
        # Pairs whose effect falls along the programme go above those in which it rises.
        rows = np.argsort(np.linspace(-1, 1, len(order)) @ change.fillna(0).to_numpy(), kind="stable")
        columns = np.linspace(0, len(order) - 1, min(len(order), _MAX_COLUMNS)).round().astype(int)
        shades = (31 * (change + 1)).round().fillna(_NO_VALUE).to_numpy(int).T[rows][:, columns]
        frame = {"context": name, "pair_ids": pair_ids[rows].tolist(), "samples": order[columns].tolist()}
        yield frame | {"window": window, "most": _MAX_CHANGE, "cells": list(map(pack_digits, shades))}
