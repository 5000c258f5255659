"""The time and the disk that a run will take, from a trial screen of some of its pairs.

Both depend on the machine, the model and how much there is to find, so neither is taken from a formula.
"""

import json
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from catcore.data.cohort.reader import Cohort
from catcore.data.plan.modes import Pairs
from catcore.data.plan.planning import write_plan
from catcore.data.plan.reader import PairIndex, Plan
from catcore.data.plan.shards import PLAN_SUMMARY, fit_seconds, shard_path
from catcore.pipeline import steps
from catcore.pipeline.run import Run

_TRIAL_SECONDS, _MIN_TRIAL_PAIRS = 3, 50
_NEIGHBOURS = 20  # pairs that are drawn together, as a gene's are fitted and explained together
_JOB_START_SECONDS = 0.7
_FIXED_SECONDS = 6  # Snakemake itself, and the report
_GROWTH_SHARE = 0.04  # of the shards' CPU time, by which the merge and the tables outgrow the trial's
_REPORT_BYTES = 5_000_000


class Forecast(NamedTuple):
    """CPU seconds and bytes, for all pairs."""

    fitting: float  # the steps `fit` and `scan`
    following_up: float
    single_jobs: float  # after the fits
    stored_bytes: float


def try_screen(run: Run, cohort: Cohort, pairs: Pairs) -> Forecast:
    """Needs the run's plan and what it learnt. The first two shards of the trial hold one pair each.

    The first loads the code, and the second shows what a shard costs whatever its size.
    """
    plan, paths = Plan(Path(run.plan.path)), run.job_paths() | {"plan": Path(run.work, "trial")}
    trial = _write_trial_plan(run, cohort, pairs, plan, paths["plan"])
    scale = plan.n_usable / (trial.n_pairs - trial.bounds[-2])

    def sharded(step: str) -> float:
        stage = getattr(run, step)
        *smaller, whole = (
            _timed(steps.run_shard, step, stage.settings, shard, shard_path(Path(stage.path), shard), **paths)
            for shard in range(trial.n_shards)
        )
        fixed = min([*smaller, whole / 2])
        return (whole - fixed) * scale + (fixed + _JOB_START_SECONDS) * plan.n_shards

    def single(step: str, **changed: Path) -> float:
        stage = getattr(run, step)
        return _timed(steps.write_tables, step, stage.settings, Path(stage.path), **paths | changed)

    fitting = sharded("fit") + sharded("scan")
    stored = sum(file.stat().st_size for step in (run.fit, run.scan) for file in Path(step.path).iterdir())
    single_jobs = single("merge_fits") + single("merge", results=Path(run.merge_fits.path))
    following_up = sharded("follow_up")
    single_jobs += single("tabulate") + _FIXED_SECONDS + _GROWTH_SHARE * (fitting + following_up)
    return Forecast(fitting, following_up, single_jobs, stored * scale)


def _write_trial_plan(run: Run, cohort: Cohort, pairs: Pairs, plan: Plan, out: Path) -> Plan:
    wanted = max(_TRIAL_SECONDS / fit_seconds(1, plan.n_samples), _MIN_TRIAL_PAIRS)
    firsts = np.random.default_rng(0).choice(plan.n_usable, round(wanted / _NEIGHBOURS))
    ranks = np.unique((firsts[:, None] + np.arange(_NEIGHBOURS)) % plan.n_usable)
    ids = pairs.index.ids_among(*pairs.usable(), ranks)
    sample = replace(pairs, index=PairIndex.from_pairs(*pairs.index.rows(ids)))
    write_plan(cohort, sample, run.plan.settings, 1, out)
    # With the run's own number of pairs, the trial has the run's share of decoys.
    changes = {"bounds": [*range(min(3, len(ids))), len(ids)], "usable_pairs": plan.n_usable}
    (out / PLAN_SUMMARY).write_text(json.dumps(json.loads((out / PLAN_SUMMARY).read_text()) | changes))
    return Plan(out)


def _timed(function: Callable[..., None], *arguments: Any, **paths: Path) -> float:
    started = time.thread_time()
    function(*arguments, **paths)
    return time.thread_time() - started


def wall_seconds(forecast: Forecast, plan: Plan, cores: int, before_fitting: float) -> float:
    sharded = (forecast.fitting + forecast.following_up) / min(cores, plan.n_shards)
    return before_fitting + sharded + forecast.single_jobs


def disk_bytes(forecast: Forecast, plan: Plan, n_features: int, work_bytes: int) -> tuple[float, float]:
    """Of the results, and of `work/`, which has `work_bytes` before the fits. `n_features` are fitted."""
    values = 4 * n_features * plan.n_samples
    return forecast.stored_bytes + values + _REPORT_BYTES, work_bytes + forecast.stored_bytes
