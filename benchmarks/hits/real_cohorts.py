"""Hits in the real cohorts, as they are and with the methylation's sample labels shuffled.

CATCORE_REFERENCE_DATA=... python -m benchmarks.hits.real_cohorts [--shuffles 10] [--plots FOLDER]
"""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import catcore
from benchmarks.cohorts import window_run
from benchmarks.command import parse
from benchmarks.hits.calls import call_patterns
from benchmarks.workflow import compile_kernels, measure
from catcore.analyses import OUTPUTS
from catcore.results.folder import ResultsFolder

COHORTS = ("brca", "lusc", "lihc", "stad")


@contextmanager
def screened(name: str) -> Iterator[Path]:
    """The results folder of a real cohort in window mode, while it is needed."""
    with tempfile.TemporaryDirectory() as scratch:
        yield measure(window_run(name), 2, Path(scratch, "run")).outdir


def fitted_values(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Methylation and expression, with a row for each fitted pair."""
    pairs = catcore.open_results(folder).pairs
    values = ResultsFolder(folder, OUTPUTS).per_sample(pairs[pairs["status"] == "ok"])
    return values["methylation"], values["expression"]


def describe(pairs: pd.DataFrame) -> dict[str, float]:
    return {
        "K > 1 (%)": 100 * (pairs["k"] > 1).mean(),
        "het_p < 0.01 (%)": 100 * (pairs["het_p"] < 0.01).mean(),
        "hits": (pairs["pattern"] == "heterogeneous").sum(),
    }


def shuffled(x: np.ndarray, y: np.ndarray, shuffles: int) -> pd.DataFrame:
    orders = [np.random.default_rng(seed).permutation(x.shape[1]) for seed in range(100, 100 + shuffles)]
    return pd.DataFrame(
        [describe(call_patterns(x[:, order], y, seed=s)[0]) for s, order in enumerate(orders)]
    )


def draw_best(results: catcore.Results, target: Path) -> None:
    """The 24 best pairs. Where there are fewer hits, the nearest misses follow."""
    figure = Figure(figsize=(27, 16), layout="constrained")
    best = results.pairs.sort_values(["hit_p", "het_p"]).head(24)
    for axes, pair in zip(figure.subplots(4, 6).flat, best.itertuples(), strict=False):
        results.plot(pair.gene, pair.cpg, ax=axes)
    figure.savefig(target, dpi=70)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", nargs="+", default=COHORTS)
    parser.add_argument("--shuffles", type=int, default=10)
    parser.add_argument("--plots", type=Path, help="a folder for each cohort's 24 best pairs")
    arguments = parse(parser, cohorts=["stad"], shuffles=1)
    compile_kernels()
    for name in arguments.cohorts:
        with screened(name) as folder:
            results = catcore.open_results(folder)
            pairs, (x, y) = results.pairs[results.pairs["status"] == "ok"], fitted_values(folder)
            if arguments.plots:
                arguments.plots.mkdir(parents=True, exist_ok=True)
                draw_best(results, arguments.plots / f"{name}.png")
        print(f"\n{name}: {len(pairs)} fitted pairs")
        print(pairs["pattern"].value_counts().to_dict())
        table = pd.DataFrame({"real": describe(pairs)})
        if arguments.shuffles:
            nulls = shuffled(x, y, arguments.shuffles)
            table = table.assign(**{"shuffled, mean": nulls.mean(), "shuffled, most": nulls.max()})
        print(table.round(2).to_string(), flush=True)


if __name__ == "__main__":
    main()
