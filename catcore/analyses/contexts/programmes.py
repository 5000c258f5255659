"""Programmes: the scores of the samples along which many pairs' slopes change, learnt with no labels.

Candidates come from the expression factors and from the slopes themselves. One is kept if it changes the
slopes of enough pairs that had no part in learning it, beyond what the stronger programmes do.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from catcore.analyses.contexts.directions import matched, sparse_directions
from catcore.analyses.contexts.folds import N_FOLDS, independent
from catcore.stats.factors import Factors, methylation_factors
from catcore.stats.fdr import benjamini_hochberg
from catcore.stats.interaction.prescreen import curve_fit, quick_scores
from catcore.stats.interaction.regression import Adjustment, pair_stacks, project
from catcore.stats.interaction.slopes import slope_test
from catcore.stats.variable import Variable

MIN_GENES, MIN_SAMPLES = 50, 60
MAX_PROGRAMMES = 12
_SLOPE_CANDIDATES = 6
_SUPPORT, _SUPPORT_FDR = 5, 0.02  # the genes that a programme must change, at this false discovery rate
_SHORTLIST = 32
_NOTABLE_Z = 3.0
MAX_SCORE_RESIDUAL = 3.0  # SDs
MIN_FOLD_CORRELATION = 0.75  # below it, the folds did not find one and the same thing
MAX_REPEATED = 0.5  # the share of a candidate's variance that the programmes before it may hold
_VALUES_AT_ONCE = 1 << 19


class Training(NamedTuple):
    """The pairs to learn from."""

    read: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # methylation and expression of some of them
    genes: np.ndarray
    loci: np.ndarray
    holdouts: np.ndarray
    covariates: Adjustment
    factors: Factors

    def groups(self, pairs: np.ndarray) -> Iterator[tuple[int, np.ndarray, Adjustment]]:
        """Some of these pairs at a time, with their hold-out and what their expression is adjusted for."""
        step = max(1, _VALUES_AT_ONCE // len(self.factors.whole))
        for holdout in np.unique(self.holdouts[pairs]).tolist():
            adjustment = self.covariates.plus(self.factors.held_out[holdout // N_FOLDS])
            own = pairs[self.holdouts[pairs] == holdout]
            for start in range(0, len(own), step):
                yield holdout, own[start : start + step], adjustment


class Programme(NamedTuple):
    source: str  # expression or slopes
    scores: np.ndarray
    held_out: np.ndarray  # hold-outs x samples; NaN for a hold-out that no pair has


class _Candidate(NamedTuple):
    programme: Programme
    z: np.ndarray  # a rough score for each pair, against the version that was learnt without it


def learn_programmes(
    training: Training, holdouts: np.ndarray, most: int, rng: np.random.Generator
) -> list[Programme]:
    """Strongest first. `holdouts` are those of all the pairs that will be tested."""
    _, inverse, counts = np.unique(training.loci, return_inverse=True, return_counts=True)
    shares = 1 / counts[inverse]  # or a cluster of genes, such as HOX, would be a direction of its own
    weights = np.array([shares, *(shares * independent(training.holdouts, holdout) for holdout in holdouts)])
    along_factors, by_sample = _evidence(training)
    candidates = [
        *_from_expression(training, along_factors, weights, holdouts, rng),
        *_from_slopes(training, by_sample, weights, holdouts, rng),
    ]
    candidates.sort(key=lambda one: -shares @ (np.square(one.z) - _NOTABLE_Z**2).clip(0, 50))
    some = np.arange(0, len(shares), math.ceil(by_sample.size / (4 * _VALUES_AT_ONCE)))
    shared = methylation_factors(
        training.read(some)[0], training.covariates.plus(training.factors.whole).levels, rng
    )
    kept: list[Programme] = []
    for candidate in candidates:
        if len(kept) == most:
            break
        programme = candidate.programme
        distinct = (
            _agreement(programme) >= MIN_FOLD_CORRELATION and _repeated(programme, kept) <= MAX_REPEATED
        )
        if distinct and count_supporting_genes(training, candidate, kept, shared) >= _SUPPORT:
            kept.append(programme)
    return kept


def _evidence(training: Training) -> tuple[np.ndarray, np.ndarray]:
    """For each pair, how its slope changes along each factor, and each sample's score for its slope."""
    n_samples, n_factors = training.factors.whole.shape
    along_factors = np.zeros((len(training.genes), n_factors), np.float32)
    by_sample = np.zeros((len(training.genes), n_samples), np.float32)
    for holdout, pairs, adjustment in training.groups(np.arange(len(training.genes))):
        factors = training.factors.held_out[holdout // N_FOLDS].T.astype(np.float32)
        for rows, stack in pair_stacks(*training.read(pairs), adjustment):
            fit = curve_fit(stack)
            along_factors[pairs[rows]] = quick_scores(stack, fit, factors)[0]
            x = fit.root_weights * stack.x
            contributions = (x - project(fit.basis[:, : stack.n_adjusted], x)) * fit.score_residuals
            by_sample[pairs[rows]] = _unit_rows(
                _unit_rows(contributions).clip(-MAX_SCORE_RESIDUAL, MAX_SCORE_RESIDUAL)
            )
    return along_factors, by_sample


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / np.sqrt(np.square(rows).mean(axis=1, keepdims=True)).clip(1e-12)


def _cross_fitted(
    rows: np.ndarray,
    weights: np.ndarray,
    holdouts: np.ndarray,
    count: int,
    rng: np.random.Generator,
    by_sample: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Cross-fitting: the directions of all pairs, then again for each hold-out, matched in order and sign."""
    start = rng.standard_normal((rows.shape[1], count)).astype(np.float32)
    batches = (weights[first : first + N_FOLDS + 1] for first in range(0, len(weights), N_FOLDS + 1))
    whole, *others = np.concatenate([sparse_directions(rows, batch, start, by_sample) for batch in batches])
    held_out = np.full((N_FOLDS**2, *whole.shape), np.nan, np.float32)
    held_out[holdouts] = [matched(own, whole) for own in others]
    return whole, held_out


def _from_expression(
    training: Training, z: np.ndarray, weights: np.ndarray, holdouts: np.ndarray, rng: np.random.Generator
) -> Iterator[_Candidate]:
    """The combinations of the factors along which slopes change most."""
    factors = training.factors
    if not z.shape[1]:
        return
    whole, held_out = _cross_fitted(z, weights, holdouts, z.shape[1], rng, by_sample=False)
    for index in range(z.shape[1]):
        directions = held_out[:, :, index]
        scores = np.einsum("gsf,gcf->gcs", factors.held_out, directions.reshape(N_FOLDS, N_FOLDS, -1))
        programme = _programme(
            training, "expression", factors.whole @ whole[:, index], np.vstack(list(scores))
        )
        yield _Candidate(programme, (z * directions[training.holdouts]).sum(axis=1))


def _from_slopes(
    training: Training, rows: np.ndarray, weights: np.ndarray, holdouts: np.ndarray, rng: np.random.Generator
) -> Iterator[_Candidate]:
    whole, held_out = _cross_fitted(rows, weights, holdouts, _SLOPE_CANDIDATES, rng, by_sample=True)
    z = np.zeros((len(rows), _SLOPE_CANDIDATES))
    for holdout, pairs, _ in training.groups(np.arange(len(rows))):
        own, directions = rows[pairs], held_out[holdout]
        z[pairs] = own @ directions / np.sqrt(np.square(own) @ np.square(directions)).clip(1e-12)
    for index in range(_SLOPE_CANDIDATES):
        yield _Candidate(_programme(training, "slopes", whole[:, index], held_out[:, :, index]), z[:, index])


def _programme(training: Training, source: str, scores: np.ndarray, held_out: np.ndarray) -> Programme:
    """With mean 0 and SD 1, and the minority at the high end."""
    known = np.isfinite(training.covariates.levels).all(axis=1)
    versions = np.vstack([scores, held_out]).astype(np.float64)
    versions -= versions[:, known].mean(axis=1, keepdims=True)
    versions /= versions[:, known].std(axis=1, keepdims=True).clip(1e-12)
    versions *= np.where(known, np.copysign(1, (versions[0, known] ** 3).sum()), np.nan)
    return Programme(source, versions[0], versions[1:].astype(np.float32))


def _agreement(programme: Programme) -> float:
    """The median correlation of the held-out versions with the whole."""
    known = np.isfinite(programme.scores)
    return float(np.nanmedian(programme.held_out[:, known] @ programme.scores[known]) / known.sum())


def _repeated(programme: Programme, kept: list[Programme]) -> float:
    if not kept:
        return 0
    scores, others = np.nan_to_num(programme.scores), np.nan_to_num([other.scores for other in kept]).T
    return float(scores @ others @ np.linalg.lstsq(others, scores)[0] / max(scores @ scores, 1e-12))


def count_supporting_genes(
    training: Training, candidate: _Candidate, kept: list[Programme], shared: np.ndarray
) -> int:
    """How many of its likeliest genes a candidate changes, by the full test and beyond the `kept`.

    Genes share factors that are not adjusted for, and CpGs share others, so the product of two such factors
    looks like a programme. Support must therefore come from what each CpG does beyond the `shared` ones.
    """
    order = np.argsort(-np.abs(candidate.z), kind="stable")
    shortlist = order[np.sort(np.unique(training.genes[order], return_index=True)[1])][:_SHORTLIST]
    rough = benjamini_hochberg(chdtrc(1, np.square(candidate.z)))
    if (rough[shortlist] <= 3 * _SUPPORT_FDR).sum() < _SUPPORT:
        return 0
    p = np.ones(len(candidate.z))
    for holdout, pairs, adjustment in training.groups(shortlist):
        context = Variable("", candidate.programme.held_out[holdout].astype(np.float64))
        known = (
            np.array([programme.held_out[holdout] for programme in kept]).reshape(-1, len(context.values)).T
        )
        p[pairs] = slope_test(
            *training.read(pairs),
            context,
            adjustment.plus(np.hstack([known, shared, shared * context.values[:, None]]), known),
        ).p
    return int((benjamini_hochberg(p) <= _SUPPORT_FDR).sum())
