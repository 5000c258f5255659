"""How often BIC picks each number of components in a screen.

python -m benchmarks.estimator.component_choice
"""

import argparse
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from benchmarks.command import parse
from benchmarks.simulators.shapes import WIDE
from catcore.estimator.api import fit_for_screen

Departure = Callable[[Generator, np.ndarray], np.ndarray]


def _normal(rng: Generator, x: np.ndarray) -> np.ndarray:
    return rng.normal(size=x.size)


def _some(rng: Generator, x: np.ndarray, share: float) -> np.ndarray:
    return rng.random(x.size) < share


def _scattered(rng: Generator, x: np.ndarray) -> np.ndarray:
    return _normal(rng, x) + _some(rng, x, 0.05) * rng.choice([-1, 1], x.size) * rng.uniform(4, 10, x.size)


def _second_line(difference: float, crossing: bool, share: float = 1 / 3) -> Departure:
    """A share of the samples differ in slope, by so many noise SDs for a unit of x."""
    return lambda rng, x: _normal(rng, x) + _some(rng, x, share) * difference * (x - crossing * x.mean())


# What is added to one line.
CASES: dict[str, Departure] = {
    "one line, normal noise": _normal,
    "one line, t3 noise": lambda rng, x: rng.standard_t(3, x.size),
    "one line, 5% scattered outliers": _scattered,
    "one line, 5% shifted up by 4 to 6": lambda rng, x: (
        _normal(rng, x) + _some(rng, x, 0.05) * rng.uniform(4, 6, x.size)
    ),
    "one line, Cauchy noise": lambda rng, x: rng.standard_t(1, x.size),
    "two lines crossing, 15 apart": _second_line(15, crossing=True),
    "two lines fanning out, 6 apart": _second_line(6, crossing=False),
    "two lines crossing, 6 apart": _second_line(6, crossing=True),
    "15% on a crossing line, 15 apart": _second_line(15, crossing=True, share=0.15),
    "5% on a crossing line, 15 apart": _second_line(15, crossing=True, share=0.05),
    "three lines fanning out, 8 apart": lambda rng, x: _normal(rng, x) + rng.integers(3, size=x.size) * 8 * x,
}


def choice_shares(case: str, n: int, draws: int, seed: int) -> np.ndarray:
    """The shares of K = 1, 2 and 3, over several distributions of methylation and random slopes."""
    rng = np.random.default_rng([seed, list(CASES).index(case)])
    distributions = list(WIDE.values())
    chosen = []
    for number in range(draws):
        x = distributions[number % len(distributions)](rng, n)
        y = rng.uniform(-8, 8) * x + CASES[case](rng, x)
        chosen.append(fit_for_screen(x, y, 3, "fast-cat", number).k)
    return np.bincount(chosen, minlength=4)[1:] / draws


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--n", type=int, nargs="+", default=[300, 100, 1000])
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=11599)
    arguments = parse(parser, n=[100], draws=10)
    for n in arguments.n:
        print(f"{f'n = {n}':36}    K=1    K=2    K=3")
        for case in CASES:
            shares = choice_shares(case, n, arguments.draws, arguments.seed)
            print(f"{case:36}", *(f"{share:6.1%}" for share in shares))


if __name__ == "__main__":
    main()
