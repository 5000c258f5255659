"""Folds a gene's neighbouring CpGs into loci, as clumping folds the linked variants of a GWAS."""

import numpy as np
import pandas as pd

from catcore.analyses.job import Job
from catcore.stats.correlation import standardised

MAX_DISTANCE = 5_000  # bases from the lead CpG: about an island with its shores
MIN_CORRELATION = 0.5
_LEADS_AT_ONCE = 64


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
        free = np.ones(len(places), bool)
        for start in range(0, len(places), _LEADS_AT_ONCE):
            block = start + np.flatnonzero(free[start : start + _LEADS_AT_ONCE])
            own = places[block, None]  # against `places`, these give possible leads x CpGs
            distances = np.abs(positions[own] - positions[places])
            near = (distances <= MAX_DISTANCE) & (chromosomes[own] == chromosomes[places])
            same_story = (stories[own] == stories[places]) & (stories[own] >= 0)
            correlated = methylation[block] @ methylation.T >= MIN_CORRELATION * methylation.shape[1]
            joins = (near & same_story) | ((near | np.isnan(distances)) & correlated) | (own == places)
            for lead, joined in zip(block.tolist(), joins, strict=True):
                if free[lead]:
                    leads[places[joined & free]] = places[lead]
                    free &= ~joined
    return leads
