"""The paper's simulation designs, and how a fit is compared with their truth."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catcore import Fit

# One row a component: the intercept, then the slopes.
LINES = {
    1: np.array([[1.0, -1.0, 1.0], [1.0, 3.0, 1.0]]),
    2: np.array([[1.0, -1.0], [1.0, 3.0], [-1.0, 0.1]]),
}
WEIGHTS = {
    (1, True): (0.43, 0.57),
    (1, False): (0.38, 0.62),
    (2, True): (0.3, 0.4, 0.3),
    (2, False): (0.2, 0.32, 0.48),
}
# In the order of the paper's scenarios 1 to 5.
SCENARIOS = ("normal", "Cauchy", "t3", "5% shifted", "10% shifted")
SHIFTED_SHARE = {"5% shifted": 0.05, "10% shifted": 0.1}


class Cell(NamedTuple):
    balanced: bool
    model: int
    n: int
    scenario: str

    @property
    def table(self) -> str:
        """The number of the paper's table that holds this cell."""
        return f"{'' if self.balanced else 'S'}{2 * self.model - (self.n == 200)}"


CELLS = [Cell(*levels) for levels in itertools.product((True, False), (1, 2), (200, 400), SCENARIOS)]


class Draw(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    shifted: np.ndarray


def draw(cell: Cell, rng: np.random.Generator) -> Draw:
    return draw_mixture(LINES[cell.model], WEIGHTS[cell.model, cell.balanced], cell.n, cell.scenario, rng)


def draw_mixture(
    lines: np.ndarray, weights: Sequence[float], n: int, scenario: str, rng: np.random.Generator
) -> Draw:
    own = lines[rng.choice(len(lines), n, p=weights)]
    x = rng.normal(size=(n, lines.shape[1] - 1))
    df = {"Cauchy": 1, "t3": 3}.get(scenario)
    noise = rng.standard_t(df, n) if df else rng.normal(size=n)
    shifted = rng.random(n) < SHIFTED_SHARE.get(scenario, 0.0)
    y = own[:, 0] + (own[:, 1:] * x).sum(axis=1) + noise + shifted * rng.uniform(4, 6, n)
    return Draw(x, y, shifted)


def parameter_errors(cell: Cell, fit: Fit) -> dict[str, float]:
    """Fitted minus true parameters, under the order of components whose lines are nearest to the truth."""
    lines, truth = np.column_stack([fit.intercepts, fit.slopes]), LINES[cell.model]
    orders = map(list, itertools.permutations(range(fit.k)))
    order = min(orders, key=lambda order: ((lines[order] - truth) ** 2).sum())
    errors = np.column_stack([lines[order] - truth, fit.weights[order] - WEIGHTS[cell.model, cell.balanced]])
    names = ["intercept", *(f"x{predictor}" for predictor in range(1, truth.shape[1])), "weight"]
    return {
        f"{name}_{component}": error
        for name, column in zip(names, errors.T, strict=True)
        for component, error in enumerate(column, 1)
    }
