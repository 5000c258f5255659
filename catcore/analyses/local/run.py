"""Tests each hit again, on what the hidden factors of methylation leave of its CpG.

A hit is local if that test passes the threshold that the run's own hits had to pass.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from catcore.analyses.adjusted.factors import hidden_factors
from catcore.analyses.job import Job
from catcore.data.cohort.store import spans
from catcore.data.plan.archive import Part
from catcore.results import format as files
from catcore.results.columns import to_arrow
from catcore.results.folder import IS_HIT, of_pairs
from catcore.results.hdf5 import read_rows
from catcore.stats.fdr import p_threshold
from catcore.stats.lines import Terms


def follow_up(job: Job, pair_ids: range) -> Iterator[Part]:
    hits = job.results.select(files.PAIRS, ["pair_id"], of_pairs(pair_ids) & IS_HIT)["pair_id"].to_numpy()
    for span in spans(len(hits), job.plan.n_samples) if _has_factors(job) else ():
        ids, adjusted = hits[span], None
        with job.results.hdf5(files.MEMBERSHIPS) as file:
            if "adjusted_expression" in file:
                adjusted = read_rows(file["adjusted_expression"], ids)
        local_p, local = judge_hits(job, *job.plan.index.rows(ids), adjusted)
        yield "local", {"pair_id": ids, "local_p": local_p, "local": local}


def tabulate(job: Job) -> None:
    results, counts = job.results, job.results.run["counts"]
    counts["local"] = None if counts["hits"] else 0
    if parts := [to_arrow(rows) for rows in job.followed.tables("local")]:
        judged = pa.concat_tables(parts)
        results.fill_columns(files.PAIRS, judged)
        counts["local"] = int(judged["local"].to_numpy().sum())
        job.summarise(
            "Hits", f"{counts['local']:,} are local: they hold beyond the genome-wide methylation state"
        )
    elif counts["hits"]:
        job.summarise("Hits", "not judged for being local: too few CpGs or samples for methylation factors")


def judge_hits(
    job: Job, gene_rows: np.ndarray, cpg_rows: np.ndarray, adjusted: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """`local_p` and `local` of some hits, which need not be pairs of the run. Needs the merged results.

    `adjusted` (hits, samples) is expression less the covariates' part, if there are any. Where the cohort is
    too small for hidden factors, `local_p` is NaN and no hit is local.
    """
    from catcore.stats.mixture.analyse import het_p_values  # only the shards with a hit need the kernels

    local_p = np.full(len(gene_rows), np.nan)
    if len(gene_rows) and _has_factors(job):
        x, y = job.cohort.methylation(cpg_rows), job.cohort.expression(gene_rows)
        adjusted = y if adjusted is None else adjusted
        own = _own_variation(job, cpg_rows, x, np.isfinite(x) & np.isfinite(adjusted))
        local_p = het_p_values(own, y, adjusted, job.settings["seed"])
    return local_p, local_p <= hit_threshold(job)


def hit_threshold(job: Job) -> float:
    """The `hit_p` up to which Benjamini and Hochberg's procedure takes a pair of this run for a hit."""
    counts = job.results.run["counts"]
    return p_threshold(job.settings["fdr"], counts["hits"], counts["fitted"])


def _own_variation(job: Job, cpg_rows: np.ndarray, x: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The residuals of `x` (CpGs, samples) on factors that were learnt without it; NaN where not `used`."""
    factors, own = hidden_factors(job), np.empty_like(x)
    folds = factors.cpg_folds[cpg_rows]
    for fold in np.unique(folds):
        rows = folds == fold
        own[rows] = Terms.of(factors.methylation[fold]).residuals(x[rows, None], used[rows])[:, 0]
    return np.where(used, own, np.nan)


def _has_factors(job: Job) -> bool:
    return hidden_factors(job).methylation.shape[2] > 0
