"""The hits in the order of the report, and the phenotypes that go with their subgroups."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.analyses.explanations.stored import hit_order
from catcore.results import format as files
from catcore.results.folder import ResultsFolder

_ASSOCIATIONS_SHOWN = 5
_NEAREST_MISSES = 50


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


def leads_of(hits: pd.DataFrame) -> pd.DataFrame:
    return hits[hits["lead_pair_id"] == hits["pair_id"]]


def associations_of(folder: ResultsFolder, pair_ids: list[int], usable: list[str]) -> pd.DataFrame:
    """Every given hit's strongest phenotype, in their order, and then each one's next strongest."""
    columns = ["pair_id", "phenotype", "effect", "q", "component", "level"]
    # Survival has a section of its own, and release 0.1.0 tested its times as plain numbers.
    wanted = (
        pc.field("pair_id").isin(pa.array(pair_ids, pa.int64()))
        & pc.field("phenotype").isin(pa.array(usable, pa.string()))
        & (pc.field("test") != "log-rank")
        & pc.is_finite(pc.field("p"))
    )
    parts = [
        rows.filter(wanted)
        .to_pandas()
        .sort_values("p", kind="stable")
        .groupby("pair_id")
        .head(_ASSOCIATIONS_SHOWN)
        for rows in folder.row_groups(files.ASSOCIATIONS, [*columns, "test", "p"])
    ]
    if not parts:
        return pd.DataFrame(columns=columns)
    tests = pd.concat(parts)
    return tests.iloc[
        np.lexsort((pd.Index(pair_ids).get_indexer(tests["pair_id"]), tests.duplicated("pair_id")))
    ][columns]
