"""The rows of hits.tsv: the heterogeneous pairs, with their lines side by side."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from catcore.analyses.associations.run import strongest_associations
from catcore.analyses.explanations.stored import hit_order
from catcore.results import format as files
from catcore.results.folder import IS_HIT, ResultsFolder

_PAIR_COLUMNS = (
    *("gene", "cpg", "gene_id", "chrom", "pos", "distance", "het_p", "het_q", "hit_q"),
    *("slope_difference", "separation", "n", "k", "n_outliers", "ols_slope", "ols_q", "pair_id"),
)
# New columns come last, so that the others keep their places for scripts that count them.
_LATER_COLUMNS = ("context", "context_q", "explained_by", "explanation", "lead_pair_id")
_LAST_COLUMNS = ("local", "hit_score", "rival_margin")
_COMPONENT_COLUMNS = ("slope", "slope_se", "n")
# Each pass reads the Parquet files again, so that memory does not grow with the hits.
_HITS_PER_PASS = 200_000


def hit_rows(folder: ResultsFolder) -> Iterator[pd.DataFrame]:
    hit_ids = hit_order(folder)
    repeats = (
        folder.select(files.PAIRS, ["lead_pair_id"], IS_HIT)["lead_pair_id"].to_pandas().value_counts() - 1
    )
    for first in range(0, max(len(hit_ids), 1), _HITS_PER_PASS):
        yield _table(folder, hit_ids[first : first + _HITS_PER_PASS], repeats)


def _table(folder: ResultsFolder, ids: np.ndarray, repeats: pd.Series) -> pd.DataFrame:
    pairs = folder.pairs(ids, _PAIR_COLUMNS + _LATER_COLUMNS + _LAST_COLUMNS).set_index("pair_id", drop=False)
    table, sure = pairs[list(_PAIR_COLUMNS)].copy(), {}
    components = folder.rows_of(
        files.COMPONENTS, ids, ["pair_id", "component", *_COMPONENT_COLUMNS, "n_sure"]
    )
    for k in range(folder.run["config"]["model"]["k_max"]):
        rows = components[components["component"] == k].set_index("pair_id")
        rows = rows.astype({"n": "Int64", "n_sure": "Int64"}).reindex(ids)
        table[[f"{name}_{k}" for name in _COMPONENT_COLUMNS]] = rows[list(_COMPONENT_COLUMNS)]
        sure[f"n_sure_{k}"] = rows["n_sure"]
    strongest = strongest_associations(folder, ids, 1).set_index("pair_id").reindex(ids)
    table["top_phenotype"], table["top_phenotype_q"] = strongest["phenotype"], strongest["q"]
    table["pair_id"] = table.pop("pair_id")
    table["format_version"] = files.FORMAT_VERSION
    table[list(_LATER_COLUMNS)] = pairs[list(_LATER_COLUMNS)]
    table["n_repeats"] = table["pair_id"].map(repeats)
    table[list(_LAST_COLUMNS)] = pairs[list(_LAST_COLUMNS)]
    # Whole numbers arrive as floats when some are missing, and must not be rounded like other floats.
    whole = dict.fromkeys(["pos", "distance", "lead_pair_id", "n_repeats"], "Int64")
    return table.assign(**sure).astype(whole | {"local": "boolean"})
