"""Loci, and folds of them. What a pair is tested against is learnt without its gene's fold.

A locus is the genes of one stretch of the genome, with any others, near or far, whose pairs move with theirs.
It counts once as evidence and lies in one fold, so that a cluster such as the histones cannot teach itself.
"""

from typing import NamedTuple

import numpy as np

from catcore.base.genome import on_axis

N_FOLDS = 8
LOCUS_BASES = 500_000
MAX_CHROMOSOME_SHARE = 0.25  # of the genes on one chromosome, beyond which it is cut into stretches
MAX_LOCUS_SHARE = 1 / N_FOLDS  # of the genes, or chains of weak links would leave no folds
MIN_PAIRED_GENES = 100  # for the folds to be balanced by these, and not by all genes
LINK_Z = 3.5  # standard errors, which the correlation of two pairs' scores must reach to link them
_ROWS_PER_BLOCK, _LINKS_PER_BLOCK = 256, 5_000


class Places(NamedTuple):
    """Of all genes, or of all CpGs."""

    chrom: np.ndarray  # a code that genes and CpGs share; -1 if the place is unknown
    pos: np.ndarray
    rank: np.ndarray  # by name. It settles every tie, so that the order of a file's rows does not matter.


def linked_pairs(x: np.ndarray, y: np.ndarray, gene_rows: np.ndarray) -> np.ndarray:
    """Links x 2, the strongest first: the genes of pairs whose genes and whose CpGs both move together.

    `x` and `y` (pairs x samples) are residuals with a mean square of 1. Where no slope changes, the
    correlation of two pairs' scores is the product of their genes' correlation and their CpGs'.
    """
    least, links, strengths = LINK_Z / np.sqrt(x.shape[1]), [np.empty((0, 2), int)], [np.empty(0)]
    for start in range(0, len(x), _ROWS_PER_BLOCK):
        block = slice(start, start + _ROWS_PER_BLOCK)
        products = np.abs((x[block] @ x[start:].T) * (y[block] @ y[start:].T)) / x.shape[1] ** 2
        places = np.argwhere((products >= least) & (gene_rows[block, None] != gene_rows[start:]))
        places = places[np.argsort(-products[*places.T], kind="stable")[:_LINKS_PER_BLOCK]]
        links.append(gene_rows[start + places])
        strengths.append(products[*places.T])
    return np.concatenate(links)[np.argsort(-np.concatenate(strengths), kind="stable")]


def find_loci(genes: Places, links: np.ndarray, paired: np.ndarray) -> np.ndarray:
    """For each gene, the row of one that stands for its locus. Single linkage, with a bound on the size."""
    stretches = np.where(genes.chrom < 0, -1 - genes.rank, on_axis(genes.chrom, genes.pos) // LOCUS_BASES)
    by_name = np.argsort(genes.rank)
    _, firsts, members = np.unique(stretches[by_name], return_index=True, return_inverse=True)
    loci = by_name[firsts][members][genes.rank]
    sizes = np.bincount(loci[paired], minlength=len(loci))
    for link in links:
        smaller, larger = sorted(loci[link].tolist(), key=sizes.__getitem__)
        if smaller != larger and sizes[smaller] + sizes[larger] <= MAX_LOCUS_SHARE * len(paired):
            loci[loci == smaller] = larger
            sizes[larger] += sizes[smaller]
    return loci


def assign_folds(
    genes: Places, cpgs: Places, loci: np.ndarray, paired: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The fold of each gene, and of each CpG (-1 if it has no place).

    Whole chromosomes are dealt so that the folds hold about as many `paired` genes each. Genes with no place
    are dealt one by one. A locus then goes where the gene that stands for it went.
    """
    counted = np.isin(np.arange(len(loci)), paired) | (len(paired) < MIN_PAIRED_GENES)
    gene_folds, cpg_folds = np.zeros(len(loci), np.int8), np.full(len(cpgs.chrom), -1, np.int8)
    stands_for_locus = loci == np.arange(len(loci))
    gene_folds[np.lexsort((genes.rank, counted, stands_for_locus))] = np.arange(len(loci)) % N_FOLDS

    chroms = np.unique(genes.chrom[genes.chrom >= 0])
    starts = [np.sort(genes.pos[counted & (genes.chrom == chrom)]) for chrom in chroms]
    loads = np.zeros(N_FOLDS)
    for index in np.argsort([-len(positions) for positions in starts], kind="stable"):
        positions, share = starts[index], len(starts[index]) / counted.sum()
        n_stretches = round(share * N_FOLDS) if share > MAX_CHROMOSOME_SHARE else 1
        edges = positions[np.arange(1, n_stretches) * len(positions) // n_stretches]
        dealt = np.argsort(loads, kind="stable")[:n_stretches]
        loads[dealt] += max(len(positions), 1) / n_stretches
        for places, folds in ((genes, gene_folds), (cpgs, cpg_folds)):
            here = places.chrom == chroms[index]
            folds[here] = dealt[np.searchsorted(edges, places.pos[here], side="right")]
    return gene_folds[loci], cpg_folds
