"""Fits the network that predicts the statistic's null quantiles, on simulated pairs alone.

    python -m tools.learn_null [--pairs 20000] [--permutations 150]

It rewrites catcore/stats/mixture/null.json. Run it after any change to the statistic or its features. Then
check the result on real pairs with `benchmarks.hits.null_calibration`.
"""

import argparse
import json
import os
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.command import parse
from benchmarks.simulators.permuted_pairs import Permuted, permute, simulate_pair
from catcore.stats.mixture.features import FEATURES
from catcore.stats.mixture.p_value import LEVELS, NETWORK_FILE, Network

HIDDEN = (24, 16)
EPOCHS, BATCH, RATE, DECAY = 60, 128, 0.01, 2e-5
UNFAMILIAR = 0.0005  # the share of pairs at each end of a feature that counts as outside the training


def _gradients(layers: list[np.ndarray], features: np.ndarray, drawn: np.ndarray) -> list[np.ndarray]:
    """Of the pinball loss of the quantiles, each level weighted by its binomial precision."""
    inputs = [features]
    for layer in layers[:-1]:
        inputs.append(np.tanh(inputs[-1] @ layer[:-1] + layer[-1]))
    steps = inputs[-1] @ layers[-1][:-1] + layers[-1][-1]
    steps[:, 1:] = np.exp(steps[:, 1:])
    levels = np.array(LEVELS)
    above = (drawn[:, None, :] > steps.cumsum(axis=1)[:, :, None]).mean(axis=2)
    error = ((levels - above) / np.sqrt(levels * (1 - levels)))[:, ::-1].cumsum(axis=1)[:, ::-1] / len(drawn)
    error[:, 1:] *= steps[:, 1:]
    gradients = []
    for layer, values in zip(layers[::-1], inputs[::-1], strict=True):
        gradients.append(np.vstack([values.T @ error + DECAY * layer[:-1], error.sum(axis=0)]))
        error = (error @ layer[:-1].T) * (1 - values**2)
    return gradients[::-1]


def train(data: Permuted, seed: int = 0) -> Network:
    """By Adam, with a step that falls to zero."""
    rng = np.random.default_rng(seed)
    lowest, highest = np.quantile(data.features, [UNFAMILIAR, 1 - UNFAMILIAR], axis=0)
    centre, scale = data.features.mean(axis=0), data.features.std(axis=0)
    features, drawn = (data.features - centre) / scale, np.arcsinh(data.statistics)
    sizes = (len(FEATURES), *HIDDEN, len(LEVELS))
    layers = [rng.normal(0, 0.5 / inputs**0.5, (inputs + 1, outputs)) for inputs, outputs in pairwise(sizes)]
    overall = np.quantile(drawn, 1 - np.array(LEVELS))
    layers[-1][-1] = [overall[0], *np.log(np.diff(overall))]
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    steps = EPOCHS * len(drawn) // BATCH
    for step in range(steps):
        batch = rng.integers(len(drawn), size=BATCH)
        gradients = _gradients(layers, features[batch], drawn[batch])
        rate = RATE * min((step + 1) / 200, 1 - step / steps)
        for layer, gradient, mean, square in zip(layers, gradients, means, squares, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            layer -= rate * mean / (np.sqrt(square) + 1e-8)
    layers[0][:-1] /= scale[:, None]
    layers[0][-1] -= centre @ layers[0][:-1]
    return Network(lowest, highest, tuple(layers))


def save(network: Network, path: Path) -> None:
    """A row of numbers a line."""

    def rows(array: np.ndarray) -> str:
        return ",\n".join(f"  {json.dumps(row)}" for row in array.round(4).tolist())

    fields = {"features": FEATURES, "lowest": network.lowest.round(3), "highest": network.highest.round(3)}
    head = "".join(f'"{name}": {json.dumps(list(values))},\n' for name, values in fields.items())
    layers = ", ".join(f"[\n{rows(layer)}\n]" for layer in network.layers)
    path.write_text(f'{{\n{head}"layers": [{layers}]\n}}\n')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pairs", type=int, default=20_000)
    parser.add_argument("--permutations", type=int, default=150)
    parser.add_argument("--out", type=Path, default=NETWORK_FILE)
    options = parse(parser, pairs=200, permutations=10, out=Path(os.devnull))
    rng = np.random.default_rng(1)
    data = permute([simulate_pair(rng) for _ in range(options.pairs)], options.permutations, 1)
    save(train(data), options.out)
    print(f"Learnt from {len(data.features):,} pairs, and written to {options.out}")


if __name__ == "__main__":
    main()
