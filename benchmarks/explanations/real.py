"""What explains the hits and the contexts of real cohorts, and of the additive null of brca.

CATCORE_REFERENCE_DATA=... python -m benchmarks.explanations.real [stad] [brca] [null] [--plots FOLDER]
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import catcore
from benchmarks import cohorts
from benchmarks.cohorts import window_run
from benchmarks.command import parse
from benchmarks.simulators.additive_null import additive_null

MLH1_LOCUS = ("MLH1", "EPM2AIP1")  # they share a promoter


def reasons(findings: pd.DataFrame) -> str:
    counts = findings["explained_by"].fillna("unexplained").value_counts()
    return f"{len(findings):,}: " + ", ".join(f"{count:,} {kind}" for kind, count in counts.items())


def unexplained_leads(results: catcore.Results) -> pd.DataFrame:
    hits = results.hits
    return hits[hits["explained_by"].isna() & (hits["lead_pair_id"] == hits["pair_id"])]


def draw(results: catcore.Results, pairs: pd.DataFrame, target: Path) -> None:
    figure = Figure(figsize=(27, 16), layout="constrained")
    for axes, pair in zip(figure.subplots(4, 6).flat, pairs.itertuples(), strict=False):
        results.plot(pair.gene, pair.cpg, ax=axes)
    figure.savefig(target, dpi=70)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, help="only so many of the cohort's genes")
    parser.add_argument("cohorts", nargs="*", default=["stad", "brca", "null"])
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5), help="of the additive nulls")
    parser.add_argument("--plots", type=Path, help="a folder for each cohort's 24 best unexplained leads")
    arguments = parse(parser, cohorts=["stad", "null"], seeds=[0], genes=200)
    for name in (name for name in arguments.cohorts if name != "null"):
        with tempfile.TemporaryDirectory() as scratch:
            config = window_run(name, arguments.genes, copy_number=True)
            results = catcore.screen(**config, outdir=scratch, cores=1)
            hits, leads = results.hits, unexplained_leads(results)
            print(f"{name}, hits {reasons(hits)}; {len(leads)} unexplained leads")
            print(f"{name}, changes of slope {reasons(results.interactions)}", flush=True)
            if name == "stad":
                print(f"stad, hits at the MLH1 locus {reasons(hits[hits['gene'].isin(MLH1_LOCUS)])}")
            if arguments.plots:
                arguments.plots.mkdir(parents=True, exist_ok=True)
                draw(results, leads, arguments.plots / f"{name}.png")
    for seed in arguments.seeds if "null" in arguments.cohorts else ():
        with tempfile.TemporaryDirectory() as scratch:
            config = cohorts.write(additive_null(cohorts.load("brca", arguments.genes), seed), Path(scratch))
            config = window_run("brca", copy_number=True) | config
            results = catcore.screen(**config, outdir=Path(scratch, "results"), cores=1)
            print(f"null {seed}, {len(results.pairs):,} pairs, hits {reasons(results.hits)}", flush=True)


if __name__ == "__main__":
    main()
