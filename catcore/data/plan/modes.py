"""The six rules by which genes are paired with CpGs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catcore.base.genome import on_axis
from catcore.data.cohort.reader import Cohort
from catcore.data.plan.reader import PairIndex
from catcore.errors import CatcoreError

MAX_PAIRS = 1_000_000_000

_WHY_NO_PAIRS = {
    "annotated": "No probe of the methylation matrix is annotated to a gene of the expression matrix. If the "
    "probes name genes by symbol and the matrix by Ensembl id, set 'genes' to an annotation that has both.",
    "promoter": "No CpG lies in a promoter of a gene. Widen pairs.promoter_upstream, or use window mode.",
    "window": "No CpG lies within pairs.window of a gene's TSS. Widen it, and check that both annotations "
    "are of one genome build.",
    "nearest": "No CpG shares a chromosome with a gene of the expression matrix. Check both annotations.",
    "list": "The file of pairs.list has no rows. Add some, under the header gene, cpg.",
    "all": "A matrix has no rows.",
}


@dataclass(frozen=True)
class Pairs:
    """The cohort's gene and CpG tables, with rows added for listed names that it lacks, and the pairs."""

    genes: pd.DataFrame
    cpgs: pd.DataFrame
    index: PairIndex

    def usable(self) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the genes and the CpGs that passed the filters."""
        return _has_status(self.genes, "ok"), _has_status(self.cpgs, "ok")

    def status_counts(self) -> dict[str, int]:
        """Pairs by what the filters say of them. Where both fail, the gene's reason is given."""
        usable_genes, every_cpg = self.usable()[0], np.ones(len(self.cpgs), dtype=bool)
        counts = {
            status: self.index.count_among(usable_genes, _has_status(self.cpgs, status))
            for status in self.cpgs["status"].unique()
        }
        for status in sorted(set(self.genes["status"].unique()) - {"ok"}):
            counts[status] = self.index.count_among(_has_status(self.genes, status), every_cpg)
        return {status: count for status, count in counts.items() if count}


def enumerate_pairs(cohort: Cohort, config: dict[str, Any], given: pd.DataFrame | None = None) -> Pairs:
    """The pairs that the settings ask for, or those `given`. Raises CatcoreError if none, or too many."""
    settings = config["pairs"]
    mode, genes, cpgs = settings["mode"], cohort.genes, cohort.cpgs
    if given is not None:
        pairs = listed(genes, cpgs, given)
    elif mode == "list":
        pairs = listed(genes, cpgs, cohort.read_pair_list(settings["list"], config))
    elif mode == "annotated":
        pairs = Pairs(genes, cpgs, annotated(cohort.links))
    else:
        pairs = Pairs(genes, cpgs, by_position(genes, cpgs, settings))

    if pairs.index.n_pairs == 0:
        raise CatcoreError(
            f"There are no pairs to screen in '{mode}' mode. {_WHY_NO_PAIRS[mode]}\n"
            f"  genes: {_examples(genes, 'gene')}\n  CpGs: {_examples(cpgs, 'cpg')}"
        )
    if settings.get("genes") is not None and (chosen := cohort.chosen_genes(config)) is not None:
        pairs = _narrowed(pairs, chosen, config)
    if pairs.index.n_pairs > MAX_PAIRS:
        raise CatcoreError(
            f"'{mode}' mode gives {pairs.index.n_pairs:,} pairs, and a run holds at most {MAX_PAIRS:,}. "
            "Use a narrower pairs.mode or pairs.window, or fewer genes."
        )
    return pairs


def _narrowed(pairs: Pairs, chosen: np.ndarray, config: dict[str, Any]) -> Pairs:
    """Pairs are made among all genes first, so that in nearest mode no CpG moves to a chosen gene."""
    index = pairs.index.of_genes(chosen)
    if index.n_pairs == 0:
        where = "among the discovery's findings"
        if not config.get("discovery"):
            where = f"in '{config['pairs']['mode']}' mode"
        raise CatcoreError(
            f"No gene of pairs.genes has a pair {where}, although other genes have. Name other genes, or "
            f"pair them more widely.\n  genes: {_examples(pairs.genes.iloc[chosen], 'gene')}"
        )
    return Pairs(pairs.genes, pairs.cpgs, index)


def annotated(links: pd.DataFrame) -> PairIndex:
    ordered = links[["gene_row", "cpg_row"]].drop_duplicates().sort_values(["gene_row", "cpg_row"])
    return PairIndex.from_pairs(ordered["gene_row"].to_numpy(np.int64), ordered["cpg_row"].to_numpy(np.int64))


def listed(genes: pd.DataFrame, cpgs: pd.DataFrame, entries: pd.DataFrame) -> Pairs:
    """The listed pairs in their order. A repeat is dropped, since it would count twice in the FDR."""
    genes, gene_rows = _add_unknown(genes, entries, "gene")
    cpgs, cpg_rows = _add_unknown(cpgs, entries, "cpg")
    first = ~pd.Series(gene_rows * len(cpgs) + cpg_rows).duplicated().to_numpy()
    return Pairs(genes, cpgs, PairIndex.from_pairs(gene_rows[first], cpg_rows[first]))


def by_position(genes: pd.DataFrame, cpgs: pd.DataFrame, settings: dict[str, Any]) -> PairIndex:
    if settings["mode"] == "all":
        firsts = np.zeros(len(genes), dtype=np.int64)
        return PairIndex.from_spans(np.arange(len(genes)), firsts, firsts + len(cpgs), np.arange(len(cpgs)))

    with_genes = set(genes["chrom"][genes["tss"].notna()].dropna().unique())
    chromosomes = pd.Index(sorted(with_genes.intersection(cpgs["chrom"].dropna().unique())))
    gene_rows, starts = _place(genes, "tss", chromosomes)
    cpg_rows, places = _place(cpgs, "pos", chromosomes)
    order = np.argsort(places, kind="stable")
    cpg_rows, places = cpg_rows[order], places[order]

    if settings["mode"] == "nearest":
        nearest = gene_rows[_nearest(starts, places)]
        order = np.argsort(nearest, kind="stable")
        return PairIndex.from_pairs(nearest[order], cpg_rows[order])

    upstream = downstream = settings["window"]
    if settings["mode"] == "promoter":
        upstream, downstream = settings["promoter_upstream"], settings["promoter_downstream"]
    minus = genes["strand"].isin(["-"]).to_numpy(bool)[gene_rows]
    firsts = np.searchsorted(places, starts - np.where(minus, downstream, upstream), side="left")
    stops = np.searchsorted(places, starts + np.where(minus, upstream, downstream), side="right")
    return PairIndex.from_spans(gene_rows, firsts, stops, cpg_rows)


def _place(table: pd.DataFrame, column: str, chromosomes: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The rows that lie on one of `chromosomes`, and their places on the common axis."""
    codes = chromosomes.get_indexer(table["chrom"]).astype(np.int64)
    rows = np.flatnonzero((codes >= 0) & table[column].notna().to_numpy())
    return rows, on_axis(codes[rows], table[column].iloc[rows].to_numpy(np.int64))


def _nearest(starts: np.ndarray, places: np.ndarray) -> np.ndarray:
    """For each place, the index of the nearest start; of equally near ones, the lower and then the first."""
    distinct, first = np.unique(starts, return_index=True)
    return first[np.searchsorted(distinct[:-1] + distinct[1:], 2 * places, side="left")]


def _add_unknown(table: pd.DataFrame, entries: pd.DataFrame, kind: str) -> tuple[pd.DataFrame, np.ndarray]:
    rows = entries[f"{kind}_row"].to_numpy(np.int64).copy()
    codes, names = pd.factorize(entries[kind][rows < 0])
    rows[rows < 0] = len(table) + codes
    if len(names):
        table = pd.concat(
            [table, pd.DataFrame({kind: names, "status": f"{kind}_not_found"})], ignore_index=True
        )
    return table, rows


def _has_status(table: pd.DataFrame, status: str) -> np.ndarray:
    return (table["status"] == status).to_numpy(bool)


def _examples(table: pd.DataFrame, kind: str) -> str:
    placed = int(table["chrom"].notna().sum())
    return f"{len(table):,} ({placed:,} with coordinates), such as {', '.join(table[kind].head(3))}"
