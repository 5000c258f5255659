"""`catcore.fit`: fit each number of components, and keep the best by BIC."""

import math
import operator
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from catcore.estimator.comparators import COMPARATORS, TRIMMING_METHODS, fit_comparator
from catcore.estimator.layout import LINE, SIGMA, WEIGHT, Data
from catcore.estimator.multistart import fit_mixture
from catcore.estimator.result import Fit, FitError
from catcore.estimator.settings import DEFAULTS, Settings
from catcore.estimator.standardise import restore, standardise

SCREEN_METHODS = tuple(DEFAULTS)
METHODS = (*SCREEN_METHODS, *COMPARATORS)
_DEFAULT_TRIM = 0.05
# What a weight or a sigma counts for in the BIC of CAT, whose score already charges them through their prior.
_SHRUNK_PARAMETER = 0.25
_MIN_EARNED = 0.75  # of its price in the BIC, by the last component, for a screen to try another


class _Request(NamedTuple):
    counts: list[int]
    method: str
    settings: Settings
    trim: float
    seed: int
    stop_early: bool  # on a third component that has no prospect


class _Solution(NamedTuple):
    """The fit for one number of components, in standardised units."""

    mixture: np.ndarray
    kept: np.ndarray
    converged: bool
    log_likelihood: float
    n_scored: int
    parameters: float
    posterior: np.ndarray | None = None  # where it is not that of normal components


def fit(
    x: ArrayLike,
    y: ArrayLike,
    k: int | Iterable[int] = range(1, 4),
    method: str = "fast-cat",
    seed: int = 0,
    *,
    starts: int | None = None,
    trim: float | None = None,
) -> Fit:
    """Fit a mixture of linear regressions of y on x.

    Args:
        x: Shape (n,) or (n, p), without a column for the intercept.
        y: Shape (n,). Rows with a NaN or an infinity in x or y are left out.
        k: The number of components, or several to choose from by BIC.
        method: fast-cat, cat, cem or mle, which are compiled; or tle, cwm, mixbi, mixl or mixt.
        seed: The same data and seed give the same fit.
        starts: Random starts for each component; 10 by default.
        trim: The share of samples that tle and cwm trim; 0.05 by default.

    Returns:
        The `Fit` with the lowest BIC.

    Raises:
        FitError: A ValueError, for unusable data or arguments.

    Example:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> x = rng.random(200)
        >>> y = np.where(np.arange(200) < 80, 5, -3) * x + rng.normal(0, 0.3, 200)
        >>> catcore.fit(x, y).slopes.round().tolist()
        [[-3.0], [5.0]]
    """
    settings, trim = _read_options(method, starts, trim)
    counts = _read_component_counts(k)
    seed = read_whole_number(seed, "seed") % 2**64
    columns, used = _read_columns(x, y)
    return on_all_rows(
        _choose(columns, _Request(counts, method, settings, trim, seed, stop_early=False)), used
    )


def fit_for_screen(x: np.ndarray, y: np.ndarray, k_max: int, method: str, seed: int) -> Fit:
    """`fit` for a screen, on finite columns, with little work on a third component that has no prospect."""
    request = _Request(
        list(range(1, k_max + 1)), method, DEFAULTS[method], 0.0, seed % 2**64, stop_early=True
    )
    return _choose(np.array([x, y]), request)


def _choose(columns: np.ndarray, request: _Request) -> Fit:
    counts, method, settings, trim, seed, stop_early = request
    p, n = columns.shape[0] - 1, columns.shape[1]
    least_size = 2 * (p + 2)
    if n < counts[0] * least_size:
        raise FitError(
            f"k={counts[0]} needs at least {counts[0] * least_size} complete rows, but there are {n}."
        )

    compiled = method in DEFAULTS
    data, units = standardise(columns, robust=compiled and settings.robust, general=not compiled)
    bic = dict.fromkeys(counts, math.inf)
    y_scale = float(units.scales[-1])
    solutions: dict[int, _Solution] = {}
    for count in counts:
        goal = _goal(list(solutions.values()), settings) if stop_early and count > 2 else -math.inf
        if n < count * least_size or goal == math.inf:
            break
        solution = (
            _fit_compiled(data, count, settings, seed, goal)
            if compiled
            else _Solution(*fit_comparator(data, count, method, trim, settings.starts, seed))
        )
        solutions[count], bic[count] = solution, _bic(solution, y_scale)
    best = min(bic, key=bic.__getitem__)
    if bic[best] == math.inf:
        raise FitError(f"{method} found no usable fit. Try fewer components or more starts.")

    chosen = solutions[best]
    mixture, posterior, labels = restore(chosen.mixture, units, columns)
    if chosen.posterior is not None:
        posterior, labels = chosen.posterior, chosen.posterior.argmax(axis=1)
    return Fit(
        method=method,
        k=best,
        bic=bic,
        intercepts=mixture[:, LINE].copy(),
        slopes=mixture[:, LINE + 1 :].copy(),
        sigmas=mixture[:, SIGMA].copy(),
        weights=mixture[:, WEIGHT].copy(),
        labels=labels,
        outliers=chosen.kept[:n] == 0,
        posterior=posterior,
        n=n,
        converged=chosen.converged,
    )


def _read_options(method: str, starts: int | None, trim: float | None) -> tuple[Settings, float]:
    if method not in METHODS:
        raise FitError(f"Unknown method {method!r}. Choose one of {', '.join(METHODS)}.")
    settings = DEFAULTS.get(method) or Settings()
    if starts is not None:
        settings = settings._replace(starts=read_whole_number(starts, "starts"))
        if settings.starts < 1:
            raise FitError(f"starts must be at least 1, not {starts}.")
    if trim is None:
        return settings, _DEFAULT_TRIM if method in TRIMMING_METHODS else 0.0
    if method not in TRIMMING_METHODS:
        raise FitError(f"Only {' and '.join(TRIMMING_METHODS)} take a trimming share, not {method}.")
    if not 0 <= trim <= 0.5:
        raise FitError(f"trim must be a share from 0 to 0.5, not {trim}.")
    return settings, trim


def _goal(fewer: list[_Solution], settings: Settings) -> float:
    """The log likelihood with which one more component would win; infinite if it is not worth a try."""
    before, last = fewer[-2:]
    price = (last.parameters - before.parameters) * math.log(last.n_scored) / 2
    if last.log_likelihood - before.log_likelihood < _MIN_EARNED * price:
        return math.inf
    goals = (fit.log_likelihood + more * price for more, fit in enumerate(reversed(fewer), start=1))
    return max(goals) if settings.robust else -math.inf


def _fit_compiled(data: Data, k: int, settings: Settings, seed: int, goal: float) -> _Solution:
    mixture, kept, score, converged = fit_mixture(data, k, settings, np.uint64(seed), goal)
    parameters = k * (data.p + 1) + (2 * k - 1) * (_SHRUNK_PARAMETER if settings.robust else 1.0)
    return _Solution(mixture, kept, converged, score, data.n_core, parameters)


def _bic(solution: _Solution, y_scale: float) -> float:
    log_likelihood = solution.log_likelihood - solution.n_scored * math.log(y_scale)
    bic = -2.0 * log_likelihood + solution.parameters * math.log(solution.n_scored)
    return bic if math.isfinite(bic) else math.inf


def on_all_rows(fit: Fit, used: np.ndarray) -> Fit:
    """A fit to the `used` rows, with a label, a flag and a posterior for every row."""
    return replace(
        fit,
        labels=_to_all_rows(fit.labels, used, -1),
        outliers=_to_all_rows(fit.outliers, used, False),
        posterior=_to_all_rows(fit.posterior, used, np.nan),
    )


def _to_all_rows(values: np.ndarray, used: np.ndarray, fill: float) -> np.ndarray:
    full = np.full((len(used), *values.shape[1:]), fill, values.dtype)
    full[used] = values
    return full


def _read_columns(x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The complete rows as (p + 1, n) columns with y last, and a mask of those rows."""
    x, y = read_numbers(x, "x"), read_numbers(y, "y")
    if y.ndim == 2 and y.shape[1] == 1:
        y = y[:, 0]
    if y.ndim != 1 or x.ndim not in (1, 2) or x.shape[1:] == (0,):
        raise FitError(
            f"x must have shape (n,) or (n, p), and y (n,), but they have {x.shape} and {y.shape}."
        )
    if len(x) != len(y):
        raise FitError(f"x has {len(x)} rows and y has {len(y)}. Give one row a sample in both.")
    columns = np.empty((2 if x.ndim == 1 else x.shape[1] + 1, len(y)))
    columns[:-1], columns[-1] = x.T, y
    used = np.logical_and.reduce(np.isfinite(columns))
    return (columns if used.all() else np.ascontiguousarray(columns[:, used])), used


def read_numbers(values: ArrayLike, name: str) -> np.ndarray:
    try:
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise FitError(f"{name} must hold numbers, with NaN for a missing value: {error}") from None


def _read_component_counts(k: int | Iterable[int]) -> list[int]:
    """The distinct numbers of components, in rising order."""
    try:
        counts = sorted(set(map(operator.index, k))) if isinstance(k, Iterable) else [operator.index(k)]
    except TypeError:
        counts = []
    if not counts or counts[0] < 1:
        raise FitError(f"k must be a whole number from 1, or several such as range(1, 4), not {k!r}.")
    return counts


def read_whole_number(value: int, name: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise FitError(f"{name} must be a whole number, not {value!r}.") from None
