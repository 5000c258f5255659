"""A pair's straight line at each level of a context."""

from typing import NamedTuple

import numpy as np

from catcore.stats.interaction.regression import Adjustment, Stack, design, robust_fit, stacks
from catcore.stats.variable import Variable

FEWEST_SAMPLES = 5  # clear of the floor, for a level to have a line


class Lines(NamedTuple):
    """Pairs x levels, NaN where a level has no line."""

    slopes: np.ndarray
    errors: np.ndarray
    intercepts: np.ndarray  # such that the line runs through the level's own, unadjusted samples
    n: np.ndarray

    def difference(self, ordered: bool) -> np.ndarray:
        """The last level's slope less the first's if `ordered`, else the highest less the lowest."""
        if ordered:
            return self.slopes[:, -1] - self.slopes[:, 0]
        span = np.fmax.reduce(self.slopes, axis=1) - np.fmin.reduce(self.slopes, axis=1)
        return np.where(np.isfinite(self.slopes).sum(axis=1) > 1, span, np.nan)


def level_lines(
    x: np.ndarray,
    y: np.ndarray,
    context: Variable,
    adjustment: Adjustment | None = None,
) -> Lines:
    """Robust lines, with the adjustment of `slope_test`. A number has the levels low and high."""
    size = (len(x), len(context.groups))
    lines = Lines(np.empty(size), np.empty(size), np.empty(size), np.empty(size, np.int32))
    for rows, stack in stacks(x, y, adjustment):
        used = stack.used & context.known
        slopes, errors, fitted = _slopes(stack, used, context)
        members = used[:, None] * context.groups
        lineless = (members * (stack.y > stack.floor)[:, None]).sum(axis=2) < FEWEST_SAMPLES
        slopes[lineless] = errors[lineless] = np.nan
        lines.n[rows] = members.sum(axis=2)
        x_mean, y_mean = (
            (members * np.where(used, values, 0)[:, None]).sum(axis=2) / lines.n[rows].clip(1)
            for values in (x[rows], fitted)
        )
        lines.slopes[rows], lines.errors[rows] = slopes, errors
        lines.intercepts[rows] = y_mean - slopes * x_mean
    return lines


def _slopes(stack: Stack, used: np.ndarray, context: Variable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each level's slope and its standard error, and the fitted expression of each sample."""
    groups = context.groups
    products = stack.x[:, None] * groups
    shifts = groups[1:] if context.levels is not None else np.vstack([groups[1:], context.level_terms])
    fit = robust_fit(stack, design(stack, shifts, products), used)

    beyond = fit.basis[:, -len(groups) :].astype(np.float64)
    free = np.square(beyond).sum(axis=2) > 0.5
    triangle = np.triu(beyond @ (products * fit.root_weights[:, None]).mT)
    triangle = np.where(free[:, :, None] & free[:, None, :], triangle, np.eye(len(groups)))
    estimators = np.linalg.solve(triangle, beyond)
    slopes = (estimators @ (fit.root_weights * (stack.y - fit.residuals))[:, :, None])[:, :, 0]

    leverage = np.einsum("pts,pts->ps", fit.basis, fit.basis)
    spread = estimators * (fit.pulls / np.maximum(1 - leverage, 0.05))[:, None]
    errors = np.sqrt(np.square(spread).sum(axis=2))
    scale = np.where(free, stack.y_scale, np.nan)
    return slopes * scale, errors * scale, stack.y_centre + stack.y_scale * (stack.y - fit.residuals)
