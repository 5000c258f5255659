"""Draws a random sample of the pairs, gives each a distant CpG of like distribution, and fits it."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from catcore.analyses.hits.run import configured_model, fit_pairs, sample_arrays
from catcore.analyses.job import Job
from catcore.data.cohort.store import spans
from catcore.data.plan.archive import Part
from catcore.stats.correlation import correlations
from catcore.stats.factors import even_sample
from catcore.stats.interaction.regression import quantiles
from catcore.stats.mixture.analyse import pair_seed

# A decoy costs as much as a pair. A small run needs a greater share of them for an interval of any use.
SHARE, MAX_SHARE, MIN_DECOYS, MAX_DECOYS = 0.03, 0.5, 800, 10_000
MAX_CANDIDATES, MIN_CANDIDATES = 5_000, 20  # CpGs to choose among
N_NEAREST = 5  # by their quantiles; one of them is drawn
QUANTILES = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98)
MAX_CORRELATION = (
    0.7  # without positions, a CpG that follows the pair's own more closely may be its neighbour
)


def fit(job: Job, pair_ids: range) -> Iterator[Part]:
    """Yields `decoys`, and the samples' arrays of those that could be hits."""
    if job.settings["pairs"]["mode"] == "all":
        return
    gene_rows, cpg_rows, draws = _sample(job, pair_ids)
    cpg_rows = distant_cpgs(job, gene_rows, cpg_rows, draws)
    gene_rows, cpg_rows = gene_rows[cpg_rows >= 0], cpg_rows[cpg_rows >= 0]
    model = configured_model(job.settings, job.plan.covariates())
    for span in spans(len(gene_rows), job.plan.n_samples):
        block = fit_pairs(job, gene_rows[span], cpg_rows[span], model)
        columns = {"gene_row": gene_rows[span], "cpg_row": cpg_rows[span], **block.pairs}
        yield "decoys", {name: column[block.pairs["status"] == "ok"] for name, column in columns.items()}
        columns |= sample_arrays(block)
        yield "decoy_samples", {name: column[block.pairs["hit_p"] < 1] for name, column in columns.items()}


def sampled_share(n_pairs: int) -> float:
    """Of a run's usable pairs, the share that gets a decoy."""
    return min(float(np.clip(SHARE * n_pairs, MIN_DECOYS, MAX_DECOYS)) / max(n_pairs, 1), MAX_SHARE)


def _sample(job: Job, pair_ids: range) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gene rows, CpG rows and a random number each. It goes by name, so no order or sharding moves it."""
    plan, pairs = job.plan, job.plan.pairs(pair_ids)
    gene_rows, cpg_rows = pairs.gene_rows[pairs.status == "ok"], pairs.cpg_rows[pairs.status == "ok"]
    names = zip(plan.gene_names[gene_rows].tolist(), plan.cpg_names[cpg_rows].tolist(), strict=True)
    draws = np.array(
        [pair_seed(job.settings["seed"], gene.decode(), cpg.decode()) for gene, cpg in names], np.uint64
    )
    chosen = draws < sampled_share(plan.n_usable) * 2.0**64
    return gene_rows[chosen], cpg_rows[chosen], draws[chosen]


def distant_cpgs(job: Job, gene_rows: np.ndarray, cpg_rows: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """For each pair, the row of a CpG like its own on another chromosome; -1 if there is none.

    `draws` are random whole numbers. A pair with no position gets any CpG that its gene is not paired with.
    """
    plan, found = job.plan, np.full(len(gene_rows), -1)
    if not len(found):
        return found
    (candidates, profiles), own = _candidates(job), _profiles(job, cpg_rows)
    chroms = plan.cpg_chroms[candidates]
    for place, (gene_row, cpg_row) in enumerate(zip(gene_rows, cpg_rows, strict=True)):
        known = [chrom for chrom in (plan.gene_chroms[gene_row], plan.cpg_chroms[cpg_row]) if chrom >= 0]
        paired = plan.index.rows(plan.index.ids_of_genes(gene_row))[1]
        barred = np.isin(candidates, paired) | np.isin(chroms, [*known, -1] if known else [])
        if np.count_nonzero(~barred) < MIN_CANDIDATES:
            continue
        distances = np.where(barred, np.inf, np.square(profiles - own[place, :, None]).sum(axis=0))
        nearest = np.sort(np.argpartition(distances, N_NEAREST)[:N_NEAREST])
        row = candidates[nearest[int(draws[place]) % N_NEAREST]]
        if (
            known
            or abs(correlations(*job.cohort.methylation([cpg_row, row])[:, None]).item()) <= MAX_CORRELATION
        ):
            found[place] = row
    return found


@lru_cache(maxsize=1)
def _candidates(job: Job) -> tuple[np.ndarray, np.ndarray]:
    """Their rows, and their quantiles as quantiles x candidates."""
    rows = even_sample(job.plan.cpg_names, job.plan.usable()[1], job.plan.n_samples, MAX_CANDIDATES)
    return rows, np.ascontiguousarray(_profiles(job, rows).T)


def _profiles(job: Job, cpg_rows: np.ndarray) -> np.ndarray:
    """CpGs x quantiles."""
    blocks = (job.cohort.methylation(cpg_rows[span]) for span in spans(len(cpg_rows), job.plan.n_samples))
    return np.vstack([quantiles(block, np.isfinite(block), QUANTILES) for block in blocks])
