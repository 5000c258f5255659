"""`kill -9` in every stage in turn, each time followed by the same command."""

import os
import shutil
import signal
import subprocess
import time

from catcore.base.swap import SWAP
from catcore.pipeline.ownership import PUBLISHED
from tests.pipeline.in_process import screen_in_process
from tests.pipeline.running import (
    SNAKEMAKE,
    assert_same_results,
    configure,
    execute,
    last_error,
    results_in,
    shard_times,
    small_cohort,
)

# A half-written output shows that its stage is in the middle of its work.
MOMENTS = (
    "work/.partial-*-methylation-*",
    "work/.partial-*-cohort-*",
    "logs/learn.log",
    "work/shards-*/[0-9].zip",  # the instant that a shard is whole, before Snakemake has learnt of it
    "work/.partial-*-fits-*/pairs.parquet",
    "work/.partial-*-tables-*/genes.parquet",
    "logs/write_report.log",
    f"{SWAP} work/{PUBLISHED}",  # or just after, as it is brief; tests/test_swap.py kills at each step
)


def kill_at(command, folder, pattern, how=signal.SIGKILL):
    with open(folder / "terminal.txt", "w") as terminal:
        process = subprocess.Popen(
            command, cwd=folder, stdout=terminal, stderr=terminal, start_new_session=True
        )
    try:
        while not any(any((folder / "results").glob(each)) for each in pattern.split()):
            assert process.poll() is None, f"ended before {pattern}:\n{(folder / 'terminal.txt').read_text()}"
            time.sleep(0.001)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, how)
        process.wait()


def test_a_killed_rerun_keeps_the_earlier_results_and_refits_no_finished_shard(tmp_path):
    inputs, outdir = small_cohort(tmp_path / "cohort"), tmp_path / "results"
    undisturbed = screen_in_process({**inputs, "outdir": tmp_path / "undisturbed"})
    earlier = results_in(screen_in_process({**inputs, "outdir": outdir, "seed": 1}, report=True))
    shutil.rmtree(outdir / "work")
    command = [*SNAKEMAKE, "--cores", "2", *configure(tmp_path, {**inputs, "shards": {"pairs": 30}})]
    finished = {}
    for moment in MOMENTS:
        kill_at(command, tmp_path, moment)
        assert finished.items() <= shard_times(outdir).items()
        finished = shard_times(outdir)
        if results_in(outdir) != earlier:
            assert moment == MOMENTS[-1] and results_in(outdir).keys() == earlier.keys()
            assert_same_results(outdir, undisturbed)
    assert "catcore finished" in execute(command, tmp_path)
    assert shard_times(outdir) == finished and len(finished) == 3
    assert_same_results(outdir, undisturbed)
    assert not list(outdir.rglob(".partial-*"))
    assert {path.name for path in outdir.iterdir() if not path.is_symlink()} == {*earlier, "work", "logs"}


def test_an_interrupted_run_blames_no_job(tmp_path):
    command = [*SNAKEMAKE, "--cores", "1", *configure(tmp_path, small_cohort(tmp_path / "cohort"))]
    kill_at(command, tmp_path, "logs/ingest-*.log", signal.SIGINT)
    assert last_error((tmp_path / "terminal.txt").read_text()).startswith("The run was stopped.")
