"""Time and memory of whole runs, stage by stage, interleaved with an earlier commit if one is given.

    python -m benchmarks.speed.runs [COHORT] [--against COMMIT] [--cores 2 1] [--turns 3] [--config JSON]

COHORT is a reference cohort, which is screened in window mode, or `genome`: a simulated array, whose size
`--share` and `--tumours` set. An earlier commit is taken from git, and uses this environment.
"""

import argparse
import compileall
import json
import shutil
import subprocess
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.cohorts import inputs_in, window_run
from benchmarks.command import parse
from benchmarks.simulators.genome import write_genome
from benchmarks.workflow import Measurement, compile_kernels, measure

ROOT = Path(__file__).resolve().parents[2]
THIS = "this"


def install(version: str, home: Path) -> dict[str, str]:
    """Copy a version as an installation has it, and give the variables that run it with its own kernels."""
    if version == THIS:
        for part in ("catcore", "workflow", "envs"):
            shutil.copytree(ROOT / part, home / part)
    else:
        subprocess.run(["git", "archive", "--output", f"{home}.tar", version], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{home}.tar", home)
    compileall.compile_dir(home / "catcore", quiet=1)
    return {"PYTHONPATH": str(home), "CATCORE_CACHE_DIR": str(home / "cache")}


def prepare_versions(against: str | None, cores: int, scratch: Path) -> dict[str, dict[str, str]]:
    """Each version's environment variables, with its kernels compiled. A comparison times that too."""
    if not against:
        compile_kernels()
        return {THIS: {}}
    versions = {name: install(name, scratch / f"version-{i}") for i, name in enumerate((against, THIS))}
    for name, variables in versions.items():
        compiling = measure({}, cores, scratch / "demo", variables).stages().loc["compile_kernels"]
        print(f"Compiling {name}: {compiling['wall s']} s, {compiling['CPU s']} s of CPU", flush=True)
    return versions


def configuration(options: argparse.Namespace, scratch: Path) -> dict[str, Any]:
    if options.cohort != "genome":
        return window_run(options.cohort, copy_number=True) | options.config
    write_genome(scratch / "genome", options.share, options.tumours)
    return inputs_in(scratch / "genome") | options.config


def figures(run: Measurement) -> dict[str, float]:
    return {
        "wall s": run.wall_seconds,
        "CPU s": run.cpu_seconds,
        "CPU ms a fitted pair": 1000 * run.cpu_seconds / run.fitted,
        "fit stage, wall s": run.fit_wall_seconds,
        "largest job, MB": run.jobs["peak_mb"].max(),
        "hits": run.record["counts"]["hits"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohort", nargs="?", default="brca")
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--cores", type=int, nargs="+", default=[2])
    parser.add_argument("--turns", type=int, default=3, help="since a machine's speed drifts")
    parser.add_argument("--config", type=json.loads, default={}, help="further settings, as JSON")
    parser.add_argument("--share", type=float, default=1.0, help="of the simulated array")
    parser.add_argument("--tumours", type=int, default=300, help="of the simulated array")
    options = parse(parser, cohort="genome", share=0.001, tumours=100, turns=1)

    with tempfile.TemporaryDirectory() as folder:
        scratch, rows = Path(folder), []
        config = configuration(options, scratch)
        versions = prepare_versions(options.against, max(options.cores), scratch)
        for turn, cores, version in product(range(options.turns), options.cores, versions):
            run = measure(config, cores, scratch / "run", versions[version])
            rows.append({"cores": cores, "version": version, **figures(run)})
            if turn == 0:
                print(f"\n{version}, {cores} cores: {run.size}\n{run.costly_shares()}")
                print(run.stages().to_string(), flush=True)
    medians = pd.DataFrame(rows).groupby(["version", "cores"]).median()
    print(f"\nMedians of {options.turns}", medians.round(2).to_string(), sep="\n")
    if options.against:
        ratios = medians.loc[THIS] / medians.loc[options.against]
        print(f"\nThis over {options.against}", ratios.round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
