"""Finds the genes and CpGs that a user names, in a pair list or in `pairs.genes`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.ledger import ASKED_FOR, EXAMPLES, Log
from catcore.base.text import counted, examples, unmatched
from catcore.data.cohort.genes import index_genes
from catcore.data.inputs.identifiers import cpg_keys, cpg_names, parse_gene
from catcore.data.inputs.lists import read_names, read_pairs
from catcore.data.inputs.source import Source
from catcore.errors import CatcoreError

_SCHEMA = pa.schema({"gene": pa.string(), "cpg": pa.string(), "gene_row": pa.int64(), "cpg_row": pa.int64()})


def find_cpgs(cpgs: pa.Table, names: pa.Array) -> pa.Array:
    """The row of each name; null where there is none."""
    return pc.index_in(cpg_keys(names), pc.utf8_lower(cpgs["cpg"]))


def find_genes(genes: pa.Table, names: Sequence[str], ids: Sequence[Any] | None = None) -> list[list[int]]:
    """The rows of each name. `ids` are the Ensembl or Entrez ids that another run's results give them."""
    index = index_genes(genes)

    def find(name: str, gene_id: Any) -> list[int]:
        if not isinstance(gene_id, str) or not gene_id:
            return index.find(name)
        # Genes that share a symbol are shown with their id after it.
        return index.find(name, parse_gene(gene_id, name.removesuffix(gene_id).removesuffix("_")))

    return list(map(find, names, [None] * len(names) if ids is None else ids))


def choose_genes(genes: pa.Table, config: Mapping[str, Any], log: Log) -> np.ndarray | None:
    """The rows that `pairs.genes` names; None if it is not set."""
    if (names := config["pairs"]["genes"]) is None:
        return None
    index, shown = index_genes(genes), genes["gene"].to_pylist()
    if not isinstance(names, list):
        names = read_names(Source.configured(names, "gene_list", config, log), lambda n: bool(index.find(n)))
    found = {name: index.find(name) for name in names}
    if absent := [name for name in found if not found[name]]:
        problem = (
            f"pairs.genes names {counted(len(absent), 'gene')} that the expression matrix lacks: "
            f"{unmatched(absent, shown)}."
        )
        if len(absent) == len(found):
            joining = "" if config.get("genes") else " Set `genes` to join ids to symbols."
            raise CatcoreError(
                f"{problem} That leaves none. It has genes such as {examples(shown)}.{joining}"
            )
        log.warn(problem)
    return np.unique(np.array([row for rows in found.values() for row in rows], np.int64))


def resolve_pairs(source: Source, genes: pa.Table, cpgs: pa.Table) -> pa.Table:
    """The pairs in the list's order, each once, under the cohort's names. A row is -1 where there is none."""
    pairs = read_pairs(source)
    listed = pa.array([cpg for _, cpg in pairs], pa.string())
    found = find_cpgs(cpgs, listed)
    names = pc.coalesce(cpgs["cpg"].take(found), cpg_names(listed)).to_pylist()
    index, shown = index_genes(genes), genes["gene"].to_pylist()
    gene_rows = {gene: index.find(gene) for gene in dict.fromkeys(gene for gene, _ in pairs)}
    resolved = Counter(
        (shown[gene_row] if gene_row >= 0 else gene, cpg, gene_row, cpg_row)
        for (gene, _), cpg, cpg_row in zip(pairs, names, pc.fill_null(found, -1).to_pylist(), strict=True)
        for gene_row in gene_rows[gene] or [-1]
    )
    repeated = [f"{gene} {cpg}" for (gene, cpg, *_), count in resolved.items() if count > 1]
    source.log.leave("pairs", "a repeat in pairs.list", repeated, resolved.total() - len(resolved), ASKED_FOR)
    absent = {
        "gene": [gene for gene, rows in gene_rows.items() if not rows],
        "CpG": pc.unique(listed.filter(pc.is_null(found))).to_pylist(),
    }
    for noun, ids in absent.items():
        if ids:
            # Any probe id is much like many others, so the nearest would only mislead.
            named = unmatched(ids, shown) if noun == "gene" else examples(ids)
            source.warn(f"names {counted(len(ids), noun)} that the matrices lack ({named}).")
    return pa.table(list(map(list, zip(*resolved, strict=True))), schema=_SCHEMA)


def leave_unchosen(pairs: pa.Table, chosen: np.ndarray, log: Log) -> None:
    """Count the resolved pairs that `pairs.genes` leaves out."""
    aside = pairs.filter(~np.isin(pairs["gene_row"].to_numpy(), chosen))
    some = [f"{pair['gene']} {pair['cpg']}" for pair in aside[:EXAMPLES].to_pylist()]
    log.leave("pairs", "gene not in pairs.genes", some, aside.num_rows, ASKED_FOR)
