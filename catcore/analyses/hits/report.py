"""The hits, whether the same patients recur in them, and the test over all pairs."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy.cluster.hierarchy import leaves_list, linkage

from catcore.analyses.explanations.stored import hit_order
from catcore.base.genome import chromosome_order
from catcore.results import format as files
from catcore.results.folder import HIT, ResultsFolder, read_rows
from catcore.results.labels import CERTAIN, PATTERNS
from catcore.views.report import Section
from catcore.views.report.contents import varied_first
from catcore.views.report.encoding import pack_table

_NEAREST_MISSES = 50
_TESTED = pc.field("het_p") >= 0
# A screen has no more pixels than this.
MAX_SAMPLES = 2000
_MAX_CELLS = 400_000
UNPLACED = "no position"
_COLUMNS, _ROWS = 1000, 120
_QQ_STEP = 0.02
_SMALLEST_P = 1e-300
_GAP = 0.003
_CLEAREST_FIRST = {
    "shifted": ("separation", "descending"),
    "curved": ("het_p", "ascending"),
    "spread": ("het_p", "ascending"),
    "floor": ("het_p", "ascending"),
    "linear": ("ols_q", "ascending"),
}


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section | None:
    hits = ranked_hits(folder, settings["max_hits"])
    if hits.empty:
        return None
    leads, examples = hits[hits["lead_pair_id"] == hits["pair_id"]], pattern_examples(folder)

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        listed = hits[hits["pair_id"].isin(pairs["pair_id"]) & hits["lead_pair_id"].isin(pairs["pair_id"])]
        has_hits = folder.run["counts"]["hits"] > 0
        return {
            "hits": pack_table(listed[["pair_id", "lead_pair_id", "n_repeats"]], budget),
            "heatmap": heat_map(folder, leads, settings["heatmap_hits"]) if has_hits else None,
            "examples": examples,
            "overview": overview(folder),
        }

    return Section(
        position=40,
        title="Hits",
        facts={"patterns": PATTERNS},
        pair_ids=list(dict.fromkeys([*varied_first(leads), *hits["pair_id"].tolist()])),
        required_ids=list(examples.values()),
        share=0.02,
        data=data,
    )


def ranked_hits(folder: ResultsFolder, limit: int) -> pd.DataFrame:
    """Unexplained first, each lead before its repeats. With no hits, the pairs that came nearest."""
    has_hits = folder.run["counts"]["hits"] > 0
    ids = hit_order(folder) if has_hits else folder.ranked_ids(hits_only=False, limit=_NEAREST_MISSES)
    hits = folder.pairs(ids, ["pair_id", "gene", "cpg", "explained_by", "lead_pair_id"])
    lead = hits.pop("lead_pair_id").fillna(hits["pair_id"]).astype(int)
    hits["lead_pair_id"], hits["n_repeats"] = lead, lead.map(lead.value_counts()) - 1
    # Repeats are the first to go, since they say nothing new.
    kept = (lead != hits["pair_id"]).sort_values(kind="stable").index[:limit]
    return hits.loc[kept.sort_values()].reset_index(drop=True)


def pattern_examples(folder: ResultsFolder) -> dict[str, int]:
    """The clearest pair of each pattern that is no hit: a reader sees what was set aside, and why."""
    clearest = (
        folder.top(files.PAIRS, [order], 1, ["pair_id", "pattern", order[0]], pc.field("pattern") == pattern)
        for pattern, order in _CLEAREST_FIRST.items()
    )
    return {row["pattern"]: row["pair_id"] for rows in clearest for row in rows.to_pylist()}


def heat_map(folder: ResultsFolder, hits: pd.DataFrame, limit: int) -> dict[str, Any] | None:
    """One hit for each gene, because a gene's CpGs repeat one split. None when there is no hit."""
    n = len(folder.sample_names)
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
    return leaves_list(linkage(profiles, "ward")) if len(profiles) > 1 else np.arange(len(profiles))


class Stretch(NamedTuple):
    """A chromosome's range of positions, and the share of the Manhattan plot's width that shows it."""

    first: float
    last: float
    left: float
    width: float


def overview(folder: ResultsFolder) -> dict[str, Any] | None:
    """The QQ and Manhattan plots, reduced to what a screen can show. None when no pair was tested."""
    histogram = np.zeros(round(-np.log10(_SMALLEST_P) / _QQ_STEP) + 1, dtype=np.int64)
    ranges: dict[str, tuple[float, float]] = {}
    for rows in folder.row_groups(files.PAIRS, ["pair_id", "chrom", "pos", "het_p"], _TESTED):
        points = _points(rows)
        histogram += np.bincount(
            np.rint(points["height"].to_numpy() / _QQ_STEP).astype(int), minlength=len(histogram)
        )
        extents = points.group_by("chrom", use_threads=False).aggregate([("pos", "min"), ("pos", "max")])
        for extent in extents.to_pylist():
            first, last = ranges.get(extent["chrom"], (np.inf, -np.inf))
            ranges[extent["chrom"]] = min(first, extent["pos_min"]), max(last, extent["pos_max"])
    if not ranges:
        return None
    top = max((np.flatnonzero(histogram)[-1] + 1) * _QQ_STEP, 4)
    return {"top": top, "qq": _qq_points(histogram), **_manhattan(folder, _lay_out(ranges), top)}


def _points(rows: pa.Table) -> pa.Table:
    """Pairs with no position stand in their order in the run, on a chromosome of their own."""
    placed = pc.and_(pc.is_valid(rows["chrom"]), pc.is_finite(rows["pos"]).fill_null(False))
    return pa.table(
        {
            "chrom": pc.if_else(placed, rows["chrom"].cast(pa.string()), UNPLACED),
            "pos": pc.if_else(placed, rows["pos"].cast(pa.float64()), rows["pair_id"].cast(pa.float64())),
            "height": -np.log10(np.maximum(rows["het_p"].to_numpy(), _SMALLEST_P)),
        }
    )


def _qq_points(histogram: np.ndarray) -> dict[str, Any]:
    """The heights that occur, from the top down, and how many pairs reach each."""
    steps = np.flatnonzero(histogram)[::-1]
    return {"heights": (steps * _QQ_STEP).round(2).tolist(), "ranks": np.cumsum(histogram[steps]).tolist()}


def _lay_out(ranges: dict[str, tuple[float, float]]) -> dict[str, Stretch]:
    chroms = sorted(ranges, key=lambda chrom: (chrom == UNPLACED, chromosome_order(chrom)))
    lengths = np.array([ranges[chrom][1] - ranges[chrom][0] + 1 for chrom in chroms])
    widths = np.maximum(lengths / lengths.sum(), min(0.015, 0.3 / len(chroms)))
    gap = min(_GAP, 0.1 / len(chroms))
    widths *= (1 - gap * (len(chroms) - 1)) / widths.sum()
    lefts = np.cumsum(widths + gap) - widths - gap
    return {chrom: Stretch(*ranges[chrom], lefts[i], widths[i]) for i, chrom in enumerate(chroms)}


def _manhattan(folder: ResultsFolder, layout: dict[str, Stretch], top: float) -> dict[str, Any]:
    """A grid whose cells hold 0 (empty), 1 or 2 (a pair, on alternate chromosomes) or 3 (a hit)."""
    grid = np.zeros((_ROWS + 1, _COLUMNS + 1), dtype=np.uint8)
    stretches, threshold = np.array(list(layout.values())), None
    for rows in folder.row_groups(files.PAIRS, ["pair_id", "chrom", "pos", "het_p", "pattern"], _TESTED):
        points = _points(rows)
        chrom = pc.index_in(points["chrom"], pa.array(list(layout))).to_numpy()
        first, last, left, width = stretches[chrom].T
        x = left + width * (points["pos"].to_numpy() - first + 0.5) / (last - first + 1)
        height = points["height"].to_numpy()
        kind = np.where(pc.equal(rows["pattern"], HIT).to_numpy(), 3, 1 + chrom % 2).astype(np.uint8)
        np.maximum.at(
            grid, (np.rint(height / top * _ROWS).astype(int), np.rint(x * _COLUMNS).astype(int)), kind
        )
        significant = height[kind == 3]
        if len(significant):
            threshold = min(significant.min(), np.inf if threshold is None else threshold)
    return {
        "chroms": [{"name": chrom, **stretch._asdict()} for chrom, stretch in layout.items()],
        "unplaced": UNPLACED,
        "columns": _COLUMNS,
        "grid": [(row + ord("0")).tobytes().decode().rstrip("0") for row in grid],
        "threshold": threshold,
    }
