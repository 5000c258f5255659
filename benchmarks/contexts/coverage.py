"""How much of brca's dependence on subtype a whole run finds with no phenotypes.

CATCORE_REFERENCE_DATA=... python -m benchmarks.contexts.coverage [--plots FOLDER]
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import catcore
from benchmarks.cohorts import load, window_run
from benchmarks.command import parse
from benchmarks.contexts import peers
from benchmarks.contexts.running import best_auc
from benchmarks.workflow import measure


def names(pairs: pd.DataFrame) -> set[tuple[str, str]]:
    return set(zip(pairs["gene"], pairs["cpg"], strict=True))


def draw_tops(results: catcore.Results, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    pairs = results.pairs.set_index("pair_id")
    for context in results.contexts.query("n_pairs > 0").itertuples():
        figure = Figure(figsize=(27, 16), layout="constrained")
        for axes, pair in zip(
            figure.subplots(4, 6).flat, pairs.loc[context.top_pairs].itertuples(), strict=False
        ):
            results.plot(pair.gene, pair.cpg, color=context.context, ax=axes)
        figure.savefig(folder / f"{context.context}.png", dpi=70)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, help="only so many of the cohort's genes")
    parser.add_argument("--plots", type=Path, help="a folder for each context's 24 best pairs")
    options = parse(parser, genes=300)
    data = load("brca", options.genes)
    basal = data.phenotypes["subtype"] == "Basal"
    config = window_run("brca", options.genes)
    with tempfile.TemporaryDirectory() as scratch:
        labelled, blind = (
            catcore.open_results(measure(settings, 1, Path(scratch, name)).outdir)
            for name, settings in (("labelled", config), ("blind", config | {"phenotypes": None}))
        )
        columns = ["context", "n_pairs", "n_genes", "source", "follows", "follows_level", "follows_r2"]
        print(labelled.contexts[columns].round(2).to_string(index=False))
        hits, contexts = names(blind.pairs.query("pattern == 'heterogeneous'")), names(blind.interactions)
        print(f"\nWith no phenotypes: {len(hits)} hits, and {len(contexts)} pairs with a context")
        references = {
            "subtype, in the run with phenotypes": names(labelled.interactions.query("context == 'subtype'")),
            "basal, by Huber's score test with no floor": set(peers.basal_dependent(data)),
        }
        for name, pairs in references.items():
            shares = (len(pairs & found) / max(len(pairs), 1) for found in (hits, contexts, hits | contexts))
            print(
                f"{name}: {len(pairs)} pairs;",
                "hits cover {:.0%}, contexts {:.0%}, both {:.0%}".format(*shares),
            )
        print(f"AUC for basal tumours: {best_auc(blind.programmes.set_index('sample'), basal):.3f}")
        if options.plots:
            draw_tops(labelled, options.plots)


if __name__ == "__main__":
    main()
