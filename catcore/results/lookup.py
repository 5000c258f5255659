"""Finding a pair or a gene by name, and saying why when it is not there."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import close_names
from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import ResultsFolder

_NAMES_SHOWN = 5


def find_pair(folder: ResultsFolder, gene: str, cpg: str) -> int:
    """The `pair_id` of a pair. The gene goes by its name or by its id."""
    for rows in folder.row_groups(files.PAIRS, ["pair_id", "gene", "gene_id", "cpg"]):
        found = _of_gene(rows.filter(pc.equal(rows["cpg"], cpg)), gene)
        if len(found):
            return found["pair_id"][0].as_py()
    raise CatcoreError(
        f"{folder.path} has no pair of gene {gene!r} and CpG {cpg!r}. {_hint(folder, gene, cpg)}"
    )


def find_gene(folder: ResultsFolder, gene: str) -> pd.DataFrame:
    """A gene's rows of pairs.parquet, in genome order. CpGs with no position come last."""
    ids: list[int] = []
    for rows in folder.row_groups(files.PAIRS, ["pair_id", "gene", "gene_id"]):
        ids += _of_gene(rows, gene)["pair_id"].to_pylist()
    if not ids:
        raise CatcoreError(f"{folder.path} has no gene {gene!r}. {_hint(folder, gene, '')}")
    return folder.pairs(np.array(ids)).sort_values(["chrom", "pos", "pair_id"], ignore_index=True)


def _of_gene(rows: pa.Table, gene: str) -> pa.Table:
    return rows.filter(pc.or_kleene(pc.equal(rows["gene"], gene), pc.equal(rows["gene_id"], gene)))


def _hint(folder: ResultsFolder, gene: str, cpg: str) -> str:
    genes: set[str] = set()
    genes_of_cpg: list[str] = []
    cpgs_of_gene: list[str] = []
    swapped = False
    for rows in folder.row_groups(files.PAIRS, ["gene", "gene_id", "cpg"]):
        genes.update(rows["gene"].unique().to_pylist())
        genes_of_cpg += rows.filter(pc.equal(rows["cpg"], cpg))["gene"].to_pylist()
        cpgs_of_gene += _of_gene(rows, gene)["cpg"].to_pylist()
        swapped = swapped or gene in _of_gene(rows, cpg)["cpg"].to_pylist()
    if swapped:
        return "Give the gene first and the CpG second."
    hints = []
    if cpgs_of_gene:
        hints.append(f"{gene} was paired with {_some(cpgs_of_gene)}.")
    else:
        close = close_names(gene, sorted(genes), 3)
        hints.append("No pair has that gene" + (f"; the nearest names are {_some(close)}." if close else "."))
    if genes_of_cpg:
        hints.append(f"{cpg} was paired with {_some(genes_of_cpg)}.")
    return " ".join(hints)


def _some(names: list[str]) -> str:
    rest = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")
