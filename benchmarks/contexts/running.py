"""Runs a screen's own stages for contexts, and leaves out the mixture fits, on which they do not depend."""

import os
import tempfile
import time
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.cohorts import Data, write
from catcore.analyses.contexts.interactions import CONTEXT_Q, write_interactions
from catcore.analyses.contexts.learning import write_contexts
from catcore.analyses.contexts.model import Learnt
from catcore.analyses.contexts.shards import add_tests, blocks_with_tests
from catcore.data.cohort.reader import Cohort
from catcore.data.plan.archive import write_shard
from catcore.data.plan.reader import Plan
from catcore.data.plan.summary import shard_path
from catcore.pipeline import steps
from catcore.pipeline.check import read_inputs
from catcore.pipeline.run import Run


class Found(NamedTuple):
    pairs: pd.DataFrame  # the tested ones: gene, cpg, context_q and called
    interactions: pd.DataFrame
    contexts: pd.DataFrame
    programmes: pd.DataFrame  # indexed by sample
    seconds: dict[str, float]  # of CPU


def contexts_of(data: Data, labels: bool = True, **settings: Any) -> Found:
    with tempfile.TemporaryDirectory() as folder:
        config = write(data, Path(folder))
        return find_contexts(config | ({} if labels else {"phenotypes": None}) | settings)


def find_contexts(config: dict[str, Any]) -> Found:
    with tempfile.TemporaryDirectory() as name, open(os.devnull, "w") as silent, redirect_stderr(silent):
        folder = Path(name)
        run = Run({**config, "outdir": folder / "results"})
        read_inputs(run)
        steps.plan(run.plan.settings, Path(run.prepare.path), 1, folder / "plan")
        cohort, plan, fdr = Cohort(run.prepare.path), Plan(folder / "plan"), run.config["fdr"]

        times = [time.process_time()]
        write_contexts(cohort, plan, run.config, folder / "learnt")
        learnt = Learnt.load(folder / "learnt")
        times.append(time.process_time())
        for shard in range(plan.n_shards):
            with write_shard(shard_path(folder, shard), plan, shard) as writer:
                for start, stop, tested in blocks_with_tests(cohort, plan, learnt, shard):
                    add_tests(writer, start, plan.pairs(start, stop).status, tested)
        times.append(time.process_time())
        tally = write_interactions(cohort, plan, learnt, folder, fdr, folder, folder / "interactions")
        times.append(time.process_time())

        genes, cpgs = plan.index.rows(np.arange(plan.n_pairs))
        q = np.fromfile(folder / CONTEXT_Q)
        names = {"gene": plan.gene_names[genes].astype(str), "cpg": plan.cpg_names[cpgs].astype(str)}
        programmes = [row["context"] for row in learnt.outline["contexts"][len(learnt.phenotypes) :]]
        return Found(
            pd.DataFrame({**names, "context_q": q, "called": q <= fdr}).dropna(),
            pd.read_parquet(folder / "interactions"),
            pd.DataFrame(tally.rows()),
            pd.DataFrame(learnt.programmes.T, cohort.samples["sample"], programmes),
            dict(zip(("learn", "test", "merge"), np.diff(times).tolist(), strict=True)),
        )


def best_auc(programmes: pd.DataFrame, members: pd.Series) -> float:
    """Of the programme that best separates the members, at either end; 0.5 without one."""
    members = members.reindex(programmes.index).to_numpy(bool)
    aucs = (programmes.rank()[members].mean() - (members.sum() + 1) / 2) / (~members).sum()
    return float(np.max([0.5, *aucs, *(1 - aucs)]))
