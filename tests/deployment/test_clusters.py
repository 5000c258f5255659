"""Both shipped profiles, against a real SLURM."""

import re
import subprocess
from collections import Counter

import pytest

from tests.pipeline.in_process import screen_in_process
from tests.pipeline.running import CATCORE, assert_same_results, configure, execute, small_cohort

# The test cluster has no accounting database for sacct to ask.
WITHOUT_ACCOUNTING = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "3"]


def submitted_jobs():
    """The CPUs, memory and time limit of each job that the cluster has seen, by id."""
    shown = subprocess.run(["squeue", "-h", "-t", "all", "-o", "%i %C %m %l"], capture_output=True, text=True)
    return dict(line.split(" ", 1) for line in shown.stdout.splitlines())


@pytest.mark.parametrize(("profile", "options"), [("slurm", WITHOUT_ACCOUNTING), ("cluster-generic", [])])
def test_a_cluster_gives_the_tables_of_a_local_run(slurm, tmp_path, profile, options):
    inputs = small_cohort(tmp_path / "my cohort", "my cohort")
    local = screen_in_process(
        {**{key: tmp_path / path for key, path in inputs.items()}, "outdir": tmp_path / "local"}
    )
    earlier = submitted_jobs()
    command = [*CATCORE, "run", "--profile", profile, *options, "--seconds-between-status-checks", "2"]
    terminal = execute([*command, *configure(tmp_path, {**inputs, "shards": {"pairs": 50}})], tmp_path)

    assert_same_results(tmp_path / "results", local)
    # Two matrices, two sets of kernels, the cohort, the contexts, two shards of three steps, and four more.
    assert len(re.findall(r"has been submitted with SLURM jobid|with external jobid", terminal)) == 16
    asked = Counter(job for number, job in submitted_jobs().items() if number not in earlier)
    assert asked["1 1000M 11:00"] == 6, asked
