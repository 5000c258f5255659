"""A pre-screen of all contexts at once, which spares most pairs the full test against most of them."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from catcore.stats.interaction.regression import Adjustment, PairStack, RobustFit, pair_stacks, robust_fit
from catcore.stats.interaction.slopes import MIN_VARIANCE, score_test
from catcore.stats.variable import Variable

MAX_P = 0.05  # of a test that is kept; every other counts as 1
PASSES_PER_PAIR, MIN_LEVEL = 0.12, 0.01  # by chance: for all contexts together, and for each at least
_LARGE_SHIFT = 0.15  # of the noise's variance
STRATA = (0.015, 0.05, 0.12)  # of `_strength`; pairs with more of an effect more often have a context
_TINY = 1e-9


class Tests(NamedTuple):
    """One entry for each pair and context with p <= MAX_P."""

    pair_id: np.ndarray
    context: np.ndarray
    n: np.ndarray
    p: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Tests"]) -> "Tests":
        """In the order of pairs, then of contexts."""
        empty = (np.empty(0, dtype) for dtype in (np.int64, np.int32, np.int32, np.float64))
        columns = [np.concatenate(column) for column in zip(empty, *parts, strict=True)]
        return cls(*columns).take(np.lexsort((columns[1], columns[0])))

    def take(self, rows: np.ndarray) -> "Tests":
        return Tests(*(column[rows] for column in self))


def find_interactions(
    x: np.ndarray, y: np.ndarray, contexts: Sequence[Variable], adjustment: Adjustment
) -> tuple[np.ndarray, Tests]:
    """Each pair's stratum, and its tests. Each p-value is the full test's."""
    stacks = [stack for _, stack in pair_stacks(x, y, adjustment)]
    strata, passed = _prescreen(stacks, contexts)
    everything, step = PairStack.joined(stacks), len(stacks[0].x)
    found = []
    for index, context in enumerate(contexts):
        chosen = np.flatnonzero(passed[:, index])
        for pairs in (chosen[start : start + step] for start in range(0, len(chosen), step)):
            test = score_test(everything.take(pairs), context)
            kept = test.p <= MAX_P
            indices = np.full(kept.sum(), index, np.int32)
            found.append(Tests(pairs[kept], indices, test.n[kept].astype(np.int32), test.p[kept]))
    return strata, Tests.joined(found)


def _prescreen(stacks: list[PairStack], contexts: Sequence[Variable]) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's stratum, and for each pair and context whether the full test is worth its cost."""
    parts = [_contrasts(context) for context in contexts]
    contrasts, sizes = np.vstack(parts), np.array([len(part) for part in parts])
    level = min(max(PASSES_PER_PAIR / len(contexts), MIN_LEVEL), MAX_P)
    least_z = [-NormalDist().inv_cdf(level / (2 * size)) for size in sizes]
    strata, passed = [], []
    for stack in stacks:
        fit = curve_fit(stack)
        strata.append(np.searchsorted(STRATA, _strength(stack, fit)))
        z, shift = (
            np.maximum.reduceat(np.abs(part), np.cumsum(sizes) - sizes, axis=1)
            for part in quick_scores(stack, fit, contrasts)
        )
        # A shift that the curve's fit knows nothing of can hide a slope from the pre-screen.
        passed.append((z >= least_z) | (shift >= _LARGE_SHIFT))
    return np.concatenate(strata), np.vstack(passed)


def _strength(stack: PairStack, fit: RobustFit) -> np.ndarray:
    """The share of the adjusted expression's variance that the curve explains, beyond chance."""
    curve, noise = fit.basis[:, stack.n_adjusted :], fit.sigma[:, 0] ** 2
    explained = np.square(curve @ (fit.root_weights * (stack.y - fit.residuals))[:, :, None]).sum(axis=(1, 2))
    return (explained - curve.shape[1] * noise) / (
        explained + np.square(fit.root_weights).sum(axis=1) * noise + _TINY
    )


def curve_fit(stack: PairStack) -> RobustFit:
    return robust_fit(stack, stack.design(stack.curve), stack.used, floor_rounds=1)


def quick_scores(stack: PairStack, fit: RobustFit, contrasts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs x contrasts: a rough z for a change of slope, and the share of the noise that a shift holds.

    The slope's term is made orthogonal to the fit and to the shift by sums alone, with no new regression.
    """
    roots, residuals = fit.root_weights, fit.score_residuals
    against = np.concatenate([residuals[:, None], fit.basis], axis=1)
    shifts, slopes = (
        (contrasts @ (against * carrier[:, None]).mT).mT for carrier in (roots, roots * stack.x)
    )
    powers = np.stack([roots * roots, roots * roots * stack.x, np.square(roots * stack.x)], axis=1)
    squares = np.square(contrasts).T
    plain, noisy = powers @ squares, (powers * np.square(residuals)[:, None]) @ squares

    shift_size = np.maximum(plain[:, 0] - np.square(shifts[:, 1:]).sum(axis=1), 1e-4 * plain[:, 0] + _TINY)
    overlap = (plain[:, 1] - (shifts[:, 1:] * slopes[:, 1:]).sum(axis=1)) / shift_size
    slope_size = plain[:, 2] - np.square(slopes[:, 1:]).sum(axis=1) - overlap**2 * shift_size
    # The noise where the contrast lies, weighted by the distance from its own mean methylation.
    mean = plain[:, 1] / (plain[:, 0] + _TINY)
    local, size = (sums[:, 2] - 2 * mean * sums[:, 1] + mean**2 * sums[:, 0] for sums in (noisy, plain))
    noise = (local / size.clip(_TINY)).clip(0) + MIN_VARIANCE * fit.sigma**2
    z = (slopes[:, 0] - overlap * shifts[:, 0]) / np.sqrt(noise * slope_size.clip(1e-3 * plain[:, 2] + _TINY))
    return z, np.square(shifts[:, 0]) / shift_size / (np.square(residuals).sum(axis=1, keepdims=True) + _TINY)


def _contrasts(context: Variable) -> np.ndarray:
    """Each level against the rest, or the number itself; 0 where the context is missing."""
    terms = context.slope_terms[1:] if len(context.slope_terms) == 2 else context.slope_terms
    means = terms.sum(axis=1, keepdims=True) / max(1, context.known.sum())
    return ((terms - means) * context.known).astype(np.float32)
