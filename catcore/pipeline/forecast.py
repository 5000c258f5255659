"""The time and the disk that a run will take, from a trial on some of its pairs.

Both depend on the machine, the model and the data, so neither is taken from a formula.
"""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catcore.analyses.hits.run import configured_model
from catcore.analyses.job import Job
from catcore.data.plan.archive import serialise
from catcore.data.plan.reader import Plan
from catcore.pipeline.run import Run
from catcore.pipeline.steps import step_functions
from catcore.stats.mixture.analyse import warm_up

_TRIAL_SECONDS, _MAX_TRIAL_BLOCKS = 3, 5000
_JOB_START_SECONDS = 1.0
_CLOSING_SECONDS = 8  # Snakemake's start, and the merge, tables and report of a small run
_CLOSING_SHARE = 0.1  # of the fits' CPU time, which those three add for a large one
_REPORT_BYTES = 5_000_000


class Trial(NamedTuple):
    """Scaled up to all pairs."""

    seconds: float
    stored_bytes: float


def try_fitting(run: Run) -> Trial:
    fit, scan = (Job(stage.settings, run.job_paths()) for stage in (run.fit, run.scan))
    calls = [(function, fit) for function in step_functions("fit")]
    calls += [(function, scan) for function in step_functions("scan")]
    plan = fit.plan
    warm_up(configured_model(fit.settings, plan.covariates()))
    n_blocks = -(-plan.n_pairs // plan.block_pairs)
    blocks = np.random.default_rng(0).choice(n_blocks, min(n_blocks, _MAX_TRIAL_BLOCKS), replace=False)
    started, tried, stored = time.thread_time(), 0, 0
    for start in (blocks * plan.block_pairs).tolist():
        pair_ids = range(start, min(start + plan.block_pairs, plan.n_pairs))
        for function, job in calls:
            stored += sum(len(serialise(content)) for _, content in function(job, pair_ids))
        tried += len(pair_ids)
        if time.thread_time() - started > _TRIAL_SECONDS:
            break
    scale = plan.n_pairs / tried
    return Trial((time.thread_time() - started) * scale, stored * scale)


def wall_seconds(trial: Trial, plan: Plan, cores: int, before_fitting: float) -> float:
    fitting = (trial.seconds + plan.n_shards * _JOB_START_SECONDS) / min(cores, plan.n_shards)
    return before_fitting + fitting + _CLOSING_SECONDS + _CLOSING_SHARE * trial.seconds


def disk_bytes(trial: Trial, plan: Plan, n_features: int, work: Path) -> tuple[float, float]:
    """Of the results, and of `work/`. The genes and CpGs that are fitted are `n_features`."""
    so_far = sum(path.lstat().st_size for path in work.rglob("*"))
    values = 4 * n_features * plan.n_samples
    return trial.stored_bytes + values + _REPORT_BYTES, so_far + trial.stored_bytes
