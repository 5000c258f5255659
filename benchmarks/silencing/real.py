"""Silencing in real cohorts, and its false calls on two nulls that keep brca's structure.

CATCORE_REFERENCE_DATA=... python -m benchmarks.silencing.real [--seeds 3] [--only cohorts,nulls]

With `no own effect`, methylation and expression both still follow the subtypes and ten expression components,
but no gene follows its CpG. With `random labels`, the pairs are real, and the phenotypes mark nothing.
Every call on either is false. `benchmarks.control.decoys` gives the figure for distant CpGs.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import catcore
from benchmarks.cohorts import Data, load, window_run, write
from benchmarks.command import parse
from benchmarks.simulators.additive_null import additive_null


def silencing(config: dict[str, Any], folder: Path) -> pd.DataFrame:
    """It does not depend on the mixtures, so they are left out."""
    config = config | {"model": {"k_max": 1}, "outdir": folder / "results"}
    return catcore.screen(**config, cores=1, progress=False).silencing


def cohorts(genes: int | None, folder: Path) -> None:
    for name, config in (
        ("stad", window_run("stad")),
        ("brca", window_run("brca", genes)),
        ("lihc", window_run("lihc", genes) | {"samples": {"types": "all"}}),
    ):
        rows = silencing(config, folder / name)
        print(f"\n{name}: {rows['pair_id'].nunique():,} pairs in {rows['gene'].nunique():,} genes")
        best = rows.query("direction == 'silenced'").sort_values("p").groupby(["context", "level"])["gene"]
        table = best.agg(silenced="size", first=lambda genes: " ".join(genes.unique()[:5]))
        print(table.nlargest(6, "silenced").to_string(), flush=True)


def without_own_effect(real: Data, seed: int) -> Data:
    unpaired = replace(real, gene_rows=real.gene_rows[:0], cpg_rows=real.cpg_rows[:0])
    return replace(real, expression=additive_null(unpaired, seed).expression)


def with_random_labels(real: Data, seed: int) -> Data:
    """Ten columns, with levels of 2 to 98% of the patients."""
    rng, samples = np.random.default_rng(seed), real.phenotypes.index
    shares = ([0.5, 0.5], [0.98, 0.02], [0.9, 0.1], [0.6, 0.3, 0.07, 0.03], [0.2] * 5) * 2
    labels = {
        f"label_{i}": rng.choice(list("abcde")[: len(p)], len(samples), p=p) for i, p in enumerate(shares)
    }
    return replace(real, phenotypes=pd.DataFrame(labels, samples))


def nulls(genes: int | None, seeds: int, folder: Path) -> None:
    real = load("brca", genes)
    print(f"\nPairs that are called, of {len(real.gene_rows):,}, by seed")
    for name, simulate, settings in (
        ("no own effect", without_own_effect, {}),
        ("no own effect, no positions", without_own_effect, {"genes": None, "probes": None}),
        ("random labels", with_random_labels, {"contexts": {"programmes": 0}}),
    ):
        runs = (silencing(write(simulate(real, seed), folder) | settings, folder) for seed in range(seeds))
        print(f"{name}: {[rows['pair_id'].nunique() for rows in runs]}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--genes", type=int, help="only so many of each cohort's genes")
    parser.add_argument("--only", default="cohorts,nulls")
    options = parse(parser, seeds=1, genes=60, only="nulls")
    with tempfile.TemporaryDirectory() as scratch:
        if "cohorts" in options.only:
            cohorts(options.genes, Path(scratch))
        if "nulls" in options.only:
            nulls(options.genes, options.seeds, Path(scratch))


if __name__ == "__main__":
    main()
