"""The page's headline, and its one list."""

import re
from typing import Any

import pandas as pd
import pyarrow.compute as pc

from catcore.results import format as files
from catcore.results.folder import HIT, ResultsFolder, of_pairs
from catcore.results.labels import EXPLANATIONS, describe_change
from catcore.views.report import Section
from catcore.views.report.encoding import pack_table

_MAX_ROWS, _NEAREST_MISSES, _EXAMPLES = 3000, 30, 3
_BEST, _UNEXPLAINED, _HITS, _UNEXPLAINED_HITS, _LOCAL_HITS, _SILENCING = _KINDS = (
    "The best of each gene",
    "No alternative explanation",
    "Hits",
    "Unexplained hits",
    "Local unexplained hits",
    "Silenced or activated",
)


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section:
    first = pc.field("rank") <= min(settings["max_hits"], _MAX_ROWS)
    rows = folder.select(files.FINDINGS, where=first).to_pandas()
    if rows.empty:
        return _nearest_misses(folder)
    members = rows[["rank", "pair_ids"]].explode("pair_ids").astype(int).set_index("pair_ids")["rank"]
    kinds = _kinds(folder, members)
    of_row = kinds.astype({"kind": object, "cpg": object}).groupby("rank")  # far quicker to list
    not_local = (rows["lead_evidence"] == "hit") & rows["local"].eq(False) & rows["explained_by"].isna()
    rows = rows.drop(columns="pair_ids").assign(
        _who=rows["group"].map(_briefly, na_action="ignore").fillna("a subgroup"),
        _how=[describe_change(*row) for row in rows[["change", "slope", "rest_slope"]].to_numpy()],
        _why=rows["explained_by"].map(EXPLANATIONS).mask(not_local, "not local"),
        _view=rows["context"].where(rows["lead_evidence"] != "hit"),
        _kinds=rows["rank"].map(of_row["kind"].agg(list)),
        _kind_cpgs=rows["rank"].map(of_row["cpg"].agg(list)),
    )

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        return pack_table(rows[rows["pair_id"].isin(pairs["pair_id"])], budget)

    present = kinds["kind"].value_counts().index
    menu = [*(kind for kind in _KINDS if kind in present), *present.difference(_KINDS, sort=False)]
    ids = [*rows["pair_id"].tolist(), *members.index.tolist()]
    return Section(20, "Findings", {"menu": menu, **_standing_out(folder)}, ids, share=0.22, data=data)


def _nearest_misses(folder: ResultsFolder) -> Section:
    ids = folder.ranked_ids(hits_only=False, limit=_NEAREST_MISSES)
    rows = folder.pairs(ids, ["pair_id", "gene", "cpg", "chrom", "pattern", "het_p", "hit_q", "context_q"])
    return Section(20, "Findings", {"nearest": rows}, ids.tolist())


def _kinds(folder: ResultsFolder, members: pd.Series) -> pd.DataFrame:
    """What the menu finds a locus by: whatever holds for any of its CpGs, with the surest such CpG."""
    ids = of_pairs(members.index.to_numpy())
    pairs = folder.select(files.PAIRS, ["pair_id", "cpg", "pattern", "hit_q", "explained_by", "local"], ids)
    hits = pairs.filter(pc.field("pattern") == HIT).to_pandas().rename(columns={"hit_q": "q"})
    unexplained = hits[hits["explained_by"].isna()]
    interactions, silencing = (
        folder.select(name, ["pair_id", "cpg", "context", "q"], ids).to_pandas()
        for name in (files.INTERACTIONS, files.SILENCING)
    )
    leads = folder.select(files.FINDINGS, ["pair_id", "gene", "cpg", "q", "explained_by"], ids).to_pandas()
    found = [
        (leads.drop_duplicates("gene"), _BEST),
        (leads[leads["explained_by"].isna()], _UNEXPLAINED),
        (hits, _HITS),
        (unexplained, _UNEXPLAINED_HITS),
        (unexplained[unexplained["local"].eq(True)], _LOCAL_HITS),
        (silencing, _SILENCING),
        *((rows, rows["context"]) for rows in (interactions, silencing)),
    ]
    kinds = pd.concat(
        rows[["pair_id", "cpg", "q"]].assign(kind=kind).sort_values("q") for rows, kind in found
    )
    return kinds.assign(rank=kinds["pair_id"].map(members)).drop_duplicates(["rank", "kind"])


def _briefly(group: str) -> str:
    """For a narrow column: "Basal" for "Basal tumours"."""
    group = re.sub(r", mostly (.*)", r" (\1)", group)
    return re.sub(r"^(tumours|samples) with | (tumours|samples)$", "", group)


def _standing_out(folder: ResultsFolder) -> dict[str, Any]:
    """The group of patients with the most unexplained findings. Differences in slope count first."""
    told = pc.field("group").is_valid() & pc.field("explained_by").is_null()
    rows = folder.select(files.FINDINGS, ["gene", "group", "lead_evidence"], told).to_pandas()
    slopes = rows[rows["lead_evidence"] == "context"]
    groups = (slopes if len(slopes) else rows)["group"].value_counts().index
    if groups.empty:
        return {"group": None}
    genes = rows.loc[rows["group"] == groups[0], "gene"]
    return {"group": groups[0], "n_loci": len(genes), "examples": genes.unique()[:_EXAMPLES].tolist()}
