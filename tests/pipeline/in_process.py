"""Runs the stages that the rules call, without Snakemake: the same results in a fraction of the time."""

from pathlib import Path

from catcore.data.plan.reader import Plan
from catcore.data.plan.summary import shard_path
from catcore.pipeline import steps
from catcore.pipeline.check import read_inputs
from catcore.pipeline.publishing import publish
from catcore.pipeline.run import Run


def _paths(*stages):
    return [Path(stage.path) for stage in stages]


def fit_shards(config, workers=1):
    run = Run(config)
    read_inputs(run)
    cohort, plan, learnt = _paths(run.prepare, run.plan, run.learn)
    steps.plan(run.plan.settings, cohort, workers, plan)
    steps.learn(run.learn.settings, cohort, plan, learnt)
    for shard in range(Plan(plan).n_shards):
        steps.fit(run.fit.settings, cohort, plan, learnt, shard, shard_path(Path(run.fit.path), shard))
    return run


def _merge(run):
    cohort, plan, learnt, shards, merged = _paths(run.prepare, run.plan, run.learn, run.fit, run.merge)
    steps.merge(run.merge.settings, cohort, plan, learnt, shard_path(shards, 0), merged)


def _show(run, stage):
    publish(Path(stage.path), Path(run.outdir), Path(stage.path).name, run.simulated)
    return Path(run.outdir)


def merge(run):
    """Leaves the merged files alone in the outdir."""
    _merge(run)
    _show(run, run.merge)


def screen_in_process(config, workers=1, report=False):
    run = fit_shards(config, workers)
    _merge(run)
    steps.tabulate(run.tabulate.settings, *_paths(run.prepare, run.learn, run.merge, run.tabulate))
    if not report:
        return _show(run, run.tabulate)
    steps.write_report(run.report.settings, *_paths(run.tabulate, run.report))
    return Path(run.outdir)
