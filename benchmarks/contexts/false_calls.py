"""Pairs with a context on additive nulls, in which none has one, beside least squares.

CATCORE_REFERENCE_DATA=... python -m benchmarks.contexts.false_calls [--seeds 3]
"""

import argparse
from itertools import product

import pandas as pd

from benchmarks.cohorts import Data, load
from benchmarks.command import parse
from benchmarks.contexts import peers
from benchmarks.contexts.running import contexts_of
from benchmarks.simulators.additive_null import NOISES, additive_null


def least_squares_calls(null: Data) -> int:
    """Against one context alone: basal tumours, among those with a subtype."""
    subtype = null.phenotypes["subtype"]
    known, basal = subtype.notna().to_numpy(), (subtype == min(subtype.dropna())).to_numpy(float)
    x, y = (peers.filled(values)[:, known].astype(float) for values in (null.x, null.y))
    p = peers.least_squares(x, y, basal[known], peers.components(null.expression)[known])
    return int(peers.discoveries(p).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, help="only so many of the cohort's genes")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--cohorts", nargs="+", default=["brca", "lusc"])
    options = parse(parser, seeds=1, genes=200, cohorts=["lusc"])
    seeds, rows = range(options.seeds), []
    for cohort, noise, floors, seed in product(options.cohorts, NOISES, ("real", "all"), seeds):
        null = additive_null(load(cohort, options.genes), seed, noise, floors)
        found = contexts_of(null)
        rows.append(
            {
                "cohort": cohort,
                "noise": noise,
                "floors": floors,
                "pairs": len(found.pairs),
                "with a context": int(found.pairs["called"].sum()),
                "programmes": found.programmes.shape[1],
                "least squares": least_squares_calls(null),
            }
        )
    print(pd.DataFrame(rows).groupby(["cohort", "noise", "floors"]).agg(list).to_string())


if __name__ == "__main__":
    main()
