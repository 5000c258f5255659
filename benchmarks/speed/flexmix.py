"""Time catcore.fit beside flexmix's stepFlexmix on the same real pairs, on one core.

    CATCORE_REFERENCE_DATA=... python -m benchmarks.speed.flexmix

Both fit K = 1, 2 and 3 with their defaults. Neither's start-up is timed.
"""

import argparse
import time

import numpy as np

import catcore
from benchmarks.cohorts import read_table
from benchmarks.command import parse
from benchmarks.r_peers import Dataset, run_r

_FLEXMIX = """
    names(data)[1] <- "x"
    start <- proc.time()
    fit <- try(stepFlexmix(y ~ x, data = data, k = 1:3, nrep = 3, verbose = FALSE), silent = TRUE)
    (proc.time() - start)[["elapsed"]]
"""


def real_pairs(cohort: str, count: int, n: int, rng: np.random.Generator) -> list[Dataset]:
    """Random gene-CpG pairs of a cohort, each cut to n complete samples."""
    expression, methylation = (read_table(cohort, kind).dropna() for kind in ("expression", "methylation"))
    samples = rng.choice(expression.columns.intersection(methylation.columns), n, replace=False)
    xs, ys = (matrix[samples].to_numpy() for matrix in (methylation, expression))
    xs, ys = xs[xs.std(axis=1) >= 0.02], ys[ys.std(axis=1) > 0]
    return list(zip(rng.choice(xs, count), rng.choice(ys, count), strict=True))


def seconds_per_pair(pairs: list[Dataset]) -> float:
    catcore.fit(*pairs[0])
    start = time.perf_counter()
    for x, y in pairs:
        catcore.fit(x, y, k=range(1, 4))
    return (time.perf_counter() - start) / len(pairs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cohort", default="lihc")
    parser.add_argument("--pairs", type=int, default=40)
    arguments = parse(parser, pairs=1)
    rng = np.random.default_rng(0)
    pairs = real_pairs(arguments.cohort, arguments.pairs, 300, rng)
    ours = seconds_per_pair(pairs * 25)
    theirs = np.mean(run_r("flexmix", _FLEXMIX, [pairs[0], *pairs])[1:])
    print(f"{len(pairs)} pairs of {arguments.cohort}, n = 300")
    print(f"catcore {ours * 1e3:.2f} ms a pair, flexmix {theirs * 1e3:.0f} ms: ratio {theirs / ours:.0f}")
    for copies in 10, 100:
        # The same pairs with more samples; the noise keeps the copies from being ties.
        longer = [
            (np.tile(x, copies), np.tile(y, copies) + rng.normal(0, 0.1 * y.std(), y.size * copies))
            for x, y in pairs
        ]
        print(f"n = {300 * copies}: {seconds_per_pair(longer) * 1e3:.1f} ms a pair")


if __name__ == "__main__":
    main()
