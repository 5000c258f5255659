"""Trials: a hit beside one candidate. A cheap screen chooses which are worth fitting."""

from collections.abc import Container, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from catcore.analyses.explanations.kinds import COPY_NUMBER, CPG, FACTOR, Candidate
from catcore.analyses.explanations.mixture import Rows
from catcore.analyses.explanations.terms import TERMS, Candidates, curve_terms, level_terms
from catcore.stats.floor import find_floor
from catcore.stats.interaction import Adjustment

# The columns of a trial's design.
ONE, X = 0, 1
CURVE = range(2, 4)
OWN = range(4, 4 + TERMS)  # the candidate's
TURNS = range(4 + TERMS, 4 + 2 * TERMS)  # those, times methylation

MOST_TRIALS = 3  # for one hit
CHANCE = 0.001  # that any of a hit's candidates seems to matter when none does
LEAST_KNOWN = 0.5  # share of a hit's samples for which a candidate must have a value
# To take over the subgroups' work, a candidate needs more evidence than they have. Its own is a sum of
# squares, which cannot grow without limit, so this much for each sample is always enough.
_LEAST_RATIO, _AMPLE = 2.0, 0.4
_FACTOR_WEIGHT = 0.5
_CLIP = 3.0  # residual SDs


class Hits(NamedTuple):
    """Arrays of hits x samples, and one value for each hit."""

    x: np.ndarray
    y: np.ndarray
    adjusted: np.ndarray  # y less the covariates' part
    membership: np.ndarray  # -1 where the sample was not used
    statistic: np.ndarray  # het_statistic
    barred: Sequence[Container[str | None]]  # CpGs that may not explain it
    adjustments: Sequence[Adjustment]  # with which each is tested against a context
    covariates: np.ndarray | None = None  # samples x terms


class Trial(NamedTuple):
    hit: int
    candidate: Candidate


def choose_trials(hits: Hits, candidates: Iterable[Candidates]) -> list[list[Trial]]:
    """For each hit, the candidates that best predict its residuals, their size or their trend; best first."""
    used = hits.membership >= 0
    basis = methylation_terms(hits.x, used)
    residuals = _residuals(basis, hits.adjusted, used).clip(-_CLIP, _CLIP)
    aspects = (residuals, np.abs(residuals), residuals * basis[:, X])
    targets = np.stack([_residuals(basis, aspect, used) for aspect in aspects], axis=1)
    needed = np.minimum(_LEAST_RATIO * hits.statistic, _AMPLE * used.sum(axis=1))
    trials = []
    for hit, own in enumerate(candidates):
        squares, degrees = _evidence(own, basis[hit], targets[hit]), len(aspects) * own.sizes
        evidence = squares - degrees
        # Among many candidates, one would weaken a weak hit by chance.
        likely = (evidence > needed[hit]) & (squares > chdtri(degrees, CHANCE / max(len(degrees), 1)))
        # A factor mostly echoes something measured, which is the more useful answer.
        rank = evidence * [_FACTOR_WEIGHT if member.kind == FACTOR else 1 for member in own.members]
        chosen = (
            Trial(hit, own.members[place])
            for place in np.argsort(-rank, kind="stable")
            if likely[place]
            and own.members[place].name not in hits.barred[hit]
            and np.isfinite(own.members[place].values[used[hit]]).mean() >= LEAST_KNOWN
        )
        trials.append(list(islice(chosen, MOST_TRIALS)))
    return trials


def _evidence(candidates: Candidates, basis: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Roughly each candidate's chi-squared for the targets, beyond methylation."""
    columns = candidates.columns * basis[ONE]
    squares = np.einsum("ij,ij->i", columns, columns)
    beyond = squares - np.square(columns @ basis.T).sum(axis=1) / basis[ONE].sum()
    # The pair's own CpG has nothing beyond itself.
    shares = np.square(columns @ targets.T).sum(axis=1) / np.maximum(beyond, 0.01 * squares + 1e-6)
    return np.bincount(np.repeat(np.arange(len(candidates.sizes)), candidates.sizes), shares)


def censored(hits: Hits) -> tuple[np.ndarray, np.ndarray]:
    """Adjusted expression with upper limits for the samples at the floor, and which those are."""
    limits, floored = hits.adjusted.astype(float), np.zeros(hits.y.shape, bool)
    for row, used in enumerate(hits.membership >= 0):
        floor = find_floor(hits.y[row, used])  # as measured, since adjustment breaks its ties
        floored[row, used] = floor.samples
        limits[row, used] += floor.headroom
    return limits, floored


def trial_rows(hits: Hits, limits: np.ndarray, floored: np.ndarray, trials: Sequence[Trial]) -> Rows:
    """Each trial's regression, over the samples that have its candidate."""
    of = np.array([trial.hit for trial in trials])
    values = np.array([trial.candidate.values for trial in trials], float)
    used = (hits.membership[of] >= 0) & np.isfinite(values)
    values[~used] = np.nan
    basis = methylation_terms(hits.x[of], used)
    residuals = _residuals(basis[:, : X + 1], limits[of], used)
    own = curve_terms(values)
    kinds = np.array([trial.candidate.kind for trial in trials])
    turns = own * basis[:, [X]]
    turns[kinds != COPY_NUMBER, 1:] = 0
    if len(named := np.flatnonzero([trial.candidate.levels is not None for trial in trials])):
        codes = [_merged_levels(values[row], residuals[row]) for row in named]
        own[named] = level_terms(np.array(codes), TERMS)
    if hits.covariates is not None:
        own -= _part_of_covariates(own, basis, np.nan_to_num(hits.covariates).T * used[:, None])
    # A neighbour's spread must not stand in for methylation's own, which is what a fan looks like.
    shared = own @ basis.mT / used.sum(axis=1, dtype=np.float32)[:, None, None]
    own[kinds == CPG] -= (shared @ basis)[kinds == CPG]
    design = np.concatenate([basis, own, turns], axis=1)
    return Rows(design, residuals, used.astype(np.float32), floored[of] & used)


def methylation_terms(x: np.ndarray, used: np.ndarray) -> np.ndarray:
    curve = curve_terms(np.where(used, x, np.nan), 1 + len(CURVE))
    return np.concatenate([used[:, None], curve], axis=1)


def _residuals(basis: np.ndarray, y: np.ndarray, used: np.ndarray) -> np.ndarray:
    """About the least-squares fit, with an SD of 1."""
    y, n = np.where(used, y, 0).astype(float), used.sum(axis=1, keepdims=True)
    y -= used * y.sum(axis=1, keepdims=True) / n
    y -= ((basis @ y[:, :, None]).mT @ basis)[:, 0] / n
    scale = np.sqrt(np.square(y).sum(axis=1, keepdims=True) / n)
    return (y / np.where(scale > 0, scale, 1)).astype(np.float32)


def _merged_levels(codes: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Levels of like expression are joined (by Ward's rule) until a fit can hold them all."""
    groups = [codes == level for level in np.unique(codes[np.isfinite(codes)])]
    groups.sort(key=lambda group: residuals[group].mean())
    while len(groups) > TERMS + 1:
        sizes, means = np.array([(group.sum(), residuals[group].mean()) for group in groups]).T
        first = int(np.argmin(np.diff(means) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])))
        groups[first : first + 2] = [groups[first] | groups[first + 1]]
    return np.where(np.isfinite(codes), np.argmax(groups, axis=0), np.nan)


def _part_of_covariates(terms: np.ndarray, basis: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """Expression has lost what goes with the covariates, so the candidate must lose it too."""
    design = np.concatenate([basis[:, : X + 1], covariates], axis=1)
    products = design @ design.mT + 1e-6 * np.eye(design.shape[1])
    slopes = np.linalg.solve(products, design @ terms.mT)[:, X + 1 :]
    part = slopes.mT @ covariates
    return part - basis[:, [ONE]] * part.sum(axis=2, keepdims=True) / basis[:, [ONE]].sum(
        axis=2, keepdims=True
    )
