"""Whether the predicted null holds on real pairs, none of which it was learnt from.

    CATCORE_REFERENCE_DATA=... python -m benchmarks.hits.null_calibration [--pairs 300] [--permutations 1000]

Each pair's residuals are permuted, and each permutation gets the p-value that the prediction gives it.
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.command import parse
from benchmarks.hits.real_cohorts import fitted_values, screened
from benchmarks.simulators.permuted_pairs import Permuted, permute
from catcore.stats.mixture.p_value import chance_above, stored_network

COHORTS = ("brca", "lusc", "lihc", "laml")
LEVELS = (0.1, 0.01, 0.001, 0.0001)


def calibration(data: Permuted) -> dict[str, float]:
    """The share of pairs that get a prediction, and how often each level is reached, over that level."""
    network = stored_network()
    predicted = [network.quantiles(features) for features in data.features]
    rows = [row for row in zip(predicted, data.statistics.tolist(), strict=True) if row[0]]
    p = np.array([[chance_above(value, own) for value in drawn] for own, drawn in rows])
    return {
        "predicted": len(rows) / len(predicted),
        **{f"p < {level:g}": (p < level).mean() / level for level in LEVELS},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cohorts", nargs="+", default=COHORTS)
    parser.add_argument("--pairs", type=int, default=300)
    parser.add_argument("--permutations", type=int, default=1000)
    options = parse(parser, pairs=10, permutations=50, cohorts=["stad"])
    table = {}
    for name in options.cohorts:
        with screened(name) as folder:
            x, y = (values.astype(float) for values in fitted_values(folder))
        used = np.isfinite(x) & np.isfinite(y)
        rows = np.random.default_rng(0).permutation(len(x))[: options.pairs]
        pairs = [(x[row, used[row]], y[row, used[row]]) for row in rows]
        table[name] = calibration(permute(pairs, options.permutations, 0))
    print(pd.DataFrame(table).T.round(2).to_string())


if __name__ == "__main__":
    main()
