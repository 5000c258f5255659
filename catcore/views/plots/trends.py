"""The line or the curve that is drawn through one group of samples."""

from typing import NamedTuple

import numpy as np

_CURVE_POINTS = 24
_BANDWIDTH = 0.13  # of the range of methylation
_NEIGHBOURS = 0.08  # the least share of the samples within a bandwidth, so that sparse stretches stay smooth
_TAIL = 0.005  # of the samples at each end lie beyond the curve
_FEWEST_SAMPLES = 5


class Trend(NamedTuple):
    """A line or a curve, as the points to join. A curve has no slope."""

    x: np.ndarray
    y: np.ndarray
    slope: float
    slope_se: float


def trend(x: np.ndarray, y: np.ndarray, curved: bool = False) -> Trend:
    """The least-squares line, or a smooth curve. It has no points where the samples cannot carry one."""
    x, y = x.astype(float), y.astype(float)
    if len(x) < _FEWEST_SAMPLES or x.min() == x.max():
        return Trend(np.empty(0), np.empty(0), np.nan, np.nan)
    return _curve(x, y) if curved else _line(x, y)


def _line(x: np.ndarray, y: np.ndarray) -> Trend:
    across, up = x - x.mean(), y - y.mean()
    slope = across @ up / (across @ across)
    error = np.sqrt(np.sum((up - slope * across) ** 2) / (len(x) - 2) / (across @ across))
    ends = np.array([x.min(), x.max()])
    return Trend(ends, y.mean() + slope * (ends - x.mean()), float(slope), float(error))


def _curve(x: np.ndarray, y: np.ndarray) -> Trend:
    """Local linear regression with a Gaussian kernel."""
    ranked, tail, near = np.sort(x), int(_TAIL * len(x)), int(_NEIGHBOURS * len(x))
    grid = np.linspace(ranked[tail], ranked[-1 - tail], _CURVE_POINTS)
    offset = x - grid[:, None]
    width = np.maximum(_BANDWIDTH * np.ptp(x), np.partition(np.abs(offset), near, axis=1)[:, near])
    weight = np.exp(-0.5 * (offset / width[:, None]) ** 2)
    weight /= weight.sum(axis=1, keepdims=True)
    centre = (weight * offset).sum(axis=1)
    across = offset - centre[:, None]
    slope = (weight * across) @ y / np.maximum((weight * across**2).sum(axis=1), np.finfo(float).tiny)
    return Trend(grid, np.clip(weight @ y - slope * centre, y.min(), y.max()), np.nan, np.nan)
