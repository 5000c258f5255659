"""Whether a pair's slope changes with a context (a robust score test), and its line at each level."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from catcore.stats.interaction.regression import Adjustment, PairStack, RobustFit, pair_stacks, robust_fit
from catcore.stats.variable import Variable

MIN_SAMPLES_PER_TERM = 2
MIN_LINE_SAMPLES = 5  # clear of the floor, for a level to have a line
MIN_VARIANCE = 0.01  # of a score, as a share of the noise's
MAX_LEVERAGE = 0.95
CLEAR_Z, ONE_SIDED_Z = 1.96, 1.645  # standard errors, at 5%
NEAR_ZERO = 0.5  # a slope is near zero if it is surely less than this share of the other


class SlopeTest(NamedTuple):
    p: np.ndarray  # NaN where no test is possible
    n: np.ndarray
    z: np.ndarray  # pairs x levels: each level's slope less the others', in standard errors


class Contrast(NamedTuple):
    """For each pair, one level against the rest. `level` is -1 where fewer than two levels have a line."""

    level: np.ndarray
    contrast: np.ndarray  # the level's slope less the rest's
    error: np.ndarray
    change: np.ndarray  # only_in, reversed, stronger or unclear


class LevelLines(NamedTuple):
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

    def contrast(self, preferred: np.ndarray) -> Contrast:
        """Of each pair's `preferred` level if that has a line, or else of the one that differs most surely.

        The rest's slope is the inverse-variance mean of the other levels', so a tiny level hardly counts.
        """
        has_line = np.isfinite(self.slopes) & (self.errors > 0)
        weights = np.divide(1, np.square(self.errors), out=np.zeros_like(self.errors), where=has_line)
        others = weights[:, None] * (1 - np.eye(weights.shape[1]))  # pairs x levels x other levels
        rest_weights = np.where(has_line & others.any(axis=2), others.sum(axis=2), np.nan)
        rest = (others * np.nan_to_num(self.slopes)[:, None]).sum(axis=2) / rest_weights
        contrasts, errors = self.slopes - rest, np.sqrt(np.square(self.errors) + 1 / rest_weights)

        pairs, z = np.arange(len(rest)), np.nan_to_num(np.abs(contrasts) / errors, nan=-1)
        level = np.where((preferred >= 0) & (z[pairs, preferred] >= 0), preferred, z.argmax(axis=1))
        at = pairs, level
        change = _kind_of_change(
            np.array([self.slopes[at], rest[at]]), np.array([self.errors[at], rest_weights[at] ** -0.5])
        )
        return Contrast(np.where(z[at] >= 0, level, -1), contrasts[at], errors[at], change)


def _kind_of_change(slopes: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Both are 2 x pairs. Near zero is an equivalence test: a wide error shows no flat slope."""
    sizes = np.abs(slopes)
    clear = sizes >= CLEAR_Z * errors
    flat = ~clear & (sizes + ONE_SIDED_Z * errors <= NEAR_ZERO * sizes[::-1])
    differ = np.abs(slopes[0] - slopes[1]) >= ONE_SIDED_Z * np.hypot(*errors)
    kinds = {
        "reversed": clear.all(axis=0) & (slopes[0] * slopes[1] < 0),
        "stronger": clear.all(axis=0) & differ,
        "only_in": (flat & clear[::-1]).any(axis=0),
    }
    return np.select(list(kinds.values()), list(kinds), "unclear")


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
    n_levels = len(context.level_names)
    found = SlopeTest(np.empty(len(x)), np.empty(len(x), np.int32), np.empty((len(x), n_levels)))
    for rows, stack in pair_stacks(x, y, adjustment, extra):
        found.p[rows], found.n[rows], found.z[rows] = score_test(stack, context)
    return found


def score_test(stack: PairStack, context: Variable) -> SlopeTest:
    """Rao's score test of methylation x context, beside a curve in methylation and the context's level."""
    used = stack.used & context.known
    products = stack.x[:, None] * context.slope_terms
    design = stack.design(context.level_terms, stack.curve, products)
    n_null = design.shape[1] - products.shape[1]
    fit = robust_fit(stack, design, used, n_null)

    null, tested = fit.basis[:, :n_null], fit.basis[:, n_null:]
    estimable = _estimable(tested)
    tested, degrees = tested * estimable[:, :, None], estimable.sum(axis=1)
    leverage = _leverage(null)
    scores = (tested @ fit.score_residuals[:, :, None]).astype(np.float64)  # pairs x terms x 1
    variance = _sandwich(stack, fit, tested, leverage)
    statistic = (scores.mT @ np.linalg.solve(variance, scores))[:, 0, 0]
    p = chdtrc(np.maximum(degrees, 1), np.maximum(statistic, 0))

    n_terms = leverage.sum(axis=1) + degrees
    enough = np.square(fit.root_weights).sum(axis=1) >= MIN_SAMPLES_PER_TERM * n_terms
    possible = (degrees > 0) & enough & (fit.sigma[:, 0] > 1e-3)
    z = _level_scores(products * fit.root_weights[:, None], tested, scores, variance)
    z[~possible] = np.nan
    p = np.where(degrees > 1, _with_best_level(p, z), p)
    p = np.where(possible, p.clip(1e-300, 1), np.nan)
    return SlopeTest(p, used.sum(axis=1), z if context.levels is not None else np.hstack([-z, z]))


def _estimable(basis: np.ndarray) -> np.ndarray:
    """Pairs x terms: False for a term that those before it span, which `orthonormal` leaves near zero."""
    return np.vecdot(basis, basis) > 0.5


def _leverage(basis: np.ndarray) -> np.ndarray:
    return np.einsum("pts,pts->ps", basis, basis)


def _sandwich(stack: PairStack, fit: RobustFit, tested: np.ndarray, leverage: np.ndarray) -> np.ndarray:
    """Pairs x terms x terms: the scores' HC2 variance, by which unequal noise is no change of slope."""
    squares = np.square(fit.score_residuals) / np.maximum(1 - leverage, 1 - MAX_LEVERAGE)
    # Where a level lies at the floor its residuals all but vanish, and the sandwich would trust them fully.
    unseen = (stack.y <= stack.floor) * np.square((1 - np.square(fit.root_weights)) * fit.sigma)
    spread = tested * np.sqrt(np.maximum(squares, unseen))[:, None]
    ridge = MIN_VARIANCE * fit.sigma[:, :, None].astype(np.float64) ** 2 * np.eye(tested.shape[1])
    return spread @ spread.mT + ridge


def _level_scores(
    products: np.ndarray, tested: np.ndarray, scores: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """Pairs x products: the z of each product alone, NaN where the null model spans it."""
    contrasts = (products @ tested.mT).astype(np.float64)
    present = np.square(contrasts).sum(axis=2) > 1e-5 * np.square(products).sum(axis=2)
    errors = np.sqrt(((contrasts @ variance) * contrasts).sum(axis=2))
    return (contrasts @ scores)[:, :, 0] / np.where(present, errors, np.nan)


def _with_best_level(joint_p: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Simes's rule over the joint test and the best level's, which the joint test alone would dilute."""
    best_p = np.isfinite(z).sum(axis=1) * chdtrc(1, np.fmax.reduce(z * z, axis=1))
    return np.fmin(2 * np.fmin(joint_p, best_p), np.fmax(joint_p, best_p))


def level_lines(
    x: np.ndarray, y: np.ndarray, context: Variable, adjustment: Adjustment | None = None
) -> LevelLines:
    """Robust lines, with the adjustment of `slope_test`. A number has the levels low and high."""
    size = (len(x), len(context.groups))
    lines = LevelLines(np.empty(size), np.empty(size), np.empty(size), np.empty(size, np.int32))
    for rows, stack in pair_stacks(x, y, adjustment, curved=False):
        used = stack.used & context.known
        slopes, errors, fitted = _level_slopes(stack, used, context)
        members = used[:, None] * context.groups
        too_few = (members * (stack.y > stack.floor)[:, None]).sum(axis=2) < MIN_LINE_SAMPLES
        slopes[too_few] = errors[too_few] = np.nan
        lines.n[rows] = members.sum(axis=2)
        x_mean, y_mean = (
            (members * np.where(used, values, 0)[:, None]).sum(axis=2) / lines.n[rows].clip(1)
            for values in (x[rows], fitted)
        )
        lines.slopes[rows], lines.errors[rows] = slopes, errors
        lines.intercepts[rows] = y_mean - slopes * x_mean
    return lines


def _level_slopes(stack: PairStack, used: np.ndarray, context: Variable) -> tuple[np.ndarray, ...]:
    """Each level's slope and its HC3 standard error, and the fitted expression of each sample."""
    groups = context.groups
    products = stack.x[:, None] * groups
    shifts = groups[1:] if context.levels is not None else np.vstack([groups[1:], context.level_terms])
    fit = robust_fit(stack, stack.design(shifts, products), used)

    # The basis is the Q of a QR decomposition, so the coefficients follow from its R.
    own = fit.basis[:, -len(groups) :].astype(np.float64)
    estimable = _estimable(own)
    triangle = np.triu(own @ (products * fit.root_weights[:, None]).mT)
    triangle = np.where(estimable[:, :, None] & estimable[:, None, :], triangle, np.eye(len(groups)))
    estimators = np.linalg.inv(triangle) @ own  # pairs x levels x samples
    fitted = stack.y - fit.residuals
    slopes = (estimators @ (fit.root_weights * fitted)[:, :, None])[:, :, 0]

    inflated = fit.score_residuals / np.maximum(1 - _leverage(fit.basis), 1 - MAX_LEVERAGE)
    errors = np.sqrt(np.square(estimators * inflated[:, None]).sum(axis=2))
    scale = np.where(estimable, stack.y_scale, np.nan)
    return slopes * scale, errors * scale, stack.y_centre + stack.y_scale * fitted
