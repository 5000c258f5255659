"""What became of every gene, and the pairs and places that the card of a whole gene needs."""

from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.analyses.genes.view import Locus
from catcore.base.text import unmatched
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.report import Section
from catcore.views.report.encoding import leading_within, pack_table

# With every gene paired with every CpG, a view shows a gene's strongest pairs.
_MAX_CPGS = 400
_MAX_PAIRS = 20_000
_MAX_SUGGESTIONS = 10
_N_WHOLE_GENES, _MAX_THEIR_PAIRS = 30, 200  # the best genes get all their plots, up to this many in all
_COLUMNS = ["gene", "gene_id", "n_pairs", "n_fitted", "n_findings", "n_hits", "hit_q"]


class Request(NamedTuple):
    """What `report.genes` names: the genes, and each name that is none of them with its nearest match."""

    genes: list[str]
    unknown: list[str]


def section(folder: ResultsFolder, settings: dict[str, Any]) -> Section:
    genes = folder.table(files.GENES)
    request = requested_genes(settings["genes"], genes)
    best = genes.loc[genes["n_findings"] > 0, "gene"].head(_N_WHOLE_GENES).tolist()
    of_gene = pairs_by_gene(folder, genes, list(dict.fromkeys([*request.genes, *best])))
    asked = [pair_id for gene in request.genes for pair_id in of_gene.pop(gene, [])]

    def data(pairs: pd.DataFrame, budget: int) -> dict[str, Any]:
        # The genes of the listed pairs come first, since their cards need them.
        ranked = genes.sort_values("gene", key=lambda names: ~names.isin(pairs["gene"]), kind="stable")
        table = pack_table(ranked[_COLUMNS], int(0.75 * budget))
        unpaired, complete = {}, {}
        for kind in ("gene", "cpg"):
            names = folder.select(files.UNPAIRED, ["name"], pc.field("kind") == kind)["name"]
            unpaired[kind] = leading_within(names[:budget].to_pylist(), int(0.05 * budget))
            complete[kind] = len(unpaired[kind]) == len(names)
        complete["gene"] &= len(table["rows"]) == len(genes)
        loci = pack_table(
            ranked.loc[ranked["gene"].isin(pairs["gene"]), ["gene", *Locus._fields]], int(0.15 * budget)
        )
        return {"genes": table, "loci": loci, "unpaired": unpaired, "complete": complete}

    ids = [pair_id for pair_ids in of_gene.values() for pair_id in pair_ids][:_MAX_THEIR_PAIRS]
    return Section(50, facts={"request": request}, pair_ids=ids, required_ids=asked, share=0.26, data=data)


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
