"""One test for each gene, over all of its CpGs.

Simes's test allows for the number of CpGs, and keeps its level when they are positively correlated, as
neighbouring CpGs are.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from catcore.analyses.job import Job
from catcore.results import format as files
from catcore.results.folder import FITTED, HIT, ResultsFolder
from catcore.stats.fdr import benjamini_hochberg

# Only a gene's smallest p-values are kept, which bounds memory. For a gene with more CpGs than this,
# the test can only err towards a larger p.
SMALLEST_KEPT = 64

_POSITION = ["chrom", "start", "end", "strand", "tss"]


def tabulate(job: Job) -> None:
    """One row for each gene of `pairs.parquet`, in the order of their best findings."""
    folder = job.results
    genes = _count_pairs(folder)
    names, n_tested = pd.Index(genes["gene"]), genes.pop("n_tested").to_numpy()
    by_het, by_hit = SmallestPValues(len(genes)), SmallestPValues(len(genes))
    for rows in folder.row_groups(
        files.PAIRS, ["pair_id", "gene", "het_p", "hit_p"], pc.is_finite(pc.field("het_p"))
    ):
        gene, pair_id = _gene_rows(rows["gene"], names), rows["pair_id"].to_numpy()
        het_p, hit_p = rows["het_p"].to_numpy(), rows["hit_p"].to_numpy()
        by_het.add(gene, het_p, pair_id)
        # Most pairs tie at a hit_p of 1. Values above 1 do not move Simes's test, so het_p orders those.
        by_hit.add(gene, np.where(hit_p < 1, hit_p, 1 + het_p), pair_id)
    for test, smallest in (("het", by_het), ("hit", by_hit)):
        genes[f"{test}_p"] = p = smallest.simes(n_tested)
        genes[f"{test}_q"] = benjamini_hochberg(p)

    best = folder.rows_of(files.PAIRS, by_hit.best_pair, ["gene", "pair_id", "cpg", "het_p", "pattern"])
    genes = genes.join(best.astype({"pair_id": "Int64"}).set_index("gene").add_prefix("best_"), on="gene")
    genes = genes.join(job.cohort.genes.drop_duplicates("gene").set_index("gene")[_POSITION], on="gene")
    ranked = genes.join(_count_findings(folder, names), on="gene").sort_values(
        ["best_finding", "hit_p", "het_p", "gene"]
    )
    folder.write(files.GENES, [ranked[folder.schema(files.GENES).names]])
    folder.write(files.UNPAIRED, _unpaired(job))


def _unpaired(job: Job) -> Iterator[pd.DataFrame]:
    """The genes and CpGs of the matrices that are in no pair: measured, but not tested."""
    for kind, rows in (("gene", job.cohort.genes), ("cpg", job.cohort.cpgs)):
        names = pa.array(rows[kind], pa.string())
        paired = job.results.select(files.PAIRS, [kind])[kind].unique()
        names = names.filter(pc.invert(pc.is_in(names, paired)))
        yield pd.DataFrame({"kind": kind, "name": sorted(names.to_pylist())})


class SmallestPValues:
    """Each gene's smallest p-values so far, in rising order, and the pair with the very smallest."""

    def __init__(self, n_genes: int) -> None:
        self.values = np.full((n_genes, SMALLEST_KEPT), np.inf)
        self.best_pair = np.full(n_genes, -1)

    def add(self, gene: np.ndarray, p: np.ndarray, pair_id: np.ndarray) -> None:
        order = np.lexsort((p, gene))
        present, first, slot = np.unique(gene[order], return_index=True, return_inverse=True)
        rank = np.arange(len(order)) - first[slot]
        kept = rank < SMALLEST_KEPT
        new = np.full((len(present), SMALLEST_KEPT), np.inf)
        new[slot[kept], rank[kept]] = p[order][kept]

        improved = new[:, 0] < self.values[present, 0]
        self.best_pair[present[improved]] = pair_id[order[first[improved]]]
        self.values[present] = np.sort(np.hstack([self.values[present], new]), axis=1)[:, :SMALLEST_KEPT]

    def simes(self, n_tested: np.ndarray) -> np.ndarray:
        least = (self.values / np.arange(1, SMALLEST_KEPT + 1)).min(axis=1)
        return np.minimum(least * np.where(n_tested > 0, n_tested, np.nan), 1)


def _count_findings(folder: ResultsFolder, genes: pd.Index) -> pd.DataFrame:
    ranks = folder.select(files.FINDINGS, ["gene", "rank"]).to_pandas().groupby("gene")["rank"]
    counts = pd.DataFrame({"best_finding": ranks.min(), "n_findings": ranks.size()}, genes)
    for column, table in (("n_with_context", files.INTERACTIONS), ("n_silenced", files.SILENCING)):
        pairs = folder.select(table, ["gene", "pair_id"]).to_pandas()
        counts[column] = pairs.groupby("gene")["pair_id"].nunique()
    return counts.fillna(dict.fromkeys(["n_findings", "n_with_context", "n_silenced"], 0))


def _count_pairs(folder: ResultsFolder) -> pd.DataFrame:
    counts = ["n_pairs", "n_fitted", "n_hits", "n_tested"]
    sums = [("gene_id", "min"), *((count, "sum") for count in counts)]
    empty = {"gene": pa.string(), "gene_id": pa.string(), **dict.fromkeys(counts, pa.int64())}
    totals = pa.schema(empty).empty_table()
    for rows in folder.row_groups(files.PAIRS, ["gene", "gene_id", "status", "pattern", "het_p"]):
        flags = [
            pc.is_valid(rows["gene"]),
            pc.equal(rows["status"], FITTED),
            pc.equal(rows["pattern"], HIT),
            pc.is_finite(rows["het_p"]),
        ]
        columns = [rows["gene"], rows["gene_id"], *(flag.fill_null(False) for flag in flags)]
        both = pa.concat_tables([totals, pa.table(columns, names=totals.column_names).cast(totals.schema)])
        grouped = both.group_by("gene", use_threads=False).aggregate(sums)
        totals = grouped.select(["gene", *(f"{name}_{how}" for name, how in sums)]).rename_columns(
            list(empty)
        )
    return totals.to_pandas()


def _gene_rows(names: pa.ChunkedArray, genes: pd.Index) -> np.ndarray:
    """The place of each name in `genes`, looking each distinct name up once."""
    encoded = names.combine_chunks().dictionary_encode()
    return genes.get_indexer(encoded.dictionary.to_pandas())[encoded.indices.to_numpy()]
