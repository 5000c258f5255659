"""The findings of one half of brca, tested in the other, and again with that half's methylation mismatched.

CATCORE_REFERENCE_DATA=... python -m benchmarks.replication.halves [--splits 3] [--cores 2] [--keep FOLDER]
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import catcore
from benchmarks.cohorts import window_run
from benchmarks.command import parse
from benchmarks.workflow import measure


def kinds(rows: pd.DataFrame, discovery: catcore.Results) -> pd.Series:
    contexts = discovery.contexts.set_index("context")
    kind = contexts["kind"].mask(contexts["follows_level"] == "Basal", "basal programme")
    return rows["context"].map(kind).fillna("hit")


def split_once(run: dict[str, Any], seed: int, cores: int, folder: Path) -> pd.DataFrame:
    rng, inputs = np.random.default_rng(seed), {key: run[key] for key in run if key != "pairs"}
    methylation = pd.read_csv(inputs["methylation"], sep="\t", index_col=0)
    first, second = (half.tolist() for half in np.array_split(rng.permutation(methylation.columns), 2))
    settings = {"pairs": run["pairs"], "samples": {"keep": first}}
    discovery = measure(inputs | settings, cores, folder / "discovery").outdir

    # The halves are in random order, so each sample gets the methylation of a random other.
    mismatched = methylation[second].set_axis(second[1:] + second[:1], axis=1)
    mismatched.to_csv(folder / "mismatched.tsv", sep="\t")
    tables = []
    for name, path in (("matched", inputs["methylation"]), ("mismatched", folder / "mismatched.tsv")):
        config = {"methylation": str(path), "discovery": str(discovery), "samples": {"keep": second}}
        rows = catcore.open_results(measure(inputs | config, cores, folder / name).outdir).replication
        tables.append(
            rows.assign(split=seed, methylation=name, kind=kinds(rows, catcore.open_results(discovery)))
        )
    return pd.concat(tables, ignore_index=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, help="only so many of the cohort's genes")
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="a folder for the runs")
    arguments = parse(parser, splits=1, genes=200)
    with tempfile.TemporaryDirectory() as scratch:
        config, folder = window_run("brca", arguments.genes), Path(arguments.keep or scratch).resolve()
        rows = pd.concat(
            [
                split_once(config, seed, arguments.cores, folder / str(seed))
                for seed in range(arguments.splits)
            ],
            ignore_index=True,
        )
    grouped = pd.concat([rows, rows.assign(kind="all")]).groupby(["methylation", "kind", "split"])
    table = grouped["replicated"].agg(findings="size", replicated="sum", share="mean")
    print(table.to_string(formatters={"share": "{:.1%}".format}))
    failed = rows.query("methylation == 'matched' and not replicated")
    reasons = failed["objection"].fillna(failed["status"].replace("ok", "q above fdr"))
    print("\nWhy the others did not replicate:", pd.crosstab(failed["kind"], reasons).to_string(), sep="\n")


if __name__ == "__main__":
    main()
