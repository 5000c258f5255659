"""The log-rank test of a run's real subgroups, where survival is unrelated to them.

python -m benchmarks.survival.calibration [RESULTS] [--draws 200]

RESULTS is the folder of a run with hits and an endpoint. Without it, brca is screened.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import kruskal

from benchmarks.cohorts import window_run
from benchmarks.command import parse
from benchmarks.workflow import measure
from catcore.analyses import OUTPUTS
from catcore.analyses.survival.run import read_endpoints
from catcore.analyses.survival.statistics import log_rank, worst_group
from catcore.data.phenotypes import Endpoint
from catcore.results.folder import ResultsFolder
from catcore.stats.fdr import benjamini_hochberg


def shuffled(endpoint: Endpoint, membership: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    order = rng.permutation(membership.shape[1])
    return log_rank(Endpoint("", endpoint.time[order], endpoint.event[order]), membership).p


def false_harm(endpoint: Endpoint, membership: np.ndarray, rng: np.random.Generator) -> float:
    """With survival shuffled, the share of hits whose worst subgroup has an interval wholly above 1."""
    order, sizes = rng.permutation(membership.shape[1]), membership.max(axis=1)
    unrelated = Endpoint("", endpoint.time[order], endpoint.event[order])
    lows = [worst_group(unrelated, membership[sizes == size])[1].low for size in np.unique(sizes)]
    return float(np.mean(np.concatenate(lows) > 1))


def briefly_followed(endpoint: Endpoint, groups: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    """The log-rank p, and that of time as a plain number, where one subgroup leaves the study early."""
    order = rng.permutation(len(groups))
    time, event = endpoint.time[order], endpoint.event[order]
    leaving = np.where(groups == 0, rng.uniform(0, np.nanquantile(time, 0.75), len(groups)), np.inf)
    cut = Endpoint("", np.minimum(time, leaving), event * (time <= leaving))
    times = [cut.time[cut.known & (groups == group)] for group in np.unique(groups[groups >= 0])]
    return log_rank(cut, groups[None]).p[0], kruskal(*times).pvalue


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, help="only so many of the cohort's genes")
    parser.add_argument("results", type=Path, nargs="?")
    parser.add_argument("--draws", type=int, default=200)
    arguments, rng = parse(parser, draws=2, genes=200), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as scratch:
        results = arguments.results or measure(window_run("brca", arguments.genes), 2, Path(scratch)).outdir
        folder = ResultsFolder(results, OUTPUTS)
        membership = folder.per_sample(folder.pairs(folder.ranked_ids(limit=1000)))["membership"]
        endpoint = read_endpoints(folder)[0]
    nulls = np.array([shuffled(endpoint, membership, rng) for _ in range(arguments.draws)])
    uneven = np.array([briefly_followed(endpoint, groups, rng) for groups in np.tile(membership, (5, 1))])
    cases = {
        "shuffled, log-rank": nulls,
        "unequal follow-up, log-rank": uneven[:, 0],
        "unequal follow-up, time as a number": uneven[:, 1],
    }
    print(f"{len(membership)} hits; {endpoint.name} has {endpoint.n_events} events")
    shares = {
        f"p < {level}, %": [100 * np.mean(p < level) for p in cases.values()] for level in (0.05, 0.001)
    }
    print(pd.DataFrame(shares, index=list(cases)).round(2).to_string())
    called = np.mean([(benjamini_hochberg(p) <= 0.05).any() for p in nulls])
    print(f"Shuffles with any q <= 0.05: {called:.1%}")
    above = np.mean([false_harm(endpoint, membership, rng) for _ in range(arguments.draws)])
    print(f"Intervals of the worst subgroup's hazard ratio that lie above 1: {above:.1%}")


if __name__ == "__main__":
    main()
