"""Folds of the genome. What a pair is tested against is learnt without its gene's fold and its CpG's."""

from typing import NamedTuple

import numpy as np

N_FOLDS = 8
MAX_SHARE = 0.25  # of the genes on one chromosome, beyond which it is cut into stretches
_LOCUS_BASES = 500_000
MIN_PAIRED = 100


class Places(NamedTuple):
    chrom: np.ndarray  # a code that genes and CpGs share; -1 if the place is unknown
    pos: np.ndarray

    def loci(self) -> np.ndarray:
        """A number that neighbours share, and that is a feature's own if it has no place."""
        placed = (self.chrom.astype(np.int64) << 32) + self.pos // _LOCUS_BASES
        return np.where(self.chrom < 0, -1 - np.arange(len(placed)), placed)


class Folds(NamedTuple):
    genes: np.ndarray
    cpgs: np.ndarray  # -1 for a CpG with no place that nothing was learnt from

    def of_pairs(self, gene_rows: np.ndarray, cpg_rows: np.ndarray) -> np.ndarray:
        """Each pair's hold-out: N_FOLDS times its gene's fold, plus its CpG's."""
        genes, cpgs = self.genes[gene_rows].astype(np.intp), self.cpgs[cpg_rows]
        return N_FOLDS * genes + np.where(cpgs < 0, genes, cpgs)


def independent(holdouts: np.ndarray, holdout: int) -> np.ndarray:
    """The pairs that share neither the gene's fold nor the CpG's with a hold-out."""
    return (holdouts // N_FOLDS != holdout // N_FOLDS) & (holdouts % N_FOLDS != holdout % N_FOLDS)


def assign_folds(genes: Places, cpgs: Places, gene_rows: np.ndarray, cpg_rows: np.ndarray) -> Folds:
    """Whole chromosomes, dealt so that the folds hold about as many genes of the given pairs each."""
    counted = np.zeros(len(genes.chrom), bool)
    counted[gene_rows] = True
    if counted.sum() < MIN_PAIRED:
        counted[:] = True
    gene_folds, cpg_folds = np.zeros(len(genes.chrom), np.int8), np.full(len(cpgs.chrom), -1, np.int8)
    for rows in (np.flatnonzero(counted), np.flatnonzero(~counted)):
        gene_folds[rows] = np.arange(len(rows)) % N_FOLDS
    paired, first = np.unique(cpg_rows, return_index=True)
    cpg_folds[paired] = gene_folds[gene_rows[first]]

    chroms = np.unique(genes.chrom[genes.chrom >= 0])
    starts = [np.sort(genes.pos[counted & (genes.chrom == chrom)]) for chrom in chroms]
    loads = np.zeros(N_FOLDS)
    for index in np.argsort([-len(positions) for positions in starts], kind="stable"):
        positions, share = starts[index], len(starts[index]) / counted.sum()
        n_stretches = round(share * N_FOLDS) if share > MAX_SHARE else 1
        edges = positions[np.arange(1, n_stretches) * len(positions) // n_stretches]
        dealt = np.argsort(loads, kind="stable")[:n_stretches]
        loads[dealt] += max(len(positions), 1) / n_stretches
        for places, folds in ((genes, gene_folds), (cpgs, cpg_folds)):
            here = places.chrom == chroms[index]
            folds[here] = dealt[np.searchsorted(edges, places.pos[here], side="right")]
    unplaced = cpgs.chrom[paired] < 0
    cpg_folds[paired[unplaced]] = gene_folds[gene_rows[first[unplaced]]]
    return Folds(gene_folds, cpg_folds)
