"""`het_p`: how often permuted residuals would reach a pair's statistic.

A small neural network predicts the statistic's quantiles under permutation from the pair's features.
`python -m tools.learn_null` fits it to permutations of simulated pairs, and writes null.json. Real
permutations check it for a possible hit, and take over where it fails or the pair is unlike those it knows.
"""

import json
import math
from bisect import bisect
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catcore.base.compiled.options import kernel
from catcore.base.compiled.random import new_stream
from catcore.stats.mixture.features import Exchangeable, Observed, permuted_statistics

NETWORK_FILE = Path(__file__).with_name("null.json")
LEVELS = (0.95, 0.85, 0.7, 0.5, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001)  # the chance to exceed each quantile
# Past the last quantile the tail is exponential, with a scale as uncertain as if so many values had set it.
TAIL_CERTAINTY = 50

PROMISING = 0.1  # the p-value from which on a pair is no hit, whatever the competing models
CAUTION = 0.5

# The check: a right prediction gives permutations uniform p-values, so that minus their logs sum to a
# gamma variable. It passes this bound once in a thousand times.
CHECKS, CHECK_BOUND = 24, 42.0

EXCEEDANCES = 4  # permutations stop when this many have matched the statistic (Besag and Clifford, 1991)
FIRST_ROUNDS, FURTHER_ROUNDS = (8, 24, 60), (300, 1200)  # permutations so far
TAIL_SPACINGS = 3.0  # times the root of the number of permutations: so many of the largest set the tail
TAIL_SAFETY = 1.0  # standard errors of the tail's scale, since the tail is only nearly exponential
BEYOND_DOUBT = 1e-9


def first_p(exchangeable: Exchangeable, observed: Observed, seed: int) -> float:
    """For every pair: the prediction, or a few permutations where there is none."""
    if quantiles := _predicted(observed):
        return chance_above(observed.statistic, quantiles)
    return _own_p(exchangeable, observed, seed, FIRST_ROUNDS)


def checked_p(exchangeable: Exchangeable, observed: Observed, seed: int) -> float:
    """For a possible hit: the prediction if permutations bear it out, and otherwise theirs."""
    if quantiles := _predicted(observed):
        drawn = permuted_statistics(exchangeable, observed.noise, new_stream(seed), CHECKS).tolist()
        if -sum(math.log(chance_above(value, quantiles)) for value in drawn) < CHECK_BOUND:
            return chance_above(observed.statistic, quantiles)
    return _own_p(exchangeable, observed, seed, FIRST_ROUNDS + FURTHER_ROUNDS)


def cautious(p: float) -> float:
    """Small values are raised by up to half, since residuals are only nearly exchangeable."""
    return p * (1 + CAUTION * max(1 - p / PROMISING, 0.0))


def _predicted(observed: Observed) -> list[float]:
    return stored_network().quantiles(observed.features)


def _own_p(exchangeable: Exchangeable, observed: Observed, seed: int, rounds: tuple[int, ...]) -> float:
    """A sequential Monte Carlo p-value, with as many permutations in all as each of `rounds` says."""
    stream, drawn, p = new_stream(seed), np.empty(0), 1.0
    for total in rounds:
        drawn = np.append(
            drawn, permuted_statistics(exchangeable, observed.noise, stream, total - len(drawn))
        )
        reached = np.flatnonzero(~(drawn < observed.statistic))
        if len(reached) >= EXCEEDANCES:
            # Spread evenly up to the next attainable value, which makes p uniform rather than stepped.
            return EXCEEDANCES / (reached[EXCEEDANCES - 1] + 1 + int(stream[0]) / 2**64)
        if total >= FIRST_ROUNDS[-1] and (p := tail_p(observed.statistic, drawn)) < BEYOND_DOUBT:
            break
    return p


def tail_p(statistic: float, drawn: np.ndarray) -> float:
    """The p-value of a statistic that fewer than `EXCEEDANCES` permutations reached.

    Likelihood ratios have an exponential tail, whose scale the largest permutations estimate. The formula
    integrates over the error of that scale, so it holds for such a tail however few there are.
    """
    spacings = int(TAIL_SPACINGS * len(drawn) ** 0.5)
    top = np.sort(drawn)[::-1][: spacings + 1]
    threshold = top[EXCEEDANCES - 1]
    # The spacings below the threshold lie under the observed statistic too, hence the second term.
    excess = (top[:-1] - top[-1]).sum() + (threshold - top[-1])
    excess *= 1 + TAIL_SAFETY / spacings**0.5
    beyond = (1.0 + (statistic - threshold) / max(excess, 1.0)) ** -spacings
    return float(EXCEEDANCES / (len(drawn) + 1) * beyond)


class Network(NamedTuple):
    """A multilayer perceptron with tanh units."""

    lowest: np.ndarray  # of each feature in training
    highest: np.ndarray
    layers: tuple[np.ndarray, ...]  # each inputs x outputs, with the biases as a last row

    def quantiles(self, features: np.ndarray) -> list[float]:
        """Empty for a pair that is unlike any that the network was learnt from."""
        return _predict(features, *self).tolist()


@kernel
def _predict(
    features: np.ndarray, lowest: np.ndarray, highest: np.ndarray, layers: tuple[np.ndarray, ...]
) -> np.ndarray:
    for index in range(len(features)):
        if not lowest[index] <= features[index] <= highest[index]:
            return np.empty(0)
    values = features
    for depth in range(len(layers)):
        layer, inputs = layers[depth], values
        values = np.empty(layer.shape[1])
        for column in range(len(values)):
            total = layer[len(inputs), column]
            for row in range(len(inputs)):
                total += inputs[row] * layer[row, column]
            values[column] = math.tanh(total) if depth < len(layers) - 1 else total
    total = 0.0
    for index in range(len(values)):
        total += math.exp(values[index]) if index else values[0]
        values[index] = math.sinh(total)
    return values


@cache
def stored_network() -> Network:
    stored = json.loads(NETWORK_FILE.read_text())
    return Network(
        np.array(stored["lowest"]), np.array(stored["highest"]), tuple(map(np.array, stored["layers"]))
    )


_LOG_RATIOS = [math.log(lower / higher) for higher, lower in pairwise(LEVELS)]


def chance_above(statistic: float, quantiles: list[float]) -> float:
    """The p-value from the quantiles at `LEVELS`. Its logarithm is linear between them."""
    below = bisect(quantiles, statistic) - 1
    if below < 0:
        return 1 - (1 - LEVELS[0]) * math.exp((statistic - quantiles[0]) / (quantiles[1] - quantiles[0]))
    if below == len(LEVELS) - 1:
        scale = (quantiles[-1] - quantiles[-3]) / math.log(LEVELS[-3] / LEVELS[-1])
        return LEVELS[-1] * (1 + (statistic - quantiles[-1]) / scale / TAIL_CERTAINTY) ** -TAIL_CERTAINTY
    way = (statistic - quantiles[below]) / (quantiles[below + 1] - quantiles[below])
    return LEVELS[below] * math.exp(way * _LOG_RATIOS[below])
