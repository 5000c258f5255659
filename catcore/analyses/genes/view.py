"""What a gene's figure shows: which of its CpGs get a column, and which a scatter plot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from catcore.analyses.genes.locus import Locus, gene_locus
from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import FITTED, HIT, ResultsFolder
from catcore.results.labels import AxisLabels, axis_labels
from catcore.results.lookup import find_gene
from catcore.views.plots.drawing import Drawing
from catcore.views.plots.stored_pairs import drawings
from catcore.views.plots.trends import trend

_MOST_COLUMNS = 400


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
    columns = fitted.loc[plotted.union(order[:_MOST_COLUMNS]).sort_values()]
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
