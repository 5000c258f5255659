"""Time and memory of the merge and the stages after it, for millions of pairs.

Fitting so many would take hours. So one block of pairs is really fitted, and its results fill every block
of the shards, each time with other p-values. The jobs that are measured are the workflow's own.
"""

import argparse
import os
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.whole_genome import LIKE_REAL_COHORTS
from benchmarks.speed.workflow_usage import job_usage, run_job, simulated_inputs
from catcore.analyses.contexts.shards import Tested, add_tests
from catcore.analyses.hits.run import configured_model, sample_arrays
from catcore.data.cohort.reader import Cohort
from catcore.data.demo.cohort import Size, simulate_cohort
from catcore.data.plan.archive import Columns, compress, shard_path, write_shard
from catcore.data.plan.reader import Plan
from catcore.pipeline import steps
from catcore.pipeline.check import read_inputs
from catcore.pipeline.run import Run
from catcore.stats.interaction.screening import Tests
from catcore.stats.mixture.analyse import analyse_pairs
from catcore.stats.mixture.block import PairBlock

_PROBES = 2000
_HIT_SHARE = 0.01


def fit_random_block(run: Run, plan: Plan, rng: np.random.Generator) -> PairBlock:
    cohort = Cohort(run.prepare.path)
    genes, cpgs = (
        rng.choice(np.flatnonzero(table["status"] == "ok"), plan.block_pairs)
        for table in (cohort.genes, cohort.cpgs)
    )
    seeds = list(range(plan.block_pairs))
    return analyse_pairs(
        cohort.methylation(cpgs), cohort.expression(genes), seeds, configured_model(run.config)
    )


def with_new_p_values(pairs: Columns, rng: np.random.Generator) -> Columns:
    mixtures = pairs["k"] > 1
    hit = mixtures & (rng.random(len(mixtures)) * mixtures.mean() < _HIT_SHARE)
    p = rng.random(len(hit)) * np.where(hit, 1e-8, 1)
    return pairs | {"het_p": p, "ols_p": p**3, "hit_p": np.where(hit, p, 1)}


def fill_shards(run: Run) -> None:
    plan, rng = Plan(Path(run.plan.path)), np.random.default_rng(0)
    block = fit_random_block(run, plan, rng)
    components = dict(block.components)
    owners = components.pop("pair")

    @cache
    def chunks(size: int) -> dict[str, bytes]:
        return {name: compress(array[:size]) for name, array in sample_arrays(block).items()}

    for shard in range(plan.n_shards):
        with write_shard(shard_path(Path(run.fit.path), shard), plan, shard) as writer:
            for start, stop in plan.blocks(shard):
                size = stop - start
                pairs = {name: column[:size] for name, column in block.pairs.items()}
                writer.add_table(start, "pairs", with_new_p_values(pairs, rng))
                placed = {"pair_id": start + owners, **components}
                writer.add_table(start, "components", {name: placed[name][owners < size] for name in placed})
                untouched = Tested(np.arange(start, stop), np.zeros(size, np.int8), Tests.joined([]))
                add_tests(writer, start, pairs["status"], untouched)
                for name, chunk in chunks(size).items():
                    writer.add_chunk(start, name, chunk)


def measure_merge(n_pairs: int, folder: Path) -> pd.DataFrame:
    simulate_cohort(folder / "cohort", Size(n_pairs // _PROBES, _PROBES, 300), biology=LIKE_REAL_COHORTS)
    run = Run({**simulated_inputs(folder / "cohort"), "outdir": folder, "pairs": {"mode": "all"}})
    read_inputs(run)
    steps.plan(run.plan.settings, Path(run.prepare.path), 2, Path(run.plan.path))
    fill_shards(run)

    logs, first = Path(run.logs), shard_path(Path(run.fit.path), 0)
    logs.mkdir()
    shared = {"cohort": run.prepare.path, "learnt": run.learn.path}
    run_job("learn", run.learn, logs, cohort=run.prepare.path, plan=run.plan.path, out=run.learn.path)
    run_job("merge", run.merge, logs, **shared, plan=run.plan.path, shard_file=first, out=run.merge.path)
    run_job("tabulate", run.tabulate, logs, **shared, staged=run.merge.path, out=run.tabulate.path)
    run_job("write_report", run.report, logs, staged=run.tabulate.path, stamp=run.report.path)
    return job_usage(logs).set_index("stage")[["cpu_seconds", "peak_mb"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, nargs="+", default=[400_000, 4_000_000])
    # The repeated fits use samples whose values another pair lacks, which numpy would warn of in the report.
    os.environ["PYTHONWARNINGS"] = "ignore::RuntimeWarning"
    tables = {}
    for n_pairs in parser.parse_args().pairs:
        with tempfile.TemporaryDirectory() as scratch:
            tables[f"{n_pairs:,} pairs"] = measure_merge(n_pairs, Path(scratch))
    print(pd.concat(tables, axis=1).round(1).to_string())


if __name__ == "__main__":
    main()
