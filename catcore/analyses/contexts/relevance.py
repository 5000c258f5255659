"""What the training pairs say of each context before it is tested, so that useless columns cost little."""

import math

import numpy as np
from scipy.special import chdtrc, ndtri

from catcore.analyses.contexts.folds import N_FOLDS
from catcore.analyses.contexts.scores import SlopeScores
from catcore.stats.interaction.prescreen import centred_contrasts
from catcore.stats.variable import Variable

MAX_LEVEL_PAIRS = 500  # whose genes and CpGs are searched for a shift in level
MIN_HINT = 3.0  # a log Bayes factor
STRICT_LEVEL, LAX_LEVEL = 0.005, 0.12  # the share of null tests that pass the pre-screen
SPARE_TESTS = 2_000  # null tests that any run can afford in full


def shifts_levels(x: np.ndarray, y: np.ndarray, phenotypes: list[Variable]) -> list[bool]:
    """Whether each goes with any CpG or gene (pairs x samples): Mood's median test, by Bonferroni's rule."""
    if not len(x):
        return [False] * len(phenotypes)
    step = math.ceil(len(x) / MAX_LEVEL_PAIRS)
    values = np.vstack([x[::step], y[::step]])
    signs = np.sign(values - np.nanmedian(values, axis=1, keepdims=True))
    signs = np.nan_to_num(signs - np.nanmean(signs, axis=1, keepdims=True))
    shifting = []
    for contrasts in map(centred_contrasts, phenotypes):
        z_squared = np.square(signs @ contrasts.T) / (np.square(signs) @ np.square(contrasts).T).clip(1e-9)
        shifting.append(bool(chdtrc(1, z_squared.max()) * z_squared.size * len(phenotypes) <= 0.05))
    return shifting


def prior_shares(shifting: list[bool]) -> np.ndarray:
    """A column that goes with no gene and no CpG seldom changes a slope, so all such count as one context.

    A shift in level is in the interaction test's null model, so choosing by it does not bias that test.
    """
    weights = np.where(shifting, 1, 1 / max(1, shifting.count(False)))
    return weights / weights.sum()


def changes_slopes(scores: SlopeScores, phenotypes: list[Variable]) -> list[bool]:
    """Whether the training pairs, pooled, hint that a level of each has slopes of its own."""
    if not phenotypes or not len(scores.x):
        return [False] * len(phenotypes)
    parts = [centred_contrasts(phenotype) for phenotype in phenotypes]
    contrasts = np.vstack(parts).T
    z = iter(scores.z(np.broadcast_to(contrasts, (N_FOLDS, *contrasts.shape))).T)
    return [max(scores.evidence(next(z)) for _ in part) >= MIN_HINT for part in parts]


def prescreen_z(changing: list[bool], n_tests: int) -> np.ndarray:
    """Weak tests can be called only in a context with many findings, so a large run spares the others."""
    level = np.clip(SPARE_TESTS / max(n_tests, 1), STRICT_LEVEL, LAX_LEVEL)
    return -ndtri(np.where(changing, LAX_LEVEL, level) / 2)
