"""Two studies pooled, with the study as a covariate: true hits must stay, and the study must make none.

[CATCORE_REFERENCE_DATA=...] python -m benchmarks.hits.pooled [--pairs 200]
"""

import argparse

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.cohorts import has_reference_data, read_table
from benchmarks.command import parse
from benchmarks.hits.calls import call_patterns
from catcore.stats.covariates import covariate_design
from catcore.stats.mixture.block import Model

SECOND = np.arange(600) >= 300
# The slope of each sample, from a uniform draw for each.
DESIGNS = {
    "the same subgroups in different shares": lambda draw: -10.0 * (draw < np.where(SECOND, 0.75, 0.25)),
    "the same subgroups, and a slope of its own": lambda draw: -10.0 * (draw < 0.4) + 4 * SECOND,
    "one line each, of different slopes": lambda draw: -10.0 * SECOND,
    "one line each, of slightly different slopes": lambda draw: -3.0 * SECOND,
}


def _called(x: np.ndarray, y: np.ndarray, study: np.ndarray) -> pd.DataFrame:
    model = Model(covariates=covariate_design(pd.DataFrame({"study": study}), ["study"]))
    return call_patterns(x, y, model)[0]


def pooled_studies(rng: Generator, pairs: int, design: str) -> pd.DataFrame:
    """Most tumours are unmethylated, and the second study's expression is shifted."""
    size = (pairs, len(SECOND))
    x = np.where(rng.random(size) < 0.6, rng.beta(3, 60, size), rng.beta(4, 4, size))
    return _called(x, DESIGNS[design](rng.random(size)) * x + 8 * SECOND + rng.normal(size=size), SECOND)


def pooled_mlh1() -> pd.DataFrame:
    """MLH1 and cg02279071 in the tumours of the stomach and of the colon and rectum."""
    studies = []
    for cohort in ("stad", "coadread"):
        x, y = (
            read_table(cohort, "methylation").loc["cg02279071"],
            read_table(cohort, "expression").loc["MLH1"],
        )
        pair = pd.DataFrame({"x": x, "y": y if cohort == "stad" else np.log2(y + 1), "study": cohort})
        studies.append(pair[pair.index.str[13:15].isin(["", "01"])].dropna())
    both = pd.concat(studies)
    return _called(both["x"].to_numpy()[None], both["y"].to_numpy()[None], both["study"].to_numpy())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=200)
    pairs, rng = parse(parser, pairs=10).pairs, np.random.default_rng(1)
    for design in DESIGNS:
        print(f"{design}: {pooled_studies(rng, pairs, design)['hit'].mean():.1%} hits")
    if has_reference_data():
        print(pooled_mlh1()[["n", "pattern", "hit_p", "rival_margin"]].rename({0: "MLH1"}).to_string())


if __name__ == "__main__":
    main()
