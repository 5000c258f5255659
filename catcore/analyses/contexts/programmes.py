"""Programmes: scores of the samples along which many pairs' slopes change, learnt with no labels.

Candidates come from the expression factors and from the slopes themselves. They are chosen by forward
selection, on the pooled evidence of the pairs that had no part in learning them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from catcore.analyses.contexts.directions import matched, sparse_directions
from catcore.analyses.contexts.folds import N_FOLDS
from catcore.analyses.contexts.scores import SlopeScores, unit_rows
from catcore.stats.factors import Factors
from catcore.stats.variable import Variable

MIN_GENES, MIN_SAMPLES = 50, 60
MAX_PROGRAMMES = 12
SLOPE_CANDIDATES = 6
# A null candidate would reach a Bayes factor of 300 once in 300 times at most, and there are 16. Folds learn
# from each other, which can count a chance likeness twice, so the factor is squared.
MIN_EVIDENCE = 2 * np.log(300)
SLOPES_DISCOUNT = 0.5  # a candidate from the slopes needs twice the evidence to go first
MAX_SCORE = 3.0  # SDs of one sample's score for a pair
MIN_FOLD_CORRELATION = 0.75  # below it, the folds did not find one and the same thing
MAX_REPEATED = 0.5  # the share of a candidate's variance that the programmes before it may hold

# The sets of folds that a candidate is learnt from: all, all but each one, and both halves of three splits.
_HALVES = [np.arange(N_FOLDS) >> bit & 1 == side for bit in range(3) for side in (0, 1)]
_SETS = np.array([np.ones(N_FOLDS, bool), *~np.eye(N_FOLDS, dtype=bool), *_HALVES])


class Programme(NamedTuple):
    """Scores have mean 0 and SD 1, and the minority at the high end. NaN for a sample that is left out."""

    source: str  # expression or slopes
    scores: np.ndarray  # samples
    held_out: np.ndarray  # folds x samples: the same, learnt without each fold
    stability: float  # the correlation between its versions from two halves of the folds
    evidence: float = 0  # the log Bayes factor, beyond the programmes before it


def learn_programmes(
    scores: SlopeScores, factors: Factors, known: np.ndarray, limit: int, rng: np.random.Generator
) -> list[Programme]:
    """The best supported first. `known` marks the samples with all covariates. Uses up `scores`."""
    candidates = [
        one for one in _candidates(scores, factors, known, rng) if _agreement(one) >= MIN_FOLD_CORRELATION
    ]
    if not candidates:
        return []
    z = scores.z(np.stack([_slope_terms(one) for one in candidates], axis=2)).T
    # Evidence only falls as it is calibrated and as programmes are kept, so only the leader's is renewed.
    queue = [one._replace(evidence=scores.evidence(own)) for one, own in zip(candidates, z, strict=True)]
    kept: list[Programme] = []
    while queue and len(kept) < limit:
        queue.sort(key=_priority)
        leader = queue.pop()
        if leader.evidence < MIN_EVIDENCE or _repeated(leader, kept) > MAX_REPEATED:
            continue
        terms = _slope_terms(leader)
        z = scores.z(terms[:, :, None])[:, 0]
        leader = leader._replace(evidence=scores.evidence(z, scores.mismatched_z(terms)))
        if leader.evidence >= MIN_EVIDENCE and all(_priority(leader) >= _priority(one) for one in queue):
            kept.append(leader)
            scores.remove(terms)
        else:
            queue.append(leader)
    return sorted(kept, key=lambda one: -one.evidence)


def _priority(candidate: Programme) -> float:
    """Of a programme that both sources find, expression has the steadier scores, and can score others."""
    return candidate.evidence * (1 if candidate.source == "expression" else SLOPES_DISCOUNT)


def _slope_terms(programme: Programme) -> np.ndarray:
    """Folds x samples: the programme as the interaction test will see it, centred."""
    terms = np.vstack([Variable("", version).slope_terms for version in programme.held_out])
    known = np.isfinite(programme.scores)
    return (terms - terms[:, known].mean(axis=1, keepdims=True)) * known


def _candidates(
    scores: SlopeScores, factors: Factors, known: np.ndarray, rng: np.random.Generator
) -> Iterator[Programme]:
    # A locus's pairs are neither independent nor copies. At full weight, HOX would be a direction.
    weights = _SETS[:, scores.folds] / np.sqrt(np.bincount(scores.loci))[scores.loci]
    if n_factors := factors.whole.shape[1]:
        directions = _cross_fitted(scores.z(factors.held_out), weights, n_factors, rng, by_sample=False)
        bases = np.array([factors.whole, *factors.held_out, *[factors.whole] * len(_HALVES)])
        yield from (_programme("expression", versions.T, known) for versions in (bases @ directions).T)
    rows = unit_rows(scores.x * scores.residuals)
    rows = unit_rows(rows.clip(-MAX_SCORE, MAX_SCORE, out=rows))
    directions = _cross_fitted(rows, weights, SLOPE_CANDIDATES, rng, by_sample=True)
    yield from (_programme("slopes", versions.T, known) for versions in directions.T)


def _cross_fitted(
    rows: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator, by_sample: bool
) -> np.ndarray:
    """Sets x columns x directions: estimated afresh on each set, and matched to the first set's."""
    start = rng.standard_normal((rows.shape[1], count)).astype(np.float32)
    directions = sparse_directions(rows, weights, start, by_sample)
    return np.array([matched(own, directions[0]) for own in directions])


def _programme(source: str, versions: np.ndarray, known: np.ndarray) -> Programme:
    """From a candidate's scores as learnt from each of `_SETS`: sets x samples."""
    versions = versions.astype(np.float64)
    versions -= versions[:, known].mean(axis=1, keepdims=True)
    versions /= versions[:, known].std(axis=1, keepdims=True).clip(1e-12)
    halves = versions[1 + N_FOLDS :, known]
    stability = float(np.mean(halves[::2] * halves[1::2]).clip(0, 1))
    versions *= np.where(known, np.copysign(1, (versions[0, known] ** 3).sum()), np.nan)
    return Programme(source, versions[0], versions[1 : 1 + N_FOLDS], stability)


def _agreement(programme: Programme) -> float:
    """The median correlation of the held-out versions with the whole."""
    return float(np.median(np.nanmean(programme.held_out * programme.scores, axis=1)))


def _repeated(programme: Programme, kept: list[Programme]) -> float:
    """The share of its variance that the `kept` explain."""
    if not kept:
        return 0
    scores, others = np.nan_to_num(programme.scores), np.nan_to_num([other.scores for other in kept]).T
    return float(scores @ others @ np.linalg.lstsq(others, scores)[0] / max(scores @ scores, 1e-12))
