"""Time and memory of whole runs, stage by stage, interleaved with an earlier commit if one is given.

    python -m benchmarks.speed.runs --against 343d132
    python -m benchmarks.speed.runs --pairs 1000000 --whole-array --shards-for 32 --turns 1
    python -m benchmarks.speed.runs --cohort brca --cores 2 1

The cohort is built from real tumours at any size, or is a reference cohort in window mode. An earlier commit
is taken from git, uses this environment, and runs without the settings that it does not know.
"""

import argparse
import compileall
import json
import math
import shutil
import subprocess
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from benchmarks.cohorts import window_run
from benchmarks.command import parse
from benchmarks.simulators.genome import write_cohort
from benchmarks.speed.projection import projected_seconds
from benchmarks.workflow import Measurement, compile_kernels, measure
from catcore.data.plan.shards import auto_shard_count

ROOT = Path(__file__).resolve().parents[2]
THIS = "this"
PROJECTED_CORES = 32
TUMOURS = 547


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
    if options.cohort:
        return window_run(options.cohort, copy_number=True) | options.config
    config = write_cohort(scratch / "cohort", options.pairs, None if options.whole_array else 30)
    if options.shards_for:
        n_shards = auto_shard_count(options.pairs, TUMOURS, options.shards_for)
        config["shards"] = {
            "pairs": math.ceil(options.pairs * 1.002 / n_shards)
        }  # the last locus may overshoot
    return config | options.config


def known_settings(config: dict[str, Any], variables: dict[str, str]) -> dict[str, Any]:
    schema = Path(variables.get("PYTHONPATH", ROOT), "workflow", "schemas", "config.schema.yaml")
    known = yaml.safe_load(schema.read_text(encoding="utf-8"))["properties"]
    return {key: value for key, value in config.items() if key in known}


def figures(run: Measurement, cores: int) -> dict[str, float]:
    one, same, many = (projected_seconds(run.jobs, run.cpu_seconds, n) for n in (1, cores, PROJECTED_CORES))
    return {
        "wall s": run.wall_seconds,
        "CPU s": run.cpu_seconds,
        "single jobs, CPU s": run.single_job_seconds,
        "CPU ms a fitted pair": 1000 * run.cpu_seconds / run.fitted,
        "largest job, MB": run.jobs["peak_mb"].max(),
        "projected wall s, these cores": same,
        f"projected wall s, {PROJECTED_CORES} cores": many,
        f"projected speed-up, {PROJECTED_CORES} cores over 1": one / many,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohort", help="a reference cohort, in place of the one that is built")
    parser.add_argument("--pairs", type=int, default=56_940)
    parser.add_argument("--whole-array", action="store_true", help="an array's CpGs a gene, and not 30")
    parser.add_argument("--shards-for", type=int, metavar="CORES", help="shard as so many cores would")
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--cores", type=int, nargs="+", default=[2])
    parser.add_argument("--turns", type=int, default=3, help="since a machine's speed drifts")
    parser.add_argument("--config", type=json.loads, default={}, help="further settings, as JSON")
    options = parse(parser, pairs=300, turns=1)

    with tempfile.TemporaryDirectory() as folder:
        scratch, rows = Path(folder), []
        config = configuration(options, scratch)
        versions = prepare_versions(options.against, max(options.cores), scratch)
        for turn, cores, version in product(range(options.turns), options.cores, versions):
            run = measure(
                known_settings(config, versions[version]), cores, scratch / "run", versions[version]
            )
            rows.append({"turn": turn, "cores": cores, "version": version, **figures(run, cores)})
            if turn == 0:
                print(f"\n{version}, {cores} cores: {run.size}\n{run.costly_shares()}")
                print(run.stages().to_string(), flush=True)
    table = pd.DataFrame(rows).set_index(["version", "cores", "turn"]).sort_index()
    medians = table.groupby(["version", "cores"]).median()
    print(f"\nMedians of {options.turns}", medians.round(2).T.to_string(), sep="\n")
    if options.against:
        # Neighbouring runs share most of a machine's drift, and the range shows what is left of it.
        ratios = (table.loc[THIS] / table.loc[options.against]).stack().groupby(level=[0, 2], sort=False)
        spread = ratios.agg(["median", "min", "max"]).round(2)
        print(f"\nThis over {options.against}, turn by turn", spread.to_string(), sep="\n")
    print("\nProjected figures were not measured. They hold for these shards: see --shards-for.")


if __name__ == "__main__":
    main()
