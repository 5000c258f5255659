"""The test of whether a pair's slope changes with a context."""

from typing import NamedTuple

import numpy as np

from catcore.stats.interaction.regression import Adjustment, Stack, design, robust_fit, stacks
from catcore.stats.interaction.tails import chi_squared_tail
from catcore.stats.variable import SIDES, Variable

SAMPLES_A_TERM = 2  # the fewest samples that must count for each column of the design
LEAST_VARIANCE = 0.01


class SlopeTest(NamedTuple):
    p: np.ndarray  # NaN where no test is possible
    n: np.ndarray
    z: np.ndarray  # pairs x levels: each level's slope less the others', in standard errors


def slope_test(
    x: np.ndarray,
    y: np.ndarray,
    context: Variable,
    adjustment: Adjustment | None = None,
    extra: np.ndarray | None = None,
) -> SlopeTest:
    """Test each row of methylation `x` with that row of expression `y`. NaN leaves a sample out.

    `extra` (pairs x terms x samples) holds what else each pair's expression is adjusted for.
    """
    n_levels = len(context.levels or SIDES)
    found = SlopeTest(np.empty(len(x)), np.empty(len(x), np.int32), np.empty((len(x), n_levels)))
    for rows, stack in stacks(x, y, adjustment, extra):
        found.p[rows], found.n[rows], found.z[rows] = score_test(stack, context)
    return found


def score_test(stack: Stack, context: Variable) -> SlopeTest:
    """Scores methylation x context against the bounded residuals of a curve with a shift in level.

    The variance is a sandwich that allows for leverage, so unequal noise is no change of slope.
    """
    used = stack.used & context.known
    products = stack.x[:, None] * context.slope_terms
    columns = design(stack, context.level_terms, stack.curve, products)
    n_null = columns.shape[1] - products.shape[1]
    fit = robust_fit(stack, columns, used, n_null)

    null, beyond = fit.basis[:, :n_null], fit.basis[:, n_null:]
    free = np.square(beyond).sum(axis=2) > 0.5
    beyond = beyond * free[:, :, None]
    leverage = np.einsum("pts,pts->ps", null, null)
    scores = (beyond @ fit.pulls[:, :, None]).astype(np.float64)
    # Where a level lies at the floor its pulls all but vanish, and the sandwich alone would trust them fully.
    unseen = (stack.y <= stack.floor) * np.square((1 - np.square(fit.root_weights)) * fit.sigma)
    squares = np.maximum(np.square(fit.pulls) / np.maximum(1 - leverage, 0.05), unseen)
    spread = beyond * np.sqrt(squares)[:, None]
    least = LEAST_VARIANCE * fit.sigma[:, :, None].astype(np.float64) ** 2 * np.eye(free.shape[1])
    variance = spread @ spread.mT + least
    statistic = (scores.mT @ np.linalg.solve(variance, scores))[:, 0, 0]

    degrees = free.sum(axis=1)
    enough = np.square(fit.root_weights).sum(axis=1) >= SAMPLES_A_TERM * (leverage.sum(axis=1) + degrees)
    possible = (degrees > 0) & enough & (fit.sigma[:, 0] > 1e-3)
    p = chi_squared_tail(np.maximum(degrees, 1), statistic)

    weighted = products * fit.root_weights[:, None]
    contrasts = (weighted @ beyond.mT).astype(np.float64)
    present = np.square(contrasts).sum(axis=2) > 1e-5 * np.square(weighted).sum(axis=2)
    errors = np.sqrt(((contrasts @ variance) * contrasts).sum(axis=2))
    z = (contrasts @ scores)[:, :, 0] / np.where(present & possible[:, None], errors, np.nan)

    # Often one level stands apart, and a test of all levels at once would dilute it.
    single = present.sum(axis=1) * chi_squared_tail(1, np.fmax.reduce(z * z, axis=1))
    p = np.where(degrees > 1, np.fmin(2 * np.fmin(p, single), np.fmax(p, single)), p)
    p = np.where(possible, p.clip(1e-300, 1), np.nan)
    return SlopeTest(p, used.sum(axis=1), z if context.levels is not None else np.hstack([-z, z]))
