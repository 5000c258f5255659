"""What a change redoes, and what it must not. All of it in folders with awkward names."""

import fcntl
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from catcore.pipeline.run import Run
from tests.pipeline.in_process import screen_in_process
from tests.pipeline.running import (
    SNAKEMAKE,
    assert_same_results,
    configure,
    execute,
    last_error,
    results_in,
    rules_to_run,
    screen,
    shard_times,
    small_cohort,
)

AWKWARD = 'Zoë\'s "data" $(touch hacked); 肝 & `x`'
OUTDIR = f"{AWKWARD} (out) [1]*"
UNSHARDED = {"merge_fits", "merge", "tabulate", "write_report"}
AFTER_FITTING = {"follow_up", *UNSHARDED}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    base = tmp_path_factory.mktemp("reruns")
    folder = base / "l'été dernier"
    config = {**small_cohort(folder / AWKWARD, AWKWARD), "outdir": OUTDIR, "shards": {"pairs": 40}}
    config["report"] = {"title": "{it's} $(touch hacked)"}
    screen(folder, config)
    return folder, config


@pytest.fixture
def finished(first_run, tmp_path):
    """A moved copy of the finished run."""
    return Path(shutil.copytree(first_run[0], tmp_path / "moved é")), first_run[1]


def test_awkward_paths_give_the_plain_results(first_run, tmp_path):
    folder, _ = first_run
    plain = screen_in_process({**small_cohort(tmp_path / "cohort"), "outdir": tmp_path / "results"})
    assert_same_results(folder / OUTDIR, plain)
    assert not list(folder.rglob("hacked"))


def test_other_cores_or_a_moved_folder_redo_nothing(finished):
    assert rules_to_run(*finished, cores=32) == set()


def test_a_new_fdr_refits_nothing(finished):
    folder, config = finished
    before = shard_times(folder / OUTDIR)
    screen(folder, {**config, "fdr": 1e-200})
    assert shard_times(folder / OUTDIR) == before and len(before) == 3
    record = json.loads((folder / OUTDIR / "run.json").read_text())
    assert (record["config"]["fdr"], record["counts"]["hits"]) == (1e-200, 0)


@pytest.mark.parametrize(
    ("change", "redone"),
    [
        ({"report": {"max_hits": 3}}, AFTER_FITTING),
        ({"model": {"k_max": 2}}, {"compile_kernels", "fit"} | AFTER_FITTING),
        ({"contexts": {"programmes": 0}}, {"learn", "scan"} | AFTER_FITTING),
        ({"filters": {"max_missing": 0.5}}, {"prepare", "plan", "learn"} | UNSHARDED),
    ],
)
def test_a_setting_redoes_only_its_stage_and_the_later_ones(finished, change, redone):
    # The shards that follow a new plan are not known until it is made.
    folder, config = finished
    assert rules_to_run(folder, config | change) == redone


def test_an_input_replaced_by_an_older_file_redoes_all_that_depends_on_it(finished, tmp_path):
    folder, config = finished
    path = folder / config["expression"]
    (pd.read_csv(path, sep="\t", index_col=0).iloc[:-2] / 2).to_csv(path, sep="\t")
    os.utime(path, (1e9, 1e9))
    shutil.rmtree(folder / ".snakemake")
    terminal = screen(folder, config)
    assert "Reading the expression" in terminal and "Reading the methylation" not in terminal
    inputs = {
        key: folder / config[key] for key in ("expression", "methylation", "probes", "genes", "phenotypes")
    }
    assert_same_results(folder / OUTDIR, screen_in_process({**inputs, "outdir": tmp_path / "fresh"}))


def test_another_working_directory_sees_an_older_input_and_nothing_else(tmp_path):
    config = {**small_cohort(tmp_path / "cohort"), "outdir": str(tmp_path / "results")}
    screen_in_process(config, report=True)
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    for part in Run(config).compile.values():
        Path(part.path).touch()
    assert rules_to_run(elsewhere, config) == set()
    pd.read_csv(config["probes"], sep="\t").iloc[:-5].to_csv(config["probes"], sep="\t", index=False)
    os.utime(config["probes"], (1e9, 1e9))
    assert rules_to_run(elsewhere, config) == {"prepare", "plan", "learn"} | UNSHARDED


def test_stale_shards_are_not_merged_even_without_snakemakes_records(finished):
    folder, config = finished
    shutil.rmtree(folder / ".snakemake")
    terminal = screen(folder, {**config, "model": {"k_max": 2}, "shards": {"pairs": 1000}})
    assert "Reading the" not in terminal
    assert "bic_3" not in pd.read_parquet(folder / OUTDIR / "pairs.parquet")
    assert len(shard_times(folder / OUTDIR)) == 1


def test_a_truncated_and_a_missing_shard_alone_are_fitted_again(first_run, finished):
    folder, config = finished
    outdir = folder / OUTDIR
    before = shard_times(outdir)
    kept, truncated, missing = sorted(before)
    os.truncate(truncated, 1000)
    missing.unlink()
    assert "1.zip is cut short" in last_error(screen(folder, {**config, "fdr": 0.1}, succeeds=False))
    assert results_in(outdir) == results_in(first_run[0] / OUTDIR)
    screen(folder, config)
    assert shard_times(outdir)[kept] == before[kept]
    assert_same_results(outdir, first_run[0] / OUTDIR)


def test_a_deleted_result_is_made_again_without_a_fit(finished):
    folder, config = finished
    (folder / OUTDIR / "hits.tsv").unlink()
    assert rules_to_run(folder, config) == AFTER_FITTING


def test_a_full_disk_is_named_and_keeps_the_earlier_results(finished, tmp_path):
    """The folder is copied to a small file system in memory, which only the run can see."""
    folder, config = finished
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("a private file system needs Linux's user namespaces")
    script = """
        mkdir ../disk && mount -t tmpfs -o size=8m none ../disk && cp -a . ../disk && cd ../disk || exit 0
        head -c 60000 /dev/zero >spare; cat /dev/zero >filler 2>/dev/null; rm spare
        "$@"; status=$?; rm filler; cp -a . ../after; exit $status
    """
    command = [*SNAKEMAKE, "--cores", "1", *configure(folder, {**config, "fdr": 0.1})]
    terminal = execute([*private, "sh", "-c", script, "sh", *command], folder, succeeds=False)
    assert "Merging" in terminal and "the disk is full" in last_error(terminal)
    assert results_in(tmp_path / "after" / OUTDIR) == results_in(folder / OUTDIR)


def test_a_second_run_in_the_same_folder_is_refused(finished):
    folder, config = finished
    with open(folder / OUTDIR / "work" / "catcore.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "Another run" in last_error(screen(folder, {**config, "fdr": 0.1}, succeeds=False))
    assert (folder / OUTDIR / "run.json").exists()


def test_snakemakes_scheduler_has_no_rate_limit(finished):
    folder, config = finished
    terminal = screen(folder, {**config, "fdr": 0.1}, "--verbose")
    assert set(re.findall(r"'_job_count': (\d+)", terminal)) == {str(sys.maxsize)}
