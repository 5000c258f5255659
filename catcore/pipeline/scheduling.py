"""What the rules need to know to start a job: its command, its memory and its time."""

import math
import os
import sys
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from catcore.data.plan.shards import PlanSummary, fit_seconds, shard_path

_TIME_MARGIN = 4


def launcher(in_conda: bool) -> list[str]:
    # Under an ASCII locale Python could neither print nor write most of the world's names.
    utf8 = ["-Xutf8"] if sys.getfilesystemencoding() == "ascii" else []
    script = str(Path(__file__).with_name("launch.py"))
    return ["python" if in_conda else sys.executable, "-P", *utf8, script]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def workers(cores: int | None, cluster_jobs: int | None) -> int:
    """How many shards can truly run at once. More `--cores` than the machine has add none."""
    return cluster_jobs or min(cores or 1, usable_cores())


def threads(cores: int | None, cluster_jobs: int | None) -> int:
    """For a step that is one job. Of three cores or more, one is left for the other jobs."""
    usable = workers(cores, None)
    return 2 if cluster_jobs else min(4, usable, max(2, usable - 1))


def drop_default_rate_limit(scheduler: Any) -> None:
    """Snakemake's limit of 100 jobs a second never binds here, but makes it slower with each finished job.

    Each one leaves a timer that wakes the scheduler every second, to weigh all waiting jobs again. No
    option turns the limit off. One that the user has set is kept.
    """
    limiter = getattr(scheduler, "job_rate_limiter", None)
    if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
        scheduler.job_rate_limiter = None


def shard_files(plan: str, folder: str) -> list[str]:
    return [str(shard_path(Path(folder), shard)) for shard in range(PlanSummary(Path(plan)).n_shards)]


def growing(first: int) -> Callable[[Any, int], int]:
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


def minutes_by_size(base: int, megabytes_per_minute: int) -> Callable[[Any, Any, int], int]:
    return lambda wildcards, input, attempt: (
        (base + int(input.size_mb / megabytes_per_minute)) * 2 ** (attempt - 1)
    )


def minutes_by_plan(base: int, seconds: Callable[[PlanSummary], float]) -> Callable[[Any, Any, int], int]:
    def minutes(wildcards: Any, input: Any, attempt: int) -> int:
        # A dry run asks before the plan exists.
        work = (
            seconds(_plan(str(input.plan), os.path.getmtime(input.plan))) if os.path.exists(input.plan) else 0
        )
        return (base + math.ceil(_TIME_MARGIN * work / 60)) * 2 ** (attempt - 1)

    return minutes


def shard_seconds(plan: PlanSummary) -> float:
    return fit_seconds(math.ceil(plan.n_usable / plan.n_shards), plan.n_samples)


def streaming_seconds(plan: PlanSummary) -> float:
    """For a stage that reads every pair's results once, at some hundred times the speed of fitting."""
    return fit_seconds(plan.n_pairs, plan.n_samples) / 100


@lru_cache(maxsize=1)
def _plan(folder: str, modified: float) -> PlanSummary:
    return PlanSummary(Path(folder))
