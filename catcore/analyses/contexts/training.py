"""The pairs that contexts are learnt from. They are bounded in number, and so is the cost of learning."""

import numpy as np

from catcore.analyses.contexts.folds import Places
from catcore.data.cohort.reader import Cohort
from catcore.data.cohort.store import spans
from catcore.data.plan.reader import Plan

MAX_PAIRS, MAX_VALUES = 5_000, 12_000_000  # to learn from
MAX_WEIGHED, MAX_WEIGHED_VALUES = 200_000, 100_000_000  # to choose those among
MAX_DRAWN, _DRAWN_AT_ONCE = 16_000_000, 500_000  # to find the nearest among
MAX_PAIRS_PER_GENE = 4
MIN_R2 = 0.02  # opposite slopes may leave a pair no correlation at all
_FAR = 1 << 30  # bases


def training_pairs(
    cohort: Cohort, plan: Plan, places: tuple[Places, Places], min_samples: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Gene rows and CpG rows, by name. Pairs whose CpG varies much and goes with its gene are preferred."""
    count = min(MAX_WEIGHED, MAX_WEIGHED_VALUES // plan.n_samples)
    genes, cpgs = plan.index.rows(_nearest(plan, places, count, rng))
    by_name = np.lexsort((places[1].rank[cpgs], places[0].rank[genes]))
    genes, cpgs = genes[by_name], cpgs[by_name]
    merits = np.zeros(len(genes))
    for span in spans(len(genes), plan.n_samples):
        distinct, repeats = np.unique(genes[span], return_inverse=True)
        merits[span] = _merits(
            cohort.methylation(cpgs[span]), cohort.expression(distinct)[repeats], min_samples
        )

    order = np.lexsort((-merits, genes))
    ranks = np.empty(len(genes), np.intp)
    ranks[order] = np.arange(len(genes)) - np.searchsorted(genes[order], genes[order])
    merits = np.where(ranks < MAX_PAIRS_PER_GENE, merits / (1 + ranks), 0)
    best = np.argsort(-merits, kind="stable")[: min(MAX_PAIRS, MAX_VALUES // plan.n_samples)]
    best = np.sort(best[merits[best] > 0])
    return genes[best], cpgs[best]


def _nearest(plan: Plan, places: tuple[Places, Places], count: int, rng: np.random.Generator) -> np.ndarray:
    """The ids of `count` usable pairs: those whose CpG lies nearest its gene, and then any."""
    (genes, cpgs), n_drawn = places, min(plan.n_usable, MAX_DRAWN)
    gene_draws, cpg_draws = (rng.random(len(own.rank))[own.rank] for own in places)
    ids, distances = np.empty(0, np.int64), np.empty(0)
    for start in range(0, n_drawn, _DRAWN_AT_ONCE):
        # One from each stretch of the run: even steps could meet the same few CpGs in every gene.
        edges = np.arange(start, min(start + _DRAWN_AT_ONCE, n_drawn) + 1) * plan.n_usable // n_drawn
        drawn = plan.index.ids_among(*plan.usable(), rng.integers(edges[:-1], edges[1:]))
        gene, cpg = plan.index.rows(drawn)
        together = (genes.chrom[gene] == cpgs.chrom[cpg]) & (genes.chrom[gene] >= 0)
        apart = np.where(together, np.abs(genes.pos[gene] - cpgs.pos[cpg]), _FAR)
        tie_breaks = (gene_draws[gene] + cpg_draws[cpg]) % 1
        ids, distances = np.append(ids, drawn), np.append(distances, apart + tie_breaks)
        kept = np.sort(np.argpartition(distances, min(count, len(ids)) - 1)[:count])
        ids, distances = ids[kept], distances[kept]
    return ids


def _merits(x: np.ndarray, y: np.ndarray, min_samples: int) -> np.ndarray:
    """Overwrites both. 0 for a pair that cannot be fitted."""
    used = np.isfinite(x) & np.isfinite(y)
    n = used.sum(axis=1)
    for values in (x, y):
        values[~used] = 0
        values -= (values.sum(axis=1) / n.clip(1)).astype(np.float32)[:, None]
        values *= used
    xx, xy, yy = (np.vecdot(a, b).astype(np.float64) for a, b in ((x, x), (x, y), (y, y)))
    return np.where((n >= min_samples) & (yy > 0), xy**2 / yy.clip(1e-20) + MIN_R2 * xx, 0)
