"""A pre-screen of all contexts at once, which spares most pairs the full test against most of them."""

from collections.abc import Sequence

import numpy as np

from catcore.stats.interaction.regression import Adjustment, PairStack, RobustFit, pair_stacks, robust_fit
from catcore.stats.interaction.slopes import MIN_VARIANCE, score_test
from catcore.stats.shrinkage import MIN_Z
from catcore.stats.variable import Variable

LARGE_SHIFT = 0.15  # of the noise's variance
STRATA = (0.015, 0.05, 0.12)  # of `_strength`; pairs with more of an effect more often have a context
_TINY = 1e-9

# One level of a context against the rest, in one pair. `n` and `p` are those of the whole context's test.
TEST = np.dtype([("pair", "i8"), ("context", "i4"), ("level", "i4"), ("n", "i4"), ("p", "f8"), ("z", "f8")])


def find_interactions(
    x: np.ndarray, y: np.ndarray, contexts: Sequence[Variable], adjustment: Adjustment, min_z: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's stratum, and the full tests with |z| >= MIN_Z, as records of the type `TEST`.

    A pair gets the full test against a context if its rough |z| reaches that context's `min_z`.
    """
    stacks = [stack for _, stack in pair_stacks(x, y, adjustment)]
    strata, passed = _prescreen(stacks, contexts, min_z)
    everything, step = PairStack.joined(stacks), len(stacks[0].x)
    found = [np.empty(0, TEST)]
    for index, context in enumerate(contexts):
        chosen, levels = np.flatnonzero(passed[:, index]), np.array(context.contrasted_levels)
        for pairs in (chosen[start : start + step] for start in range(0, len(chosen), step)):
            test = score_test(everything.take(pairs), context)
            rows, places = np.nonzero(np.abs(test.z[:, levels]) >= MIN_Z)
            z = test.z[rows, levels[places]]
            fields = pairs[rows], np.full(len(z), index), levels[places], test.n[rows], test.p[rows], z
            found.append(np.rec.fromarrays(fields, dtype=TEST))
    return strata, np.concatenate(found)


def _prescreen(
    stacks: list[PairStack], contexts: Sequence[Variable], min_z: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's stratum, and for each pair and context whether the full test is worth its cost."""
    parts = [centred_contrasts(context) for context in contexts]
    contrasts, sizes = np.vstack(parts), np.array([len(part) for part in parts])
    strata, passed = [], []
    for stack in stacks:
        fit = curve_fit(stack)
        strata.append(np.searchsorted(STRATA, _strength(stack, fit)))
        z, shift = (
            np.maximum.reduceat(np.abs(part), np.cumsum(sizes) - sizes, axis=1)
            for part in quick_scores(stack, fit, contrasts)
        )
        # A shift that the curve's fit knows nothing of can hide a slope from the pre-screen.
        passed.append((z >= min_z) | (shift >= LARGE_SHIFT))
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
    both = np.concatenate([powers, powers * np.square(residuals)[:, None]], axis=1)
    plain, noisy = np.split(both @ np.square(contrasts.T, order="C"), 2, axis=1)

    shift_size = np.maximum(plain[:, 0] - np.square(shifts[:, 1:]).sum(axis=1), 1e-4 * plain[:, 0] + _TINY)
    overlap = (plain[:, 1] - (shifts[:, 1:] * slopes[:, 1:]).sum(axis=1)) / shift_size
    slope_size = plain[:, 2] - np.square(slopes[:, 1:]).sum(axis=1) - overlap**2 * shift_size
    # The noise where the contrast lies, weighted by the distance from its own mean methylation.
    mean = plain[:, 1] / (plain[:, 0] + _TINY)
    local, size = (sums[:, 2] - 2 * mean * sums[:, 1] + mean**2 * sums[:, 0] for sums in (noisy, plain))
    noise = (local / size.clip(_TINY)).clip(0) + MIN_VARIANCE * fit.sigma**2
    z = (slopes[:, 0] - overlap * shifts[:, 0]) / np.sqrt(noise * slope_size.clip(1e-3 * plain[:, 2] + _TINY))
    return z, np.square(shifts[:, 0]) / shift_size / (np.square(residuals).sum(axis=1, keepdims=True) + _TINY)


def centred_contrasts(context: Variable) -> np.ndarray:
    """Contrasts x samples: each level against the rest, or the number itself; 0 where missing."""
    terms = context.slope_terms[1:] if len(context.slope_terms) == 2 else context.slope_terms
    means = terms.sum(axis=1, keepdims=True) / max(1, context.known.sum())
    return ((terms - means) * context.known).astype(np.float32)
