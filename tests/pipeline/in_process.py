"""Runs the stages that the rules call, without Snakemake: the same results in a fraction of the time."""

from pathlib import Path

from catcore.data.plan.reader import Plan
from catcore.data.plan.shards import shard_path
from catcore.pipeline import steps
from catcore.pipeline.check import read_inputs
from catcore.pipeline.publishing import publish
from catcore.pipeline.run import Run


def run_shards(run, step):
    stage = getattr(run, step)
    for shard in range(Plan(Path(run.plan.path)).n_shards):
        steps.run_shard(step, stage.settings, shard, shard_path(Path(stage.path), shard), **run.job_paths())


def fit_shards(config, workers=1):
    run = Run(config)
    read_inputs(run)
    steps.plan(run.plan.settings, Path(run.prepare.path), workers, Path(run.plan.path))
    steps.learn(run.learn.settings, Path(run.learn.path), **run.job_paths())
    run_shards(run, "fit")
    run_shards(run, "scan")
    return run


def _write_tables(run, step, earlier=None):
    stage, paths = getattr(run, step), {"results": Path(earlier.path)} if earlier else {}
    steps.write_tables(step, stage.settings, Path(stage.path), **run.job_paths() | paths)


def _merge(run):
    _write_tables(run, "merge_fits")
    _write_tables(run, "merge", run.merge_fits)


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
    run_shards(run, "follow_up")
    _write_tables(run, "tabulate")
    if not report:
        return _show(run, run.tabulate)
    steps.write_report(run.report.settings, Path(run.tabulate.path), Path(run.report.path))
    return Path(run.outdir)
