"""Two tests of gene sets. `members` is a sparse sets x genes matrix of 0 and 1."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.special import bdtrc, ndtr, stdtr

RESIDUAL_CORRELATION = 0.01  # between a set's genes, as limma's camera assumes
LOCUS_BASES = 500_000  # between neighbouring genes of one locus


class SetTests(NamedTuple):
    """Each is (sets,)."""

    n_genes: np.ndarray
    effect: np.ndarray
    p: np.ndarray


def association(members: csr_array, gene_r: np.ndarray, set_r: np.ndarray, n_samples: int) -> SetTests:
    """Whether a set goes with a context, and more so than the other genes. Its p is the larger of two.

    `set_r` is the correlation of each set's mean expression with the context. Its t-test is over samples,
    so it holds however correlated the genes are; but a context that moves most genes passes it for any
    set. So the genes' own correlations `gene_r` must also differ from the others', in the same direction:
    the competitive test of CAMERA (Wu and Smyth 2012).
    """
    known = np.isfinite(gene_r)
    z = np.arctanh(np.nan_to_num(gene_r).clip(-0.999, 0.999))
    inside, total = members @ known.astype(float), members @ z
    outside = known.sum() - inside
    with np.errstate(divide="ignore", invalid="ignore"):
        t = set_r * np.sqrt((n_samples - 2) / (1 - set_r**2))
        difference = total / inside - (z.sum() - total) / outside
        inflation = 1 + (inside - 1) * RESIDUAL_CORRELATION
        variance = np.square(z[known] - z.sum() / known.sum()).sum() / known.sum()
        competitive = np.sign(set_r) * difference / np.sqrt(variance * (inflation / inside + 1 / outside))
    p = np.maximum(2 * stdtr(n_samples - 2, -np.abs(t)), 2 * ndtr(-competitive)).clip(max=1)
    return SetTests(inside.astype(int), set_r, p)


def chance_by_pairs(n_pairs: np.ndarray, found: np.ndarray) -> np.ndarray:
    """(genes,) The chance that a gene is found, given its number of pairs, as goseq and missMethyl weight it.

    It is 1 - exp(-a n^b), by maximum likelihood. b is 1 for independent pairs, and 0 for identical ones.
    """
    sizes, size_of = np.unique(n_pairs, return_inverse=True)
    genes, successes = np.bincount(size_of), np.bincount(size_of, found)

    def rates(parameters: np.ndarray) -> np.ndarray:
        return np.exp(parameters[0]) * sizes.astype(float) ** parameters[1]

    def deviance(parameters: np.ndarray) -> float:
        rate = rates(parameters)
        return float((genes - successes) @ rate - successes @ np.log(-np.expm1(-rate)))

    start = [np.log(found.sum() / n_pairs.sum()), 1]
    return -np.expm1(-rates(minimize(deviance, start, bounds=[(-30, 3), (0, 1)]).x))[size_of]


class Loci(NamedTuple):
    """Each set's genes, with neighbours joined: a cluster such as HOXB shares its CpGs, and counts once."""

    genes: csr_array  # loci x genes
    sets: np.ndarray  # (loci,) the set that each belongs to
    n_genes: np.ndarray  # (sets,)


def join_neighbours(members: csr_array, positions: np.ndarray) -> Loci:
    """`positions` is (genes,), on one axis for the whole genome. A gene at NaN stands alone."""
    n_genes = np.diff(members.indptr)
    sets = np.repeat(np.arange(len(n_genes), dtype=np.int32), n_genes)
    genes = members.indices[np.lexsort((positions[members.indices], sets))]
    near = (np.diff(positions[genes], prepend=np.nan) <= LOCUS_BASES) & (np.diff(sets, prepend=-1) == 0)
    firsts = np.flatnonzero(~near)
    shape = len(firsts), members.shape[1]
    return Loci(csr_array((members.data, genes, np.append(firsts, len(genes))), shape), sets[firsts], n_genes)


def over_representation(loci: Loci, n_pairs: np.ndarray, found: np.ndarray) -> SetTests:
    """Whether more of a set's loci have a found gene than their numbers of pairs would give.

    The count is a sum of unequal chances, whose upper tail is at most the binomial's (Hoeffding 1956).
    """
    log_missed = np.log1p(-chance_by_pairs(n_pairs, found).clip(max=1 - 1e-12))
    n_sets = len(loci.n_genes)
    n_loci = np.bincount(loci.sets, minlength=n_sets)
    expected = np.bincount(loci.sets, -np.expm1(loci.genes @ log_missed), n_sets)
    observed = np.bincount(loci.sets[loci.genes @ found.astype(float) > 0], minlength=n_sets)
    with np.errstate(divide="ignore", invalid="ignore"):
        p = np.where(observed > 0, bdtrc(observed - 1, n_loci, (expected / n_loci).clip(max=1)), 1.0)
        return SetTests(loci.n_genes, observed / expected, p)
