"""Runs a screen's own stages for contexts, and leaves out the mixture fits, on which they do not depend."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.cohorts import Data, write
from catcore.analyses.contexts import run as contexts
from catcore.analyses.job import Job
from catcore.data.plan.archive import Part, write_shard
from catcore.data.plan.shards import shard_path
from catcore.pipeline import steps
from catcore.pipeline.check import read_inputs
from catcore.pipeline.run import Run
from catcore.results import format as files


class Found(NamedTuple):
    pairs: pd.DataFrame  # the tested ones: gene, cpg, context_q and called
    interactions: pd.DataFrame
    contexts: pd.DataFrame
    programmes: pd.DataFrame  # indexed by sample
    record: dict[str, Any]  # what run.json says of the contexts
    seconds: dict[str, float]  # of CPU


def contexts_of(data: Data, labels: bool = True, lines: bool = False, **settings: Any) -> Found:
    with tempfile.TemporaryDirectory() as folder:
        config = write(data, Path(folder))
        return find_contexts(config | ({} if labels else {"phenotypes": None}) | settings, lines)


def find_contexts(config: dict[str, Any], lines: bool = False) -> Found:
    with tempfile.TemporaryDirectory() as name, open(os.devnull, "w") as silent, redirect_stderr(silent):
        folder = Path(name)
        run = Run({**config, "outdir": folder / "results"})
        read_inputs(run)
        steps.plan(run.plan.settings, Path(run.prepare.path), 1, Path(run.plan.path))
        job = Job(run.config, run.job_paths() | dict.fromkeys(["learnt", "results", "scratch"], folder))
        results = job.results

        times = [time.process_time()]
        contexts.learn(job)
        times.append(time.process_time())
        _run_shards(job, contexts.scan, Path(run.scan.path))
        times.append(time.process_time())
        _write_unfitted_pairs(job)
        contexts.merge(job)
        if lines:
            _run_shards(job, contexts.follow_up, Path(run.follow_up.path))
            contexts.tabulate(job)
        times.append(time.process_time())

        pairs = results.table(files.PAIRS)[["gene", "cpg", "context_q"]].dropna()
        return Found(
            pairs.assign(called=pairs["context_q"] <= run.config["fdr"]),
            results.table(files.INTERACTIONS),
            results.table(files.CONTEXTS),
            results.table(files.PROGRAMMES).set_index("sample"),
            results.run["contexts"],
            dict(zip(("learn", "test", "merge"), np.diff(times).tolist(), strict=True)),
        )


def _run_shards(job: Job, step: Callable[[Job, range], Iterator[Part]], folder: Path) -> None:
    for shard in range(job.plan.n_shards):
        batches = ((batch, step(job, batch)) for batch in job.plan.batches(shard))
        write_shard(shard_path(folder, shard), job.plan, shard, batches)


def _write_unfitted_pairs(job: Job) -> None:
    """As much of the hits' results as the merge of the contexts reads."""
    plan, results = job.plan, job.results
    genes, cpgs, status = plan.pairs(range(plan.n_pairs))
    names = {"gene": plan.gene_names[genes], "cpg": plan.cpg_names[cpgs]}
    results.write(files.PAIRS, [{"pair_id": np.arange(plan.n_pairs), **names, "status": status}])
    results.run, results.sample_names = {"counts": {}}, job.cohort.samples["sample"].tolist()


def with_random_columns(data: Data, count: int, seed: int = 0) -> Data:
    """As in a clinical file: numbers, and categories of 2 to 8 levels, with up to half the values missing."""
    rng, table = np.random.default_rng(seed), data.phenotypes
    n, columns = len(table), {}
    for index in range(count):
        values = rng.choice(list("abcdefgh")[: 2 + index % 7], n) if index % 3 else rng.normal(size=n)
        columns[f"random_{index}"] = pd.Series(values, table.index).where(rng.random(n) > rng.uniform(0, 0.5))
    return replace(data, phenotypes=table.join(pd.DataFrame(columns)))


def best_auc(programmes: pd.DataFrame, members: pd.Series) -> float:
    """Of the programme that best separates the members, at either end; 0.5 without one."""
    members = members.reindex(programmes.index).to_numpy(bool)
    aucs = (programmes.rank()[members].mean() - (members.sum() + 1) / 2) / (~members).sum()
    return float(np.max([0.5, *aucs, *(1 - aucs)]))
