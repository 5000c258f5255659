"""Power for programmes that no label and no shift in level shows, planted in an additive null of brca.

CATCORE_REFERENCE_DATA=... python -m benchmarks.contexts.planted [--seeds 5] [--only-main]
"""

import argparse
from typing import Any

import pandas as pd

from benchmarks.cohorts import Data, load
from benchmarks.command import parse
from benchmarks.contexts.running import best_auc, contexts_of
from benchmarks.simulators.additive_null import Design, plant

VARIATIONS: dict[str, list[Any]] = {
    "signs": [(-1,)],
    "noise": ["signs"],
    "floors": ["real"],
    "effect": [1.0, 1.5, 2.0, 3.0],
    "samples": [150, 250, 400],
    "pairs": [100, 200, 400],
    "programmes": [2],
}


def trial(real: Data, design: Design, seed: int) -> dict[str, float]:
    data, groups, changed = plant(real, design, seed)
    found = contexts_of(data, labels=False)
    called = set(found.pairs.loc[found.pairs["called"], "gene"])
    return {
        "found %": 100 * len(called & changed) / len(changed),
        "false %": 100 * len(called - changed) / max(len(called), 1),
        "AUC": min(best_auc(found.programmes, members) for members in groups),
        "kept": found.programmes.shape[1],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, help="only so many of the cohort's genes")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only-main", action="store_true", help="leave out the variations")
    options = parse(parser, seeds=1, only_main=True, genes=400)
    real, seeds = load("brca", options.genes), range(options.seeds)
    main_trials = pd.DataFrame([trial(real, Design(), seed) for seed in seeds])
    print(Design(), main_trials.round(3).rename_axis("seed"), sep="\n", flush=True)
    rows = {"as above": main_trials.mean()}
    for name, values in ({} if options.only_main else VARIATIONS).items():
        for value in values:
            trials = [trial(real, Design(**{name: value}), seed) for seed in seeds]
            rows[f"{name} = {value}"] = pd.DataFrame(trials).mean()
    print("\nMeans over the seeds", pd.DataFrame(rows).T.round(3), sep="\n")


if __name__ == "__main__":
    main()
