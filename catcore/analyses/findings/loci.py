"""Folds a gene's neighbouring CpGs into loci, as clumping folds the linked variants of a GWAS."""

import numpy as np
import pandas as pd

from catcore.analyses.job import Job
from catcore.stats.correlation import standardised

MAX_DISTANCE = 5_000  # bases from the lead CpG: about an island with its shores
MIN_CORRELATION = 0.5


def find_leads(job: Job, pairs: pd.DataFrame) -> np.ndarray:
    """For each of `pairs`, which come best first, the place of its locus's lead among them.

    The best pair not yet in a locus leads a new one. It takes in the CpGs near it that have its `story`, or
    whose methylation goes with its own. Where positions are unknown, only the methylation counts.
    """
    gene_rows, cpg_rows = job.plan.index.rows(pairs["pair_id"].to_numpy())
    chromosomes, positions = pd.factorize(pairs["chrom"])[0], pairs["pos"].to_numpy(float, na_value=np.nan)
    stories = pd.factorize(pairs["story"])[0]
    leads = np.arange(len(pairs))
    for places in pd.Series(gene_rows).groupby(gene_rows).indices.values():
        if len(places) == 1:
            continue
        methylation = standardised(job.cohort.methylation(cpg_rows[places]))  # CpGs x samples
        free = np.arange(len(places))
        while len(free) > 1:
            lead, others = places[free[0]], places[free]
            distances = np.abs(positions[others] - positions[lead])
            near = (distances <= MAX_DISTANCE) & (chromosomes[others] == chromosomes[lead])
            joined = near & (stories[others] == stories[lead]) & (stories[lead] >= 0)
            doubtful = np.flatnonzero(~joined & (near | np.isnan(distances)))
            correlations = methylation[free[doubtful]] @ methylation[free[0]] / methylation.shape[1]
            joined[doubtful] = correlations >= MIN_CORRELATION
            joined[0] = True
            leads[others[joined]], free = lead, free[~joined]
    return leads
