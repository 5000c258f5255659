"""What a fit returns."""

from dataclasses import dataclass

import numpy as np

from catcore.base.text import counted
from catcore.errors import CatcoreError


class FitError(CatcoreError, ValueError):
    """The data or the arguments allow no fit."""


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A mixture of `k` regressions, in the units of the data, with components by rising first slope.

    Attributes:
        method: The method that made the fit.
        k: The number of components.
        bic: The BIC of each number of components tried; infinite where there were too few samples.
        intercepts: (k,)
        slopes: (k, p)
        sigmas: (k,) The standard deviation of each component's noise.
        weights: (k,) They sum to 1.
        labels: (rows,) Each row's component, also for an outlier; -1 for a row that was left out.
        outliers: (rows,) bool
        posterior: (rows, k) The probability of each component; NaN for a row that was left out.
        n: The number of rows used.
        converged: False if the method stopped at its limit of iterations.

    Example:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> x = rng.random(100)
        >>> fit = catcore.fit(x, 2 * x + rng.normal(0, 0.1, 100))
        >>> fit.k, fit.slopes.shape, fit.posterior.shape
        (1, (1, 1), (100, 1))
    """

    method: str
    k: int
    bic: dict[int, float]
    intercepts: np.ndarray
    slopes: np.ndarray
    sigmas: np.ndarray
    weights: np.ndarray
    labels: np.ndarray
    outliers: np.ndarray
    posterior: np.ndarray
    n: int
    converged: bool

    def __repr__(self) -> str:
        facts = [
            counted(self.k, "component"),
            counted(self.n, "sample"),
            counted(self.outliers.sum(), "outlier"),
        ]
        if left_out := self.labels.size - self.n:
            facts.append(f"{counted(left_out, 'row')} left out")
        if not self.converged:
            facts.append("NOT CONVERGED")
        bic = ", ".join(f"K={k}: {value:.1f}" for k, value in self.bic.items())
        choice = f" (lowest at K={self.k})" if len(self.bic) > 1 else ""
        return "\n".join([f"{self.method} fit: {', '.join(facts)}", *self._table(), f"BIC {bic}{choice}"])

    def _table(self) -> list[str]:
        p = self.slopes.shape[1]
        slopes = ["slope"] if p == 1 else [f"slope_{predictor}" for predictor in range(p)]
        rows = [["component", "intercept", *slopes, "sigma", "weight", "n", "outliers"]]
        for component in range(self.k):
            members = self.labels == component
            numbers = [self.intercepts[component], *self.slopes[component], self.sigmas[component]]
            counts = [members.sum(), self.outliers[members].sum()]
            cells = [*(f"{number:#.4g}" for number in numbers), f"{self.weights[component]:.3f}"]
            rows.append([str(component), *cells, *map(str, counts)])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return ["  ".join(map(str.rjust, row, widths)) for row in rows]
