"""The statistic's distribution under permutation, predicted from a pair's features.

A small network gives its quantiles. `python -m tools.learn_null` fits it to permutations of
simulated pairs, and writes null.json.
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

NETWORK_FILE = Path(__file__).with_name("null.json")
LEVELS = (0.95, 0.85, 0.7, 0.5, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001)  # the chance to exceed each quantile
# Past the last quantile the tail is exponential, with a scale as uncertain as if so many values had set it.
TAIL_CERTAINTY = 50


class Network(NamedTuple):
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
    """Its logarithm is linear between the quantiles."""
    below = bisect(quantiles, statistic) - 1
    if below < 0:
        return 1 - (1 - LEVELS[0]) * math.exp((statistic - quantiles[0]) / (quantiles[1] - quantiles[0]))
    if below == len(LEVELS) - 1:
        scale = (quantiles[-1] - quantiles[-3]) / math.log(LEVELS[-3] / LEVELS[-1])
        return LEVELS[-1] * (1 + (statistic - quantiles[-1]) / scale / TAIL_CERTAINTY) ** -TAIL_CERTAINTY
    way = (statistic - quantiles[below]) / (quantiles[below + 1] - quantiles[below])
    return LEVELS[below] * math.exp(way * _LOG_RATIOS[below])
