"""The genes that get a view, and the pairs and places that their views need."""

from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.analyses.genes.view import Locus, gene_locus
from catcore.base.text import unmatched
from catcore.results import format as files
from catcore.results.folder import HIT, ResultsFolder
from catcore.views.report import Section
from catcore.views.report.encoding import pack_table

# With every gene paired with every CpG, a view shows a gene's strongest pairs.
_MAX_CPGS = 400
_MAX_PAIRS = 20_000
_MAX_SUGGESTIONS = 10
_COUNTS = ("n_pairs", "n_fitted", "n_hits")
WHOLE_COLUMNS = (*_COUNTS, "tss", "start", "end")


class Request(NamedTuple):
    """What `report.genes` names: the genes, and each name that is none of them with its nearest match."""

    genes: list[str]
    unknown: list[str]


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section | None:
    genes = folder.table(files.GENES)
    request, found = requested_genes(settings["genes"], genes), _genes_with_findings(folder)
    if not folder.run["counts"]["fitted"] and not settings["genes"]:
        return None
    views = pairs_by_gene(folder, genes, list(dict.fromkeys([*request.genes, *found])))
    asked = [pair_id for gene in request.genes for pair_id in views.pop(gene, [])]

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        return {
            "genes": pack_table(located_genes(genes, pairs), budget // 2, WHOLE_COLUMNS),
            "others": pack_table(other_genes(genes, pairs), budget // 2),
            "offered": list(dict.fromkeys([*request.genes, *found[:12]])),
        }

    ids = [pair_id for pair_ids in views.values() for pair_id in pair_ids]
    return Section(50, "Genes", {"request": request}, pair_ids=ids, required_ids=asked, share=0.07, data=data)


def _genes_with_findings(folder: ResultsFolder) -> list[str]:
    """The surest first."""
    found = (pc.field("pattern") == HIT) | (pc.field("context_q") <= folder.run["config"]["fdr"])
    pairs = folder.select(files.PAIRS, ["gene", "hit_q", "context_q"], found).to_pandas()
    q = pairs[["hit_q", "context_q"]].min(axis=1).to_numpy()
    return pairs["gene"].iloc[q.argsort(kind="stable")].unique().tolist()


def requested_genes(names: list[str], genes: pd.DataFrame) -> Request:
    """A gene goes by its name or by its id, in any case and with or without the id's version."""
    if not names:
        return Request([], [])
    identified = genes.dropna(subset="gene_id")
    exact = dict(zip(identified["gene_id"], identified["gene"], strict=True))
    exact |= {gene: gene for gene in genes["gene"]}
    loose = {_loosely(name): gene for name, gene in exact.items()}
    found = {name: exact.get(name) or loose.get(_loosely(name)) for name in names}
    unknown = [name for name, gene in found.items() if gene is None]
    return Request(
        list(dict.fromkeys(gene for gene in found.values() if gene is not None)),
        [unmatched([name], exact) if i < _MAX_SUGGESTIONS else name for i, name in enumerate(unknown)],
    )


def _loosely(name: str) -> str:
    name = name.strip().upper()
    return name.partition(".")[0] if name.startswith("ENS") else name


def pairs_by_gene(folder: ResultsFolder, genes: pd.DataFrame, names: list[str]) -> dict[str, list[int]]:
    """The `pair_id` of the leading genes' pairs, strongest first, for as many genes as a page could hold."""
    sizes = genes.set_index("gene")["n_pairs"].reindex(names).clip(upper=_MAX_CPGS)
    found: dict[str, list[int]] = {name: [] for name in sizes.index[sizes.cumsum() <= _MAX_PAIRS]}
    wanted = pc.field("gene").isin(pa.array(list(found), pa.string()))
    pairs = folder.select(files.PAIRS, ["pair_id", "gene", "ols_q"], wanted).to_pandas()
    for gene, rows in pairs.sort_values(["ols_q", "pair_id"]).groupby("gene")["pair_id"]:
        found[str(gene)] = rows.head(_MAX_CPGS).tolist()
    return found


def located_genes(genes: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """The genes of the listed pairs, in their order, with where each lies."""
    listed = genes.set_index("gene").loc[pairs["gene"].unique(), ["gene_id", *_COUNTS, *Locus._fields]]
    unplaced = listed.index[listed["tss"].isna()]
    measured = pairs[pairs["gene"].isin(unplaced) & pairs["distance"].notna()]
    measured = measured.loc[measured.duplicated("gene", keep=False), ["gene", "chrom", "pos", "distance"]]
    nowhere = Locus()._asdict()
    inferred = {gene: gene_locus(rows, nowhere) for gene, rows in measured.groupby("gene")}
    places = pd.DataFrame(list(inferred.values()), index=list(inferred), columns=list(Locus._fields))
    for name in Locus._fields:
        listed[name] = listed[name].where(listed[name].notna(), places[name].reindex(listed.index))
    return listed.reset_index()


def other_genes(genes: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """What to tell a reader who searches for a gene that has no view."""
    return genes.loc[~genes["gene"].isin(pairs["gene"]), ["gene", "n_fitted", "n_hits", "best_pattern"]]
