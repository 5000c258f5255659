"""The run's hidden factors. A pair is adjusted for those that were learnt without its gene and its CpG."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from zlib import crc32

import numpy as np

from catcore.analyses.contexts.folds import N_FOLDS
from catcore.analyses.contexts.model import context_model
from catcore.analyses.job import Job
from catcore.data.cohort.store import spans
from catcore.stats.factors import GENES_PER_FACTOR, even_sample, learn_factors
from catcore.stats.lines import Terms

# Most CpGs of an array vary only by noise, so the factors come from the most variable of a larger sample.
MAX_CPGS_SEEN, MAX_CPGS_USED = 30_000, 10_000
# A chromosome with more than this share of the CpGs is cut into stretches, for the folds.
_MAX_CHROMOSOME_SHARE, _STRETCH_BASES = 0.25, 20_000_000
_FILE = "methylation_factors.npz"


@dataclass(frozen=True, eq=False)
class HiddenFactors:
    """Scores with mean 0 and SD 1, beyond the covariates. A small cohort may have none of either kind."""

    covariates: np.ndarray  # samples x terms, NaN where missing
    expression: np.ndarray  # folds x samples x factors, each learnt without that fold's genes
    methylation: np.ndarray  # folds x samples x factors, each learnt without that fold's CpGs
    further_methylation: np.ndarray  # as many again, beyond those; only the lines are adjusted for them
    gene_folds: np.ndarray
    cpg_folds: np.ndarray
    _terms: dict[int, Terms] = field(default_factory=dict)

    def groups(self, gene_rows: np.ndarray, cpg_rows: np.ndarray) -> Iterator[tuple[np.ndarray, Terms]]:
        """The places of the pairs that share both folds, with their covariates and factors."""
        both = N_FOLDS * self.gene_folds[gene_rows].astype(np.intp) + self.cpg_folds[cpg_rows]
        for folds in np.unique(both).tolist():
            if folds not in self._terms:
                gene_fold, cpg_fold = divmod(folds, N_FOLDS)
                of_cpgs = self.methylation[cpg_fold], self.further_methylation[cpg_fold]
                self._terms[folds] = Terms.of(
                    np.hstack([self.covariates, self.expression[gene_fold], *of_cpgs])
                )
            yield np.flatnonzero(both == folds), self._terms[folds]


@lru_cache(maxsize=1)
def hidden_factors(job: Job) -> HiddenFactors:
    model = context_model(job)
    with np.load(job.learnt / _FILE) as stored:
        return HiddenFactors(model.covariate_levels, model.factors, gene_folds=model.gene_folds, **stored)


def learn_methylation_factors(job: Job) -> None:
    plan, folds = job.plan, _cpg_folds(job)
    rows = even_sample(plan.cpg_names, plan.usable()[1], plan.n_samples, MAX_CPGS_SEEN)
    if len(rows) > MAX_CPGS_USED:
        blocks = (job.cohort.methylation(rows[span]) for span in spans(len(rows), plan.n_samples))
        variances = np.concatenate([np.nanvar(block, axis=1) for block in blocks])
        rows = rows[np.argsort(-variances, kind="stable")[:MAX_CPGS_USED]]
    if len(rows) - np.bincount(folds[rows], minlength=1).max() < GENES_PER_FACTOR:
        rows = rows[:0]  # one locus shows no genome-wide state
    covariates, rng = context_model(job).covariate_levels, np.random.default_rng(job.settings["seed"])
    values = job.cohort.methylation(rows)
    leading = learn_factors(values, folds[rows], N_FOLDS, covariates, rng)
    further = learn_factors(values, folds[rows], N_FOLDS, np.hstack([covariates, leading.whole]), rng)
    np.savez(
        job.learnt / _FILE,
        methylation=leading.held_out,
        further_methylation=further.held_out,
        cpg_folds=folds,
    )


def _cpg_folds(job: Job) -> np.ndarray:
    """Neighbours share a fold: by their chromosome, or else by their gene, or else by chance."""
    import pandas as pd  # the scans need none

    plan = job.plan
    positions = pd.read_parquet(plan.folder / "cpgs.parquet")["pos"].to_numpy(float, na_value=np.nan)
    shares = np.bincount(plan.cpg_chroms + 1)[plan.cpg_chroms + 1] / len(positions)
    stretches = np.where(shares > _MAX_CHROMOSOME_SHARE, positions // _STRETCH_BASES, 0)
    folds = np.where(plan.cpg_chroms < 0, np.nan, plan.cpg_chroms + stretches)
    if np.isnan(folds).any():
        gene_folds, paired = context_model(job).gene_folds, np.zeros((N_FOLDS, len(folds)), bool)
        for fold in range(N_FOLDS):
            paired[fold, plan.index.cpgs_of(np.flatnonzero(gene_folds == fold))] = True
        folds = np.where(np.isnan(folds) & (paired.sum(axis=0) == 1), paired.argmax(axis=0), folds)
        folds[np.isnan(folds)] = [crc32(name) for name in plan.cpg_names[np.isnan(folds)].tolist()]
    return (folds % N_FOLDS).astype(np.int8)
