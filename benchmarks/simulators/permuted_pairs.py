"""Pairs of very many shapes, each with its features and its statistic under permutation."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.simulators.shapes import HARDER, METHYLATION, NULL_SHAPES, subgroups
from catcore.base.compiled.random import new_stream
from catcore.stats.floor import find_floor
from catcore.stats.mixture.features import observe, permuted_statistics
from catcore.stats.mixture.models import ModelFits
from catcore.stats.mixture.scaled_pair import scale_pair
from catcore.stats.mixture.verdict import under_common_slope

MIN_SAMPLES, MAX_SAMPLES = 30, 2500


class Permuted(NamedTuple):
    features: np.ndarray  # pairs x features
    statistics: np.ndarray  # pairs x permutations


def _methylation(rng: Generator, n: int) -> np.ndarray:
    if rng.random() < 0.4:
        return rng.choice(list(METHYLATION.values()))(rng, n)
    states = rng.integers(1, 4)
    state = rng.choice(states, n, p=rng.dirichlet(np.full(states, 0.8)))
    beta = 1 / (
        1 + np.exp(-rng.normal(rng.normal(0, 2.5, states)[state], rng.uniform(0.2, 1.5, states)[state]))
    )
    return beta if rng.random() < 0.85 else np.log(beta / (1 - beta))


def _any_noise(rng: Generator, n: int) -> np.ndarray:
    """Up to four components, each with its own skew and tails (the sinh-arcsinh family)."""
    count = rng.choice([1, 1, 2, 2, 3, 4])
    which = rng.choice(count, n, p=rng.dirichlet(np.full(count, 1.5)))
    skew, tails = rng.normal(0, 0.35, count)[which], np.exp(rng.normal(0, 0.25, count))[which]
    shaped = np.sinh(tails * np.arcsinh(rng.normal(size=n)) + skew)
    return shaped * np.exp(rng.normal(0, 0.4, count))[which] + rng.normal(0, rng.uniform(0, 3), count)[which]


def simulate_pair(rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Residuals are permuted whatever made them, so pairs with an effect belong here too."""
    n = round(MIN_SAMPLES * (MAX_SAMPLES / MIN_SAMPLES) ** rng.beta(1.5, 1.5))
    x, kind = _methylation(rng, n), rng.random()
    unit = (x - x.min()) / np.ptp(x)
    if kind < 0.35:
        return x, rng.choice(list(NULL_SHAPES.values()))(rng, unit)
    if kind < 0.42:
        return x, subgroups(rng, unit, np.exp(rng.uniform(1, 3.5)))
    if kind < 0.47:
        return x, rng.choice(list(HARDER.values()))(rng, unit)
    y = rng.normal(0, 3) * unit + _any_noise(rng, n) * np.exp(rng.normal(0, 0.6) * unit)
    if kind < 0.7:  # log2(count + 1) bends the low values, and rounding ties the lowest
        y = np.log2(1 + 2 ** np.clip(y - np.quantile(y, rng.uniform(0, 0.8)), -40, 40))
        y[y < rng.choice([0, 0.1, 0.5])] = 0
    return x, y


def permute(pairs: list[tuple[np.ndarray, np.ndarray]], permutations: int, seed: int) -> Permuted:
    """Leaves out the pairs that the screen would not test."""
    features, statistics, stream = [], [], new_stream(seed)
    for x, y in pairs:
        floor = find_floor(y)
        if y.min() < y.max() and (scaled := scale_pair(x, y + floor.headroom, floor.samples)):
            pair = under_common_slope(ModelFits(scaled))
            observed = observe(pair)
            features.append(observed.features)
            statistics.append(permuted_statistics(pair, observed.noise, stream, permutations))
    return Permuted(np.array(features), np.array(statistics))
