"""From the user's units to the kernels' and back. Robust centres and scales make every fit equivariant."""

import math
from typing import NamedTuple

import numpy as np

from catcore.base.compiled.options import kernel
from catcore.estimator.layout import BLOCK, LINE, SIGMA, WEIGHT, Data
from catcore.estimator.leverage import mark_core, project
from catcore.estimator.result import FitError

_NORMAL_SPREAD = 2.563  # of a standard normal, between its first and last deciles
_FLOAT32_REACH = 1e5  # standardised values beyond this go to the float64 path
_FLOAT64_REACH = 1e100
_SIGMA_FLOOR = 1e-5
# A value that many samples share stands for an interval. Without this floor, a flat line through
# the zeros of a silenced gene has an unbounded likelihood.
_TIE_WIDTH = 0.5


class Units(NamedTuple):
    """For each predictor and then y: original = centre + scale * standardised."""

    centres: np.ndarray
    scales: np.ndarray


def standardise(columns: np.ndarray, robust: bool, general: bool = False) -> tuple[Data, Units]:
    """Prepare finite columns, (p + 1, n) with y last. `general` declines the fast path."""
    p, n = columns.shape[0] - 1, columns.shape[1]
    table, centres, scales, reach, sigma_floor = _standardise(columns, np.sort(columns))
    if not reach < _FLOAT64_REACH:
        for column, scale in enumerate(scales):
            if scale == 0:
                name = "y" if column == p else "x" if p == 1 else f"column {column} of x"
                raise FitError(f"{name} is constant, so no slope can be fitted.")
        raise FitError("The values span too many orders of magnitude. Take logs, or remove the extremes.")
    if p > 1 and np.linalg.matrix_rank(np.corrcoef(table[:p, :n]), tol=1e-10) < p:
        raise FitError("The columns of x are collinear. Remove those that the others determine.")
    n_core = n
    if robust:
        projections = project(table, n)
        n_core = mark_core(projections, np.sort(projections), table[-1])
        if 2 * n_core < n:  # with many predictors, most samples can be remote along one of them
            table[-1, :n], n_core = 1.0, n
    if p == 1 and reach < _FLOAT32_REACH and not general:
        table = table.astype(np.float32)
        x = table[0]
    else:
        x = table[:p]
    return Data(x, table[p], table[p + 1], n, n_core, p, sigma_floor), Units(centres, scales)


@kernel
def _standardise(
    columns: np.ndarray, ordered: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float, float]:
    """The padded table, whose last row marks the samples; its units; its reach; the least sigma."""
    count, n = columns.shape
    table = np.zeros((count + 1, (n + BLOCK - 1) // BLOCK * BLOCK))
    for i in range(n):
        table[count, i] = 1.0
    centres, scales = np.empty(count), np.empty(count)
    reach = 0.0
    for column in range(count):
        values = ordered[column]
        centre = 0.5 * values[n // 2] + 0.5 * values[(n - 1) // 2]
        spread = values[n - 1 - n // 10] - values[n // 10]
        if spread == 0.0:
            spread = values[n - 1] - values[0]
        scale = spread / _NORMAL_SPREAD
        centres[column], scales[column] = centre, scale
        extent = max(values[n - 1] - centre, centre - values[0]) / scale
        reach = max(reach, extent) if 0.0 < scale < np.inf else np.inf
        for i in range(n):
            table[column, i] = (columns[column, i] - centre) / scale
    longest = run = 0
    for i in range(1, n):
        run = run + 1 if ordered[count - 1, i] == ordered[count - 1, i - 1] else 0
        longest = max(longest, run)
    tied = longest / n if longest >= 0.03 * n + 2 else 0.0
    return table, centres, scales, reach, max(_TIE_WIDTH * tied, _SIGMA_FLOOR)


@kernel
def restore(
    mixture: np.ndarray, units: Units, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mixture in the user's units by rising first slope, with each sample's posterior and membership."""
    k, p, n = mixture.shape[0], columns.shape[0] - 1, columns.shape[1]
    restored = np.empty((k, LINE + p + 1))
    posterior = np.empty((n, k))
    for component in range(k):
        place = 0
        for other in range(k):
            slope, other_slope = mixture[component, LINE + 1], mixture[other, LINE + 1]
            place += other_slope < slope or (other_slope == slope and other < component)
        row = restored[place]
        row[WEIGHT], row[SIGMA] = mixture[component, WEIGHT], mixture[component, SIGMA] * units.scales[p]
        row[LINE] = units.centres[p] + units.scales[p] * mixture[component, LINE]
        for predictor in range(p):
            row[LINE + 1 + predictor] = (
                mixture[component, LINE + 1 + predictor] * units.scales[p] / units.scales[predictor]
            )
            row[LINE] -= row[LINE + 1 + predictor] * units.centres[predictor]
        height = math.log(mixture[component, WEIGHT] / mixture[component, SIGMA])
        for i in range(n):
            residual = columns[p, i] - row[LINE]
            for predictor in range(p):
                residual -= row[LINE + 1 + predictor] * columns[predictor, i]
            posterior[i, place] = height - 0.5 * (residual / row[SIGMA]) ** 2
    labels = np.zeros(n, np.int64)
    for i in range(n):
        for component in range(1, k):
            if posterior[i, component] > posterior[i, labels[i]]:
                labels[i] = component
        peak, total = posterior[i, labels[i]], 0.0
        for component in range(k):
            posterior[i, component] = (
                1.0 if component == labels[i] else math.exp(posterior[i, component] - peak)
            )
            total += posterior[i, component]
        for component in range(k):
            posterior[i, component] /= total
    return restored, posterior, labels
