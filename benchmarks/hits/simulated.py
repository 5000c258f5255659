"""False discoveries, power, coverage and covariates, on simulated pairs.

python -m benchmarks.hits.simulated [--seed 1] [--scale 1.0] [--only cohorts,power,coverage,batch]
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.command import parse
from benchmarks.hits.calls import FDR, call_patterns
from benchmarks.simulators.shapes import HARDER, METHYLATION, NULL_SHAPES, WIDE, Shape, draw, subgroups
from catcore.stats.covariates import covariate_design
from catcore.stats.mixture.block import Model

N = 300


def mixed_cohort(rng: Generator, size: int, n: int = N) -> pd.DataFrame:
    """A screen of 10% subgroup pairs and equal shares of every null shape."""
    kinds = {"subgroups": draw(rng, subgroups, WIDE, size // 10, n)}
    kinds |= {
        name: draw(rng, shape, METHYLATION, size * 9 // 10 // len(NULL_SHAPES), n)
        for name, shape in NULL_SHAPES.items()
    }
    x, y, methylation = (np.concatenate(parts) for parts in zip(*kinds.values(), strict=True))
    truth = np.repeat(list(kinds), [len(kind[0]) for kind in kinds.values()])
    return call_patterns(x, y)[0].assign(truth=truth, methylation=methylation)


def cohorts(rng: Generator, scale: float) -> None:
    screens = [mixed_cohort(rng, int(4000 * scale), n) for n in (260, 280, 300, 320, 340)]
    for pairs in (*screens, pd.concat(screens, ignore_index=True)):
        true = pairs["truth"] == "subgroups"
        print(
            f"{len(pairs)} pairs, n = {pairs['n'].mean():.0f}: {pairs['hit'].sum()} hits, "
            f"{(~true[pairs['hit']]).mean():.1%} false, {pairs['hit'][true].mean():.1%} of true ones found"
        )
    table = pd.crosstab(pairs["truth"], pairs["pattern"], normalize="index")
    table["het_p < 0.01"] = (pairs["het_p"] < 0.01).groupby(pairs["truth"]).mean()
    show("Patterns by true shape (%)", table)
    show("Found, by methylation (%)", pairs[true].groupby("methylation")[["hit"]].mean().T)


def _found(rng: Generator, shape: Shape, spreads: dict, pairs: int, n: int = N) -> dict[str, float]:
    """Shares found in a screen where these are a tenth of the pairs, and the rest give no hit."""
    x, y, _ = draw(rng, shape, spreads, pairs, n)
    called = call_patterns(x, y)[0]
    return {"catcore": (called["hit_q"] <= FDR / 10).mean(), "OLS": (called["ols_q"] <= FDR / 10).mean()}


def _cancelling(rng: Generator, x: np.ndarray, difference: float) -> np.ndarray:
    """Lines that cross at the mean, with slopes that average to zero."""
    slopes = np.where(rng.random(len(x)) < 1 / 3, 2 / 3, -1 / 3) * difference
    return slopes * (x - x.mean()) + rng.normal(size=len(x))


def power(rng: Generator, scale: float) -> None:
    pairs, sizes, differences = int(200 * scale), (100, 200, 300, 600), (4, 6, 9, 12)
    for title, shape in (
        ("Lines that meet anywhere", subgroups),
        ("Crossing lines that cancel", _cancelling),
    ):
        found = {
            (n, difference): _found(rng, partial(shape, difference=difference), WIDE, pairs, n)
            for n in sizes
            for difference in differences
        }
        table = pd.DataFrame(found).T.unstack()
        show(
            f"{title}: found (%), by n and slope difference",
            table if shape is _cancelling else table["catcore"],
        )
    harder = {name: _found(rng, shape, WIDE, 2 * pairs) for name, shape in HARDER.items()}
    narrow = {name: METHYLATION[name] for name in METHYLATION if name not in WIDE}
    harder["narrow methylation"] = _found(rng, subgroups, narrow, 2 * pairs)
    show("Variants at n = 300 and a difference of 6: found (%)", pd.DataFrame(harder).T[["catcore"]])


def coverage(rng: Generator, scale: float) -> None:
    """Of 95% intervals for both slopes, over the pairs that are given two components."""
    table = {}
    for n, difference, noise in ((300, 6, "normal"), (300, 12, "normal"), (150, 9, "normal"), (300, 9, "t5")):
        pairs = int(600 * scale)
        x = np.array([spread(rng, n) for spread in list(WIDE.values()) * (pairs // len(WIDE))])
        y = rng.normal(size=x.shape) if noise == "normal" else rng.standard_t(5, x.shape)
        y += (rng.random(x.shape) < 1 / 3) * difference * (x - rng.random((len(x), 1)))
        called, block = call_patterns(x, y)
        components = pd.DataFrame(block.components)
        components = components[called["k"].to_numpy()[components["pair"]] == 2]
        covered = (components["slope"] - difference * components["component"]).abs() <= 1.96 * components[
            "slope_se"
        ]
        table[f"n = {n}, difference {difference}, {noise}"] = {"covered": covered.mean()}
    show("Coverage of slope ± 1.96 slope_se (%)", pd.DataFrame(table).T)


def batch(rng: Generator, scale: float) -> None:
    """One batch in three differs, and nothing else does."""
    labels = rng.choice(["a", "b", "c"], N)
    design = covariate_design(pd.DataFrame({"batch": labels}), ["batch"])
    x = rng.beta(2, 2, (int(300 * scale), N))
    noise, odd = rng.normal(size=x.shape), labels == "c"
    effects = {
        "batch shifts expression": (x, noise - 3 * x + 4 * odd),
        "batch shifts both values": (0.6 * x + 0.3 * odd, noise - 3 * x + 3 * odd),
        "batch changes the slope": (x, noise + 8 * x * odd),
        "true subgroups beside a batch shift": (x, noise + 4 * odd + 8 * x * (rng.random(x.shape) < 1 / 3)),
    }
    models = {"unadjusted": Model(), "adjusted": Model(covariates=design)}
    table = {
        effect: {name: call_patterns(*values, model)[0]["hit"].mean() for name, model in models.items()}
        for effect, values in effects.items()
    }
    show(f"Hits among {len(x)} pairs (%)", pd.DataFrame(table).T)


def show(title: str, shares: pd.DataFrame) -> None:
    print(f"\n{title}\n{(100 * shares).round(1).to_string()}\n", flush=True)


def main() -> None:
    studies = {study.__name__: study for study in (cohorts, power, coverage, batch)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the number of pairs")
    parser.add_argument("--only", default=",".join(studies))
    arguments = parse(parser, scale=0.025)
    for name in arguments.only.split(","):
        studies[name](np.random.default_rng([arguments.seed, list(studies).index(name)]), arguments.scale)


if __name__ == "__main__":
    main()
