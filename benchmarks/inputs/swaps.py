"""How many swapped samples of real cohorts are found, and how many sound ones are named.

CATCORE_REFERENCE_DATA=... python -m benchmarks.inputs.swaps [--draws 10]
"""

import argparse

import numpy as np
import pandas as pd
from scipy.stats import t

from benchmarks.cohorts import load
from benchmarks.command import parse
from catcore.analyses.samples.swaps import MAX_PAIRS, find_swaps
from catcore.stats.fdr import benjamini_hochberg

SWAPPED = 6


def trial(name: str, n: int, rng: np.random.Generator) -> tuple[int, int]:
    """Of `n` tumours with three swaps: those that get their true partner, and those that get another."""
    data = load(name)
    samples, truth = rng.permutation(data.expression.shape[1])[:n], np.arange(n)
    truth[:SWAPPED] ^= 1
    x, y = data.x[:, samples[truth]], data.y[:, samples]
    r = pd.DataFrame(x.T).corrwith(pd.DataFrame(y.T)).to_numpy()
    p = 2 * t.sf(abs(r) * np.sqrt((n - 2) / (1 - r**2)), n - 2)
    pairs = pd.DataFrame({"gene": data.gene_rows, "cpg": data.cpg_rows, "p": p})[
        benjamini_hochberg(p) <= 0.05
    ]
    rows = pairs.sort_values("p").drop_duplicates("gene").drop_duplicates("cpg").index[:MAX_PAIRS]
    partners = find_swaps(x[rows], y[rows])
    return int((partners == truth).sum()), int(((partners >= 0) & (partners != truth)).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10)
    draws, rng = parse(parser, draws=1).draws, np.random.default_rng(0)
    print("cohort\ttumours\tswapped\tfound\tnamed wrongly")
    for name, n in (("brca", 547), ("brca", 150), ("brca", 50), ("lusc", 226)):
        found, wrong = np.sum([trial(name, n, rng) for _ in range(draws)], axis=0)
        print(name, n, SWAPPED * draws, found, wrong, sep="\t")


if __name__ == "__main__":
    main()
