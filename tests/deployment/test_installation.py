"""catcore away from its checkout: installed into a new environment, or as part of another workflow."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.pipeline.in_process import screen_in_process
from tests.pipeline.running import (
    CHECKOUT,
    assert_files_agree,
    assert_same_results,
    configure,
    execute,
    last_error,
    results_in,
    shard_times,
    small_cohort,
)

pytestmark = pytest.mark.skipif(
    os.environ.get("CATCORE_TEST_INSTALL") != "1",
    reason="CATCORE_TEST_INSTALL=1 builds new environments, in minutes",
)


def wheel(folder):
    execute([sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "dist", str(CHECKOUT)], folder)
    (built,) = (folder / "dist").glob("catcore-*-py3-none-any.whl")
    return f"{built}[cluster]"


def install(source, folder, oldest_snakemake=False):
    """Returns the place of the `catcore` command in a new environment."""
    tools = folder / "new env" / "bin"
    subprocess.run([sys.executable, "-m", "venv", tools.parent], check=True)
    pins = (CHECKOUT / "envs" / "pins.txt").read_text()
    if oldest_snakemake:
        (oldest,) = re.findall(r'"snakemake>=([\d.]+)', (CHECKOUT / "pyproject.toml").read_text())
        pins = f"snakemake=={oldest}\n"
    (folder / "pins.txt").write_text(pins)
    execute([tools / "python", "-m", "pip", "install", "--quiet", "--constraint", "pins.txt", source], folder)
    return tools / "catcore"


def not_activated(**variables):
    kept = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "VIRTUAL_ENV"))
    }
    return kept | {"PATH": os.defpath} | {name: str(value) for name, value in variables.items()}


def test_a_wheel_screens_a_cohort_and_compiles_once_without_writing_to_its_install_or_home(tmp_path):
    command, inputs = install(wheel(tmp_path), tmp_path), small_cohort(tmp_path / "cohort")
    empty, cache, scratch = (tmp_path / name for name in ("empty", "cache", "scratch"))
    for folder in (empty, cache, scratch):
        folder.mkdir()
    (cache / "catcore").touch()  # a file where the cache would be, since permissions do not stop root
    environment = not_activated(XDG_CACHE_HOME=cache, CATCORE_CACHE_DIR="", TMPDIR=scratch)
    (package,) = (tmp_path / "new env").glob("lib/python*/site-packages/catcore")
    installed = set(package.rglob("*"))
    assert package / "stats" / "mixture" / "null.json" in installed

    execute([command, "init"], empty, env=environment)
    run = [command, "run", "--configfile", "config.yaml", "--config", "shards.pairs=30"]
    run += [f"{key}={path}" for key, path in inputs.items()]
    execute(run, empty, env=environment)
    compiled = max(log.stat().st_mtime for log in empty.glob("results/logs/compile_kernels-*.log"))
    assert max(kernel.stat().st_mtime for kernel in scratch.glob("catcore-*/kernels/*/*/*")) <= compiled
    assert set(package.rglob("*")) == installed
    assert_same_results(empty / "results", screen_in_process({**inputs, "outdir": tmp_path / "checkout"}))

    execute([*run, "--report", "workflow.html"], empty, env=environment)
    for profile in ("slurm", "cluster-generic"):
        shown = execute([*run, "--profile", profile, "--forceall", "--dry-run"], empty, env=environment)
        assert str(package / "workflow" / "profiles" / profile) in shown


def test_an_install_from_a_git_url_screens_the_demo_with_the_oldest_snakemake(tmp_path):
    command, empty = install(f"git+{CHECKOUT.as_uri()}", tmp_path, oldest_snakemake=True), tmp_path / "empty"
    empty.mkdir()
    terminal = execute([command, "run"], empty, env=not_activated())
    assert "site-packages/catcore/workflow" in terminal and "catcore finished" in terminal
    assert_files_agree(empty / "results")

    earlier = results_in(empty / "results")
    os.truncate(min(shard_times(empty / "results")), 1000)
    terminal = execute([command, "run", "--config", "fdr=0.1"], empty, succeeds=False, env=not_activated())
    assert "cut short" in last_error(terminal) and "Error in rule" not in terminal
    assert results_in(empty / "results") == earlier


def test_a_clone_needs_only_snakemake_and_conda(tmp_path):
    snakemake = install("snakemake", tmp_path, oldest_snakemake=True).with_name("snakemake")
    command = [snakemake, "--snakefile", CHECKOUT / "Snakefile", "--cores", "2"]
    command += configure(tmp_path, small_cohort(tmp_path / "cohort"))
    assert "--sdm conda" in last_error(execute(command, tmp_path, succeeds=False, env=not_activated()))
    if not shutil.which("conda"):
        pytest.skip("the rest needs conda on the PATH")
    path = os.pathsep.join([os.path.dirname(shutil.which("conda")), os.defpath])
    assert "catcore finished" in execute([*command, "--sdm", "conda"], tmp_path, env=not_activated(PATH=path))
    assert_files_agree(tmp_path / "results")


def test_the_workflow_serves_as_a_module_of_one_that_makes_its_input(tmp_path):
    inputs = small_cohort(tmp_path / "cohort")
    config = {**inputs, "expression": "made/expression.gz", "outdir": "screened"}
    (tmp_path / "Snakefile").write_text(
        f"""
module catcore:
    snakefile: {str(CHECKOUT / "workflow" / "Snakefile")!r}
    config: {config!r}

use rule * from catcore as catcore_*

rule all:
    default_target: True
    input: rules.catcore_all.input

rule expression:
    output: "made/expression.gz"
    shell: "cp cohort/expression.tsv.gz {{output}}"
"""
    )
    command = [sys.executable, "-m", "snakemake", "--cores", "2"]
    execute(command, tmp_path)
    assert_same_results(tmp_path / "screened", screen_in_process({**inputs, "outdir": tmp_path / "alone"}))
    assert "Nothing to be done" in execute(command, tmp_path)
