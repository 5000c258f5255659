"""The hits, whether the same patients recur in them, and the test over all pairs."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from catcore.base.genome import chromosome_order
from catcore.results import format as files
from catcore.results.folder import HIT, ResultsFolder
from catcore.results.hdf5 import read_rows
from catcore.results.labels import CERTAIN, PATTERNS, explanation_name
from catcore.views.report import Section
from catcore.views.report.encoding import pack_table

_TESTED = pc.field("het_p") >= 0
# A screen has no more pixels than this.
MAX_SAMPLES = 2000
_MAX_CELLS = 400_000
UNPLACED = "no position"
_COLUMNS, _ROWS, _MAX_RANKED = 500, 100, 2000
_QQ_STEP = 0.02
_SMALLEST_P = 1e-300
_CLEAREST_FIRST = {
    "shifted": ("separation", "descending"),
    "curved": ("het_p", "ascending"),
    "spread": ("het_p", "ascending"),
    "floor": ("het_p", "ascending"),
    "linear": ("ols_q", "ascending"),
}


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section | None:
    counts = folder.run["counts"]
    if not counts["fitted"]:
        return None
    examples = pattern_examples(folder)

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        return {
            "hits": pack_table(
                _hit_rows(folder, pairs.loc[pairs["pattern"] == HIT, "pair_id"].to_numpy()), budget
            ),
            "heatmap": heat_map(folder, settings["heatmap_hits"]),
            "examples": examples,
            "overview": overview(folder),
        }

    patterns = [(name, counts["pattern"].get(name, 0), meaning) for name, meaning in PATTERNS.items()]
    return Section(
        position=40,
        facts={"patterns": pd.DataFrame(patterns, columns=["pattern", "pairs", "meaning"])},
        required_ids=list(examples.values()),
        share=0.04,
        data=data,
        pair_columns=("n", "ols_slope", "ols_se", "ols_q", "adjusted_slope", "adjusted_se", "adjusted_q"),
    )


def _hit_rows(folder: ResultsFolder, ids: np.ndarray) -> pd.DataFrame:
    """What a hit's card says."""
    columns = ["pair_id", "hit_q", "rival_margin", "local", "slope_difference", "slope_difference_se"]
    hits = folder.pairs(ids, [*columns, "explained_by", "explanation"])
    hits["explanation"] = [explanation_name(row) for row in hits.to_dict("records")]
    sizes = defaultdict(list)
    for pair_id, n, sure in folder.rows_of(files.COMPONENTS, ids, ["pair_id", "n", "n_sure"]).itertuples(
        index=False
    ):
        sizes[pair_id].append(f"{n}\N{NO-BREAK SPACE}({sure})")
    return hits.assign(sizes=[", ".join(sizes[pair_id]) for pair_id in ids])


def pattern_examples(folder: ResultsFolder) -> dict[str, int]:
    """The clearest pair of each pattern that is no hit: a reader sees what was set aside, and why."""
    clearest = (
        folder.top(files.PAIRS, [order], 1, ["pair_id", "pattern", order[0]], pc.field("pattern") == pattern)
        for pattern, order in _CLEAREST_FIRST.items()
    )
    return {row["pattern"]: row["pair_id"] for rows in clearest for row in rows.to_pylist()}


def heat_map(folder: ResultsFolder, limit: int) -> dict[str, Any] | None:
    """One hit for each gene, because a gene's CpGs repeat one split. None when there is no hit."""
    n = len(folder.sample_names)
    hits = folder.pairs(folder.ranked_ids(limit=_MAX_RANKED), ["pair_id", "gene", "cpg"])
    top = hits.drop_duplicates("gene").head(min(limit, _MAX_CELLS // min(n, MAX_SAMPLES)))
    if top.empty:
        return None
    ids = top["pair_id"].to_numpy()
    with folder.hdf5(files.MEMBERSHIPS) as file:
        membership, posterior = read_rows(file["membership"], ids), read_rows(file["posterior"], ids)

    # A component's number says nothing across genes, but being outside the largest one does.
    largest = np.array([np.bincount(row[row >= 0]).argmax() for row in membership])[:, None]
    apart = np.where(membership == largest, 1 - posterior, posterior)
    apart = np.where(membership < 0, np.nanmean(apart, axis=1, keepdims=True), apart)
    cells = np.select(
        [membership < 0, membership == largest, membership < largest],
        [" ", ".", np.where(posterior >= CERTAIN, "L", "l")],
        np.where(posterior >= CERTAIN, "H", "h"),
    )

    samples = np.linspace(0, n - 1, min(n, MAX_SAMPLES)).round().astype(int)
    samples = samples[_leaf_order(apart[:, samples].T)]
    centred = apart - apart.mean(axis=1, keepdims=True)
    rows = _leaf_order(centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-9))
    return {
        "pairs": top[["pair_id", "gene", "cpg"]].iloc[rows].to_dict("records"),
        "samples": samples.tolist(),
        "cells": ["".join(cells[row, samples]) for row in rows],
    }


def _leaf_order(profiles: np.ndarray) -> np.ndarray:
    """The rows in the order of Ward's hierarchical clustering."""
    from scipy.cluster.hierarchy import leaves_list, linkage  # slow, and many runs have no hit

    return leaves_list(linkage(profiles, "ward")) if len(profiles) > 1 else np.arange(len(profiles))


def overview(folder: ResultsFolder) -> dict[str, Any] | None:
    """The QQ and Manhattan plots, reduced to what a screen can show. None when no pair was tested."""
    histogram = np.zeros(round(-np.log10(_SMALLEST_P) / _QQ_STEP) + 1, dtype=np.int64)
    extents = []
    for points in _points(folder):
        histogram += np.bincount(np.rint(points["height"] / _QQ_STEP).astype(int), minlength=len(histogram))
        extents.append(points.groupby("chrom")["pos"].agg(["min", "max"]))
    if not extents:
        return None
    steps = np.flatnonzero(histogram)[::-1]
    qq = {"heights": (steps * _QQ_STEP).round(2).tolist(), "ranks": np.cumsum(histogram[steps]).tolist()}
    top = max((steps[0] + 1) * _QQ_STEP, 4)
    chroms = pd.concat(extents).groupby("chrom").agg({"min": "min", "max": "max"})
    return {"top": top, "qq": qq, **_manhattan(folder, _lay_out(chroms), top)}


def _points(folder: ResultsFolder) -> Iterator[pd.DataFrame]:
    """Pairs with no position stand in their order in the run, on a chromosome of their own."""
    for part in folder.row_groups(files.PAIRS, ["pair_id", "chrom", "pos", "het_p", "pattern"], _TESTED):
        rows = part.to_pandas()
        placed = rows["chrom"].notna() & rows["pos"].notna()
        yield rows.assign(
            chrom=rows["chrom"].where(placed, UNPLACED),
            pos=rows["pos"].astype(float).where(placed, rows["pair_id"]),
            height=-np.log10(rows["het_p"].clip(_SMALLEST_P)),
        )


def _lay_out(chroms: pd.DataFrame) -> pd.DataFrame:
    """Adds to each chromosome's range the `left` and `width` of its share of the axis, from 0 to 1."""
    chroms = chroms.loc[sorted(chroms.index, key=lambda chrom: (chrom == UNPLACED, chromosome_order(chrom)))]
    length = chroms["max"] - chroms["min"] + 1
    width = (length / length.sum()).clip(min(0.015, 0.3 / len(chroms)))
    width /= width.sum()
    return chroms.assign(length=length, left=width.cumsum() - width, width=width)


def _manhattan(folder: ResultsFolder, chroms: pd.DataFrame, top: float) -> dict[str, Any]:
    """A grid whose cells hold 0 (empty), 1 or 2 (a pair, on alternate chromosomes) or 3 (a hit)."""
    grid, hits = np.zeros((_ROWS + 1, _COLUMNS + 1), dtype=np.uint8), []
    for points in _points(folder):
        chrom = chroms.index.get_indexer(points["chrom"])
        first, length, left, width = chroms[["min", "length", "left", "width"]].to_numpy()[chrom].T
        points["x"] = left + width * (points["pos"] - first + 0.5) / length
        kind = np.where(points["pattern"] == HIT, 3, 1 + chrom % 2).astype(np.uint8)
        cells = np.rint([points["height"] / top * _ROWS, points["x"] * _COLUMNS]).astype(int)
        np.maximum.at(grid, tuple(cells), kind)
        hits.append(points.loc[kind == 3, ["pair_id", "x", "height"]])
    found = pd.concat(hits)
    middles = chroms["left"] + chroms["width"] / 2
    return {
        "chroms": [(middle, str(name).removeprefix("chr")) for name, middle in middles.items()],
        "axis": "Pairs, in the order of the run" if list(chroms.index) == [UNPLACED] else "Chromosome",
        "columns": _COLUMNS,
        "grid": [(row + ord("0")).tobytes().decode().rstrip("0") for row in grid],
        "threshold": found["height"].min() if len(found) else None,
        "hits": list(found.nlargest(_MAX_RANKED, "height").round(3).itertuples(index=False)),
    }
