"""What a gene's figure shows: where the gene lies, and which CpGs get a column or a scatter plot."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import FITTED, HIT, ResultsFolder
from catcore.results.labels import AxisLabels, axis_labels
from catcore.results.lookup import find_gene
from catcore.views.plots.drawing import Drawing, trend
from catcore.views.plots.stored_pairs import drawings

_MAX_COLUMNS = 400


class Locus(NamedTuple):
    chrom: str | None = None
    tss: int | None = None
    strand: str | None = None
    start: int | None = None
    end: int | None = None


def gene_locus(pairs: pd.DataFrame, gene: pd.Series | Mapping[str, Any]) -> Locus:
    """From the gene's row of genes.parquet. Where that has no place, its pairs' distances may give one."""
    chrom, tss, strand, start, end = (None if pd.isna(gene[key]) else gene[key] for key in Locus._fields)
    if tss is not None:
        return Locus(chrom, int(tss), strand, start and int(start), end and int(end))
    measured = pairs.dropna(subset=["pos", "distance"])
    if measured.empty:
        chroms = pairs["chrom"].mode()
        return Locus(chroms.iloc[0] if len(chroms) else None)
    starts = {"+": measured["pos"] - measured["distance"], "-": measured["pos"] + measured["distance"]}
    # Both strands fit a single position.
    strands = [strand for strand, start in starts.items() if start.nunique() == 1]
    if len(strands) != 1:
        return Locus(measured["chrom"].iloc[0])
    return Locus(measured["chrom"].iloc[0], int(starts[strands[0]].iloc[0]), strands[0])


class GeneView(NamedTuple):
    pairs: pd.DataFrame  # all of the gene's, in genome order, with `has_context`
    columns: pd.DataFrame  # fitted ones, with `plotted`
    drawings: list[Drawing]  # one for each column
    locus: Locus
    labels: AxisLabels


def gene_view(
    folder: ResultsFolder, gene: str, color: str | None, cpgs: Sequence[str] | None, max_plots: int
) -> GeneView:
    pairs = find_gene(folder, gene)
    name = pairs["gene"].iloc[0]
    pairs["has_context"] = pairs["context_q"] <= folder.run["config"]["fdr"]
    fitted = pairs[pairs["status"] == FITTED]
    order = _by_interest(fitted)
    if cpgs is None:
        plotted = order[: max(0, max_plots)]
    elif absent := sorted(set(cpgs) - set(fitted["cpg"])):
        raise CatcoreError(
            f"{name} has no fitted pair with {', '.join(absent)}. `gene({name!r})` lists its pairs."
        )
    else:
        plotted = fitted.index[fitted["cpg"].isin(cpgs)]
    columns = fitted.loc[plotted.union(order[:_MAX_COLUMNS]).sort_values()]
    columns = columns.assign(plotted=columns.index.isin(plotted)).reset_index(drop=True)
    shown = list(drawings(folder, columns, [color] * len(columns))) if len(columns) else []
    if columns["ols_se"].isna().any():
        columns[["ols_se", "ols_r"]] = [_error_and_r(drawing) for drawing in shown]
    genes = folder.table(files.GENES).set_index("gene")
    return GeneView(pairs, columns, shown, gene_locus(pairs, genes.loc[name]), axis_labels(folder.run))


def _by_interest(fitted: pd.DataFrame) -> pd.Index:
    """The strongest ordinary effect, the best hit and the surest context; then the second of each.

    Explained hits come after the others.
    """
    # A strong effect's p underflows to 0, so r decides where the results have it.
    strength = fitted["ols_p"] if fitted["ols_r"].isna().any() else -fitted["ols_r"].abs()
    hit_ranks = fitted["hit_p"].where(fitted["pattern"] == HIT).rank()
    measures = {
        "effect": strength,
        "hit": hit_ranks + len(fitted) * fitted["explained_by"].notna(),
        "context": fitted["context_q"].where(fitted["has_context"]),
    }
    return pd.DataFrame(measures).rank(method="first").min(axis=1).sort_values(kind="stable").index


def _error_and_r(drawing: Drawing) -> tuple[float, float]:
    """For results from before these were stored."""
    used = drawing.group >= 0
    x, y = drawing.x[used], drawing.y[used]
    return trend(x, y).slope_se, float(np.corrcoef(x, y)[0, 1])
