"""What the contexts of brca are, and how they carry over: markers, gene sets, scores, and then silencing,
mutations and replication, which have commands of their own.

CATCORE_REFERENCE_DATA=... python -m benchmarks.markers.breast_tumours [--alone] [--plots FOLDER]
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import hypergeom, mannwhitneyu

import catcore
from benchmarks.cohorts import read_table, reference_data, window_run
from benchmarks.command import parse
from benchmarks.workflow import measure
from catcore.analyses.enrichment.gene_sets import read_gene_sets
from catcore.analyses.enrichment.run import correlate_sets, gene_positions
from catcore.analyses.enrichment.statistics import association, join_neighbours, over_representation
from catcore.data.cohort.reader import Cohort
from catcore.errors import CatcoreError
from catcore.pipeline.run import Run
from catcore.stats.fdr import benjamini_hochberg

OTHERS = ("silencing.real", "control.decoys", "contexts.mutations", "replication.halves")
FDR = 0.05


def describe(results: catcore.Results, plots: Path | None) -> None:
    contexts = results.contexts.query("n_pairs > 0").set_index("context")
    found = results.enrichment.query("q <= @FDR")
    for among, rows in found.groupby("among"):
        contexts[f"sets among {among}"] = rows.groupby("context").size().reindex(contexts.index, fill_value=0)
    print(contexts.filter(regex="n_pairs|label|signature_r2|sets among").round(2).to_string())
    hallmarks = found[found["gene_set"].str.startswith("HALLMARK")].groupby(["context", "among"]).head(2)
    print(hallmarks[["context", "among", "gene_set", "effect", "q"]].to_string(index=False))
    if plots:
        plots.mkdir(parents=True, exist_ok=True)
        for name in results.contexts["context"]:
            results.plot_context(name).savefig(plots / f"{name}.png", dpi=150)


def any_called(p: np.ndarray) -> bool:
    """With no true set, the false discovery rate is the chance of any call."""
    return bool((benjamini_hochberg(p) <= FDR).any())


def random_scores(cohort: Cohort, path: str, draws: int, rng: np.random.Generator) -> dict[str, float]:
    genes, n = cohort.genes.query("status == 'ok'").index.to_numpy(), len(cohort.samples)
    sets = read_gene_sets(cohort, [path]).among(genes)
    kinds = {
        "normal scores": rng.standard_normal((draws, n)),
        "skewed scores": rng.lognormal(size=(draws, n)),
        "a level of 10 samples": rng.permuted(np.tile(np.arange(n) < 10, (draws, 1)), axis=1).astype(float),
    }
    rates = {}
    for kind, targets in kinds.items():
        gene_r, set_r = correlate_sets(cohort, genes, sets.members, targets)
        tests = (association(sets.members, *own, n) for own in zip(gene_r.T, set_r.T, strict=True))
        rates[kind] = float(np.mean([any_called(own.p) for own in tests]))
    return rates


def random_pairs(
    cohort: Cohort, pairs: pd.DataFrame, path: str, draws: int, rng: np.random.Generator
) -> dict[str, float]:
    """A fourteenth of the pairs, or of the CpGs with all their genes; beside the hypergeometric test."""
    genes = cohort.genes.join(pairs["gene"].value_counts(), on="gene").query("count > 0")
    sets = read_gene_sets(cohort, [path]).among(genes.index.to_numpy())
    loci, rates = join_neighbours(sets.members, gene_positions(genes)), {}
    for kind, column in (("pairs", "pair_id"), ("CpGs", "cpg")):
        units, ours, plain = pairs[column].unique(), [], []
        for _ in range(draws):
            drawn = pairs[pairs[column].isin(rng.choice(units, len(units) // 14, replace=False))]
            found = genes["gene"].isin(drawn["gene"]).to_numpy()
            ours.append(any_called(over_representation(loci, genes["count"].to_numpy(), found).p))
            counts = np.column_stack([sets.members @ found.astype(int), loci.n_genes])
            cases, case_of = np.unique(counts, axis=0, return_inverse=True)
            plain.append(
                any_called(hypergeom.sf(cases[:, 0] - 1, len(found), cases[:, 1], found.sum())[case_of])
            )
        rates |= {
            f"random {kind}": float(np.mean(ours)),
            f"random {kind}, hypergeometric": float(np.mean(plain)),
        }
    return rates


def basal_auc(scores: pd.DataFrame) -> pd.Series:
    basal = read_table("brca", "phenotypes")["subtype"][scores.index] == "Basal"
    return scores.apply(lambda own: mannwhitneyu(own[basal], own[~basal])[0] / basal.sum() / (~basal).sum())


def score_other_half(run: dict[str, Any], seed: int, cores: int, folder: Path) -> dict[str, float]:
    """The AUC for basal tumours, of the programme that separates them best in its own half."""
    rng, expression = np.random.default_rng(seed), read_table("brca", "expression")
    first, second = np.array_split(rng.permutation(expression.columns), 2)
    unlabelled = {key: value for key, value in run.items() if key != "phenotypes"}
    settings = unlabelled | {"samples": {"keep": first.tolist()}}
    results, new = catcore.open_results(measure(settings, cores, folder).outdir), expression[second]
    if results.markers["weight"].isna().all():
        return {"as it is": np.nan}
    learnt = basal_auc(results.programmes.set_index("sample")) - 0.5
    best = learnt.abs().idxmax()
    lengths = rng.lognormal(0, 0.8, len(new))
    forms = {
        "as it is": new,
        "as counts": (2**new - 1).mul(lengths, axis=0).mul(rng.uniform(5, 50, len(second))).round(),
        "a fifth missing": new.sample(frac=0.8, random_state=seed),
        "the weakest fifth missing": new[new.mean(axis=1).rank(pct=True) > 0.2],
    }
    scores = {form: results.score(values)[[best]] * np.sign(learnt[best]) for form, values in forms.items()}
    alone = results.score(new.iloc[:, 0])[best].item() * np.sign(learnt[best])
    try:
        results.score(new[:30])
    except CatcoreError as error:
        print(f"Split {seed}, 30 genes: {error}")
    aucs = {form: basal_auc(own).item() for form, own in scores.items()}
    return aucs | {"one patient's score moves by": abs(alone - scores["as it is"].iloc[0, 0])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, help="only so many of the cohort's genes")
    parser.add_argument("--draws", type=int, default=200, help="of random scores and of random pairs")
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--plots", type=Path, help="a folder for the figure of each context")
    parser.add_argument("--keep", type=Path, help="a folder for the runs")
    parser.add_argument("--alone", action="store_true", help=f"without {', '.join(OTHERS)}")
    arguments = parse(parser, genes=200, draws=3, splits=1, alone=True)
    warnings.simplefilter("ignore", UserWarning)
    run, rng = window_run("brca", arguments.genes), np.random.default_rng(0)
    gene_sets = sorted(map(str, reference_data("gene-sets").glob("*.gmt*")))
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(arguments.keep or temporary).resolve()
        mutations = str(reference_data("cohorts", "brca", "mutations.maf.gz"))
        whole = run | {"gene_sets": gene_sets, "mutations": mutations}
        outdir = measure(whole, arguments.cores, Path(scratch, "whole")).outdir
        results = catcore.open_results(outdir)
        describe(results, arguments.plots)

        cohort = Cohort(Run(whole | {"outdir": str(outdir)}).prepare.path)
        pairs = results.pairs.query("status == 'ok'")
        rates = {
            Path(path).name: random_scores(cohort, path, arguments.draws, rng)
            | random_pairs(cohort, pairs, path, arguments.draws, rng)
            for path in gene_sets
        }
        print(f"\nDraws with any set at q <= {FDR}, of {arguments.draws}, %")
        print((100 * pd.DataFrame(rates)).round(1).to_string(), end="\n\n")

        splits = range(arguments.splits)
        aucs = [score_other_half(run, seed, arguments.cores, Path(scratch, str(seed))) for seed in splits]
        print("\nAUC for the basal tumours of the other half, by split")
        print(pd.DataFrame(aucs).T.round(3).to_string())
    for name in () if arguments.alone else OTHERS:
        print(f"\npython -m benchmarks.{name}", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)


if __name__ == "__main__":
    main()
