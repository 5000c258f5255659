"""How a run's pairs are cut into shards, and how far their fitting has come.

Snakemake's own process imports this, and may have no numpy when the jobs run under conda. Jobs leave their
progress in files, so that it shows across cluster nodes too.
"""

import json
import math
from contextlib import suppress
from pathlib import Path

PLAN_SUMMARY = "plan.json"

# Only the sizes of jobs and their time limits rest on this figure, never a result.
_SECONDS_PER_PAIR_AND_SAMPLE = 0.003 / 550
_MIN_EFFECTIVE_SAMPLES = 100

_SHORTEST_SECONDS = 3  # a job's start-up is about a second
_COMFORTABLE_SECONDS = 45  # a shard is three jobs, whose start-ups then add about a tenth
_LONGEST_SECONDS = 180
_WAVES = 6  # several jobs a worker, so that one slow shard leaves the others idle only briefly
MAX_AUTO_SHARDS = 2000  # Snakemake is slow to schedule many more


def shard_path(folder: Path, shard: int) -> Path:
    return folder / f"{shard}.zip"


class PlanSummary:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        summary = json.loads((folder / PLAN_SUMMARY).read_text())
        self.id: str = summary["id"]
        self.bounds: list[int] = summary["bounds"]
        self.n_usable: int = summary["usable_pairs"]
        self.n_samples: int = summary["samples"]
        self.statuses: list[str] = summary["statuses"]
        self.n_pairs = self.bounds[-1]
        self.n_shards = len(self.bounds) - 1


def fit_seconds(n_pairs: int, n_samples: int) -> float:
    """A rough CPU time for fitting, and testing against a few contexts, with the default model."""
    return n_pairs * max(n_samples, _MIN_EFFECTIVE_SAMPLES) * _SECONDS_PER_PAIR_AND_SAMPLE


def auto_shard_count(n_pairs: int, n_samples: int, workers: int) -> int:
    """The number of shards for `n_pairs` pairs that passed the filters."""
    seconds = fit_seconds(n_pairs, n_samples)
    share = seconds / workers
    waves = max(math.ceil(share / _LONGEST_SECONDS), min(_WAVES, int(share / _COMFORTABLE_SECONDS)), 1)
    return max(1, min(waves * workers, int(seconds / _SHORTEST_SECONDS), MAX_AUTO_SHARDS, n_pairs))


def _count_path(shard_file: Path, plan: PlanSummary) -> Path:
    return shard_file.with_suffix(f".{plan.id[:8]}.count")


class Progress:
    """A job's count of the pairs that it has fitted."""

    def __init__(self, shard_file: Path, plan: PlanSummary) -> None:
        self._path, self._count = _count_path(shard_file, plan), 0

    def add(self, pairs: int) -> None:
        self._count += pairs
        with suppress(OSError):
            self._path.write_text(str(self._count))


def forget_unfinished(folder: Path) -> None:
    """Drop the counts of shards that an earlier run began and did not finish."""
    for path in folder.glob("*.count"):
        if not shard_path(folder, int(path.name.partition(".")[0])).exists():
            path.unlink(missing_ok=True)


def pairs_done(folder: Path, plan: PlanSummary) -> int:
    done = 0
    for shard in range(plan.n_shards):
        with suppress(OSError, ValueError):
            done += int(_count_path(shard_path(folder, shard), plan).read_text())
    return done
