"""Is stroma told from regulation? Additive nulls of brca, mixed with invented stroma at the real purities.

CATCORE_REFERENCE_DATA=... python -m benchmarks.explanations.dilution [null] [planted] [brca] [--seeds 0 1 2]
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
from benchmarks.simulators.additive_null import Design, plant

# Seeds take these in turn: how far the stroma's log2 expression lies from the tumours' mean, as an SD over
# genes, and whether methylation is mixed too, beyond the real mixture that it has.
STROMAS = ((1.0, False), (2.0, False), (1.5, True))


def mixed(data: Data, seed: int) -> Data:
    """On the linear scale. Each patient's stroma is one profile, with noise."""
    rng, (distance, both) = np.random.default_rng([seed, 2]), STROMAS[seed % len(STROMAS)]
    purity = data.phenotypes["purity"].fillna(data.phenotypes["purity"].median()).to_numpy()
    means = np.nanmean(data.expression, axis=1, keepdims=True)
    stroma = means + rng.normal(0, distance, means.shape) + rng.normal(0, 0.3, data.expression.shape)
    expression = np.log2(purity * 2.0**data.expression + (1 - purity) * 2 ** stroma.clip(0))
    methylation = data.methylation
    if both:
        means = np.nanmean(methylation, axis=1, keepdims=True)
        stroma = (means + rng.normal(0, 0.2, means.shape)).clip(0.02, 0.98)
        methylation = purity * methylation + (1 - purity) * stroma
    return replace(data, expression=expression.astype(np.float32), methylation=methylation.astype(np.float32))


def screen(data: Data, with_purity: bool, folder: Path) -> catcore.Results:
    if not with_purity:
        data = replace(data, phenotypes=data.phenotypes.drop(columns="purity"))
    return catcore.screen(**write(data, folder), outdir=folder / "results", cores=1)


def count(results: catcore.Results, planted: set[str]) -> dict[str, Any]:
    changes, hits = results.interactions, results.hits[~results.hits["gene"].isin(planted)]
    unmarked = set(changes["gene"][changes["explained_by"].isna()])
    return {
        "null pairs with a context": len(set(changes["gene"]) - planted),
        "unmarked": len(unmarked - planted),
        "null hits": len(hits),
        "unexplained": hits["explained_by"].isna().sum(),
        "planted found, %": 100 * len(set(changes["gene"]) & planted) / len(planted) if planted else np.nan,
        "and unmarked, %": 100 * len(unmarked & planted) / len(planted) if planted else np.nan,
    }


def describe_contexts(results: catcore.Results) -> pd.DataFrame:
    changes, contexts = results.interactions, results.contexts.query("n_pairs > 0").set_index("context")
    marked = {
        "diluted, %": 100 * (changes["explained_by"] == "dilution").groupby(changes["context"]).mean(),
        "marked at all, %": 100 * changes["explained_by"].notna().groupby(changes["context"]).mean(),
    }
    return contexts[["label", "n_pairs", "explained_by"]].assign(**marked)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["null", "planted", "brca"])
    parser.add_argument("--seeds", type=int, nargs="+", default=range(3))
    parser.add_argument("--purity", type=int, nargs="+", default=[1, 0], help="1 gives the runs that column")
    parser.add_argument("--effect", type=float, default=4.0, help="of the planted programme, before mixing")
    parser.add_argument("--genes", type=int, help="only so many of the cohort's genes")
    arguments = parse(parser, parts=["planted"], seeds=[0], purity=[0], genes=200)
    for part in arguments.parts:
        for seed in arguments.seeds if part != "brca" else [0]:
            for with_purity in map(bool, arguments.purity):
                with tempfile.TemporaryDirectory() as scratch:
                    found = one_run(part, seed, with_purity, arguments, Path(scratch))
                print(
                    f"{part}, seed {seed}, {'with' if with_purity else 'no'} purity column: {found}",
                    flush=True,
                )


def one_run(part: str, seed: int, with_purity: bool, arguments: argparse.Namespace, folder: Path) -> str:
    real = load("brca", arguments.genes)
    if part == "brca":
        config = window_run("brca", arguments.genes, copy_number=True)
        if not with_purity:
            config["phenotypes"] = real.phenotypes.drop(columns="purity")
        results = catcore.screen(**config, outdir=folder / "results", cores=1)
        return "\n" + describe_contexts(results).round().to_string()
    data, _, planted = plant(
        real, Design(arguments.effect, programmes=int(part == "planted"), floors="real"), seed
    )
    counts = count(screen(mixed(data, seed), with_purity, folder), planted)
    return ", ".join(f"{name} {value:.0f}" for name, value in counts.items() if np.isfinite(value))


if __name__ == "__main__":
    main()
