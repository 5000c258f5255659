"""Runs the whole workflow as a user would, and collects what each job recorded of its time and memory."""

import json
import os
import resource
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from catcore.analyses.description import SHARDED_STEPS
from catcore.analyses.hits.run import configured_model
from catcore.pipeline.config import resolve
from catcore.pipeline.job import USAGE_MARK
from catcore.stats.interaction import tobit
from catcore.stats.mixture.analyse import warm_up


@dataclass
class Measurement:
    outdir: Path
    wall_seconds: float
    cpu_seconds: float  # of Snakemake and all its jobs
    jobs: pd.DataFrame
    record: dict[str, Any]

    @property
    def fitted(self) -> int:
        return self.record["counts"]["fitted"]

    @property
    def size(self) -> str:
        return f"{self.record['counts']['pairs']:,} pairs, {self.fitted:,} fitted"

    @property
    def single_job_seconds(self) -> float:
        """The CPU time of the stages that do not run in shards."""
        return self.jobs["cpu_seconds"][~self.jobs["rule"].isin(SHARDED_STEPS)].sum()

    def stages(self) -> pd.DataFrame:
        grouped = self.jobs.groupby("stage", sort=False)
        return pd.DataFrame(
            {
                "jobs": grouped.size(),
                "wall s": grouped["ended"].max() - grouped["started"].min(),
                "CPU s": grouped["cpu_seconds"].sum(),
                "longest, CPU s": grouped["cpu_seconds"].max(),
                "peak MB": grouped["peak_mb"].max(),
            }
        ).round(1)

    def costly_shares(self) -> str:
        """What sets the cost: K = 3 is tried, and all competing models are fitted, mostly where K > 1."""
        pairs = pd.read_parquet(
            self.outdir / "pairs.parquet", columns=["status", "k", "het_p", "pattern", "context"]
        )
        fitted = pairs[pairs["status"] == "ok"]
        return (
            f"K > 1 in {(fitted['k'] > 1).mean():.1%} of fitted pairs, het_p < 0.05 in "
            f"{(fitted['het_p'] < 0.05).mean():.1%}; "
            f"{(fitted['pattern'] == 'heterogeneous').mean():.1%} are hits, and "
            f"{fitted['context'].notna().mean():.1%} have a context"
        )


def compile_kernels() -> None:
    """Compiling is paid once on a machine, so it is done before the clock starts."""
    warm_up(configured_model(resolve({})))
    tobit.warm_up()


def job_usage(logs: Path) -> pd.DataFrame:
    jobs = []
    for log in logs.rglob("*.log"):
        job = json.loads(log.read_text().rpartition(USAGE_MARK)[2])
        job["rule"] = job["stage"]
        if job["stage"] == "ingest":
            job["stage"] += " " + log.name.split("-")[1]
        jobs.append(job)
    return pd.DataFrame(jobs).sort_values("started")


def measure(
    config: dict[str, Any], cores: int, folder: Path, variables: dict[str, str] | None = None
) -> Measurement:
    """Screen from nothing in `folder`, which is emptied first. `variables` are added to the environment."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    (folder / "config.json").write_text(json.dumps(config))
    command = [sys.executable, "-m", "catcore", "run", "--cores", str(cores), "--configfile", "config.json"]
    cpu_before, started = _children_cpu(), time.perf_counter()
    with open(folder / "terminal.txt", "w") as terminal:
        environment = os.environ | (variables or {})
        status = subprocess.call(command, cwd=folder, env=environment, stdout=terminal, stderr=terminal)
    wall, cpu = time.perf_counter() - started, _children_cpu() - cpu_before
    if status:
        sys.exit(f"The run failed:\n{(folder / 'terminal.txt').read_text()[-3000:]}")
    outdir = folder / "results"
    return Measurement(
        outdir, wall, cpu, job_usage(outdir / "logs"), json.loads((outdir / "run.json").read_text())
    )


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
