"""The QQ and Manhattan plots, reduced to what a screen can show: their size does not grow with the run."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.genome import chromosome_order
from catcore.results import format as files
from catcore.results.folder import HIT, ResultsFolder

UNPLACED = "no position"
_COLUMNS, _ROWS = 1000, 120
_QQ_STEP = 0.02
_SMALLEST_P = 1e-300
_GAP = 0.003


class Stretch(NamedTuple):
    """A chromosome's range of positions, and the share of the Manhattan plot's width that shows it."""

    first: float
    last: float
    left: float
    width: float


def overview(folder: ResultsFolder) -> dict[str, Any] | None:
    """None when no pair was tested."""
    histogram = np.zeros(round(-np.log10(_SMALLEST_P) / _QQ_STEP) + 1, dtype=np.int64)
    ranges: dict[str, tuple[float, float]] = {}
    for rows in folder.row_groups(files.PAIRS, ["pair_id", "chrom", "pos", "het_p"]):
        points = _points(rows.filter(pc.is_finite(rows["het_p"])))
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
    for rows in folder.row_groups(files.PAIRS, ["pair_id", "chrom", "pos", "het_p", "pattern"]):
        rows = rows.filter(pc.is_finite(rows["het_p"]))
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
