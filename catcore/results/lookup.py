"""Finding a pair or a gene by name, and saying why when it is not there."""

import pandas as pd
import pyarrow.compute as pc

from catcore.base.text import close_names
from catcore.errors import CatcoreError
from catcore.results import format as files
from catcore.results.folder import ResultsFolder

_NAMES_SHOWN = 5


def find_pair(folder: ResultsFolder, gene: str, cpg: str) -> int:
    """The `pair_id` of a pair. The gene goes by its name or by its id."""
    for rows in folder.row_groups(files.PAIRS, ["pair_id"], _is_gene(gene) & (pc.field("cpg") == cpg)):
        return rows["pair_id"][0].as_py()
    raise CatcoreError(
        f"{folder.path} has no pair of gene {gene!r} and CpG {cpg!r}. {_hint(folder, gene, cpg)}"
    )


def find_gene(folder: ResultsFolder, gene: str) -> pd.DataFrame:
    """A gene's rows of pairs.parquet, in genome order. CpGs with no position come last."""
    pairs = folder.select(files.PAIRS, where=_is_gene(gene)).to_pandas()
    if pairs.empty:
        raise CatcoreError(f"{folder.path} has no gene {gene!r}. {_hint(folder, gene, '')}")
    return pairs.sort_values(["chrom", "pos", "pair_id"], ignore_index=True)


def _is_gene(gene: str) -> pc.Expression:
    return (pc.field("gene") == gene) | (pc.field("gene_id") == gene)


def _hint(folder: ResultsFolder, gene: str, cpg: str) -> str:
    def names(column: str, where: pc.Expression) -> list[str]:
        return folder.select(files.PAIRS, [column], where)[column].to_pylist()

    genes = {
        name for rows in folder.row_groups(files.PAIRS, ["gene"]) for name in rows["gene"].unique().tolist()
    }
    genes_of_cpg, cpgs_of_gene = names("gene", pc.field("cpg") == cpg), names("cpg", _is_gene(gene))
    if gene in names("cpg", _is_gene(cpg)):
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
