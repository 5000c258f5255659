"""How often a hit replicates where it should, and where it should not. Simulated pairs.

python -m benchmarks.replication.simulated [--pairs 300]

A true shape is drawn once and cut in two, and its hits in the first part are tested in the second. A null
shape is tested against its own lines, so that direction cannot save the test from it.
"""

import argparse

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.command import parse
from benchmarks.hits.calls import call_patterns
from benchmarks.simulators.shapes import HARDER, NULL_SHAPES, WIDE, Shape, subgroups
from catcore.analyses.replication.hits import FittedPair, objection, replicate_hit, with_two_lines

N = 300
LEVEL = 0.05


def fit_all(x: np.ndarray, y: np.ndarray) -> tuple[pd.DataFrame, list[FittedPair]]:
    pairs, block = call_patterns(x, y)
    components = pd.DataFrame(block.components).groupby("pair")
    samples = (dict(methylation=x[i], expression=y[i], membership=block.membership[i]) for i in range(len(x)))
    return pairs, list(
        map(FittedPair.stored, pairs.to_dict("records"), (rows for _, rows in components), samples)
    )


def as_if_found(pair: FittedPair) -> FittedPair:
    """A discovery with just the lines that the pair's own fit, or else its two lines, have."""
    two = with_two_lines(pair) if objection(pair.components, pair.components) else None
    return two or pair


def trial(shape: Shape, count: int, rng: Generator, null: bool = False, sign: int = 1) -> dict[str, float]:
    """The second cohort has other units, and with a `sign` of -1 the opposite effects."""
    x = np.array([list(WIDE.values())[rng.integers(len(WIDE))](rng, 2 * N) for _ in range(count)])
    y = np.array([shape(rng, row) for row in x])
    first, found = fit_all(x[:, :N], y[:, :N])
    second, again = fit_all(x[:, N:], sign * 0.4 * y[:, N:] + 7)
    rows = np.arange(count) if null else np.flatnonzero(first["hit"])
    small = second["het_p"].to_numpy()[rows] < LEVEL
    p = [replicate_hit(as_if_found(again[row]) if null else found[row], again[row]).p for row in rows]
    return {
        "pairs": len(rows),
        "replicate, %": 100 * np.mean(np.array(p) < LEVEL),
        "het_p alone, %": 100 * small.mean(),
        "a hit again, %": 100 * np.mean(second["hit_p"].to_numpy()[rows] < LEVEL),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=300)
    count, rng = parse(parser, pairs=8).pairs, np.random.default_rng(0)
    true = {"slopes 4 apart": lambda rng, x: subgroups(rng, x, 4), "slopes 6 apart": subgroups, **HARDER}
    rows = {name: trial(shape, count, rng) for name, shape in true.items()}
    rows["slopes 6 apart, reversed"] = trial(subgroups, count, rng, sign=-1)
    rows |= {name: trial(shape, count, rng, null=True) for name, shape in NULL_SHAPES.items()}
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    main()
