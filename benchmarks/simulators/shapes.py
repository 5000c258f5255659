"""Simulated pairs of known shape, varied widely, for measuring the calls. Noise has about unit SD."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

Array = np.ndarray
Shape = Callable[[Generator, Array], Array]  # gives expression for one CpG's beta values


def _two_states(rng: Generator, n: int) -> Array:
    methylated = rng.random(n) < rng.uniform(0.25, 0.75)
    return np.where(methylated, rng.beta(8, 3, n), rng.beta(2, 10, n))


# Methylation wide enough to show a slope.
WIDE: dict[str, Callable[[Generator, int], Array]] = {
    "uniform": lambda rng, n: rng.uniform(0.02, 0.98, n),
    "bell": lambda rng, n: rng.beta(2, 2, n),
    "U-shaped": lambda rng, n: rng.beta(0.6, 0.6, n),
    "two states": _two_states,
    "skewed": lambda rng, n: abs(rng.integers(2) - rng.beta(1, 2, n)),
}
NARROW: dict[str, Callable[[Generator, int], Array]] = {
    "narrow": lambda rng, n: abs(rng.integers(2) - rng.beta(rng.uniform(2, 5), 6, n)),
    "long tail": lambda rng, n: np.where(
        rng.random(n) < rng.uniform(0.01, 0.12), rng.random(n), rng.beta(2, 30, n)
    ),
}
METHYLATION = WIDE | NARROW


def _scaled(values: Array) -> Array:
    return (values - values.mean()) / values.std()


def _heavy(rng: Generator, n: int) -> Array:
    if rng.random() < 0.3:
        return rng.normal(size=n) + (rng.random(n) < 0.05) * rng.choice([-1, 1], n) * rng.uniform(4, 10, n)
    return rng.standard_t(rng.choice([1, 2, 3, 5]), n)


def _skewed(rng: Generator, n: int) -> Array:
    values = (
        rng.gamma(rng.uniform(1, 5), size=n)
        if rng.random() < 0.5
        else rng.lognormal(0, rng.uniform(0.3, 0.9), n)
    )
    return rng.choice([-1, 1]) * _scaled(values)


def _bimodal(rng: Generator, n: int) -> Array:
    other = rng.random(n) < rng.uniform(0.15, 0.85)
    return rng.normal(size=n) * np.where(other, rng.uniform(0.6, 1.6), 1) + other * rng.uniform(2.5, 7)


def _usual_noise(rng: Generator, n: int) -> Array:
    """Mostly normal, but one-population shapes also come with heavy tails and skew."""
    draw = rng.random()
    return rng.normal(size=n) if draw < 0.6 else rng.standard_t(4, n) if draw < 0.8 else _skewed(rng, n)


def _line(rng: Generator, x: Array) -> Array:
    return rng.uniform(-8, 8) * (rng.random() < 0.7) * x


def _curve(rng: Generator, x: Array) -> Array:
    turn = np.quantile(x, rng.uniform(0.25, 0.75))
    response = (
        np.tanh((x - turn) * rng.uniform(3, 20)),
        (x - turn) ** 2,
        np.exp(-rng.uniform(3, 10) * x),
        np.maximum(x - turn, 0),
        np.log(x + 0.02),
    )[rng.integers(5)]
    return rng.choice([-1, 1]) * rng.uniform(2, 10) * response / np.ptp(response)


def _scale(rng: Generator, x: Array) -> Array:
    ratio, along = rng.uniform(2, 6), abs(rng.integers(2) - x)
    return (
        1 + (ratio - 1) * along,
        ratio**along,
        1 + (ratio - 1) * along**2,
        np.where(along > np.median(along), ratio / 1.5, 1),
        1 + (ratio - 1) * abs(rng.integers(2) - (2 * x - 1) ** 2) / 2,
    )[rng.integers(5)]


def _floor(rng: Generator, x: Array) -> Array:
    n = len(x)
    hidden = rng.choice([-1, 1]) * rng.uniform(0, 10) * x + _usual_noise(rng, n)
    hidden -= np.quantile(hidden, rng.uniform(0.1, 0.7))
    kind = rng.integers(6)
    if kind == 0:
        return np.log2(1 + rng.poisson(2 ** np.minimum(hidden, 20)))
    if kind == 1:  # library sizes blur the floor
        return np.maximum(hidden, rng.normal(0, rng.uniform(0.1, 0.5), n))
    if kind == 2:  # zeros at random
        return np.maximum(hidden + 3, 0) * (rng.random(n) > rng.uniform(0.1, 0.4))
    return np.maximum(hidden, 0)


def _clusters(rng: Generator, x: Array) -> Array:
    """Two levels with one slope, where methylation changes the odds of the upper level."""
    upper = rng.random(len(x)) < 1 / (1 + np.exp(rng.normal(0, 0.7) - rng.uniform(-2.5, 2.5) * _scaled(x)))
    return _line(rng, x) / 2 + rng.uniform(2.5, 6) * upper + rng.normal(size=len(x))


def subgroups(rng: Generator, x: Array, difference: float = 6.0, meet: float | None = None) -> Array:
    """A third of the samples differ in slope by `difference`; the lines meet at a beta value of `meet`."""
    minority = rng.random(len(x)) < 1 / 3
    meet = rng.random() if meet is None else meet
    response = _line(rng, x) / 2 + minority * rng.choice([-1, 1]) * difference * (x - meet)
    return response + rng.normal(size=len(x))


# Shapes without subgroups of different slope.
NULL_SHAPES: dict[str, Callable[[Generator, Array], Array]] = {
    "no effect": lambda rng, x: rng.normal(size=len(x)),
    "one line": lambda rng, x: rng.choice([-1, 1]) * rng.uniform(1, 10) * x + rng.normal(size=len(x)),
    "heavy tails": lambda rng, x: _line(rng, x) + _heavy(rng, len(x)),
    "skewed noise": lambda rng, x: _line(rng, x) + _skewed(rng, len(x)),
    "bimodal noise": lambda rng, x: _line(rng, x) + _bimodal(rng, len(x)),
    "shifted clusters": _clusters,
    "curve": lambda rng, x: _curve(rng, x) + _usual_noise(rng, len(x)),
    "changing variance": lambda rng, x: _line(rng, x) + _scale(rng, x) * _usual_noise(rng, len(x)),
    "curve and variance": lambda rng, x: _curve(rng, x) + _scale(rng, x) * _usual_noise(rng, len(x)) / 2,
    "floor": _floor,
}


def _uneven_subgroups(rng: Generator, x: Array) -> Array:
    """The minority is more common at one end of the methylation range."""
    minority = rng.random(len(x)) < 1 / (
        1 + np.exp(0.8 - rng.choice([-1, 1]) * rng.uniform(0.4, 1.2) * _scaled(x))
    )
    return _line(rng, x) / 2 + minority * rng.choice([-6, 6]) * (x - rng.random()) + rng.normal(size=len(x))


def _three_subgroups(rng: Generator, x: Array) -> Array:
    return rng.choice([-9, 0, 9], len(x)) * (x - rng.random()) + rng.normal(size=len(x))


def _with_outliers(rng: Generator, y: Array) -> Array:
    return y + (rng.random(len(y)) < 0.03) * rng.choice([-1, 1], len(y)) * rng.uniform(5, 10, len(y))


def _with_floor(y: Array) -> Array:
    return np.maximum(y - np.quantile(y, 0.15), 0)


# Subgroups that are harder to find than those of the main study.
HARDER: dict[str, Callable[[Generator, Array], Array]] = {
    "lines cross at the mean": lambda rng, x: subgroups(rng, x, meet=x.mean()),
    "lines fan out from zero": lambda rng, x: subgroups(rng, x, meet=0.0),
    "subgroups differ in methylation": _uneven_subgroups,
    "three subgroups, slopes 9 apart": _three_subgroups,
    "3% outliers": lambda rng, x: _with_outliers(rng, subgroups(rng, x)),
    "15% of samples at the floor": lambda rng, x: _with_floor(subgroups(rng, x)),
}


def draw(
    rng: Generator, shape: Shape, spreads: dict, pairs: int, n: int = 300
) -> tuple[np.ndarray, np.ndarray, list]:
    """Pairs of one shape, with the distributions of methylation taken in turn."""
    names = [list(spreads)[pair % len(spreads)] for pair in range(pairs)]
    x = np.array([spreads[name](rng, n) for name in names])
    return x, np.array([shape(rng, row) for row in x]), names
