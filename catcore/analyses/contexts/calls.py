"""Tests pairs against the contexts, and decides by empirical Bayes which of them have one.

Each level of each context has a prior of its own, in each stratum of pairs. A pair's priors are fitted to
the other folds, so neither it nor its neighbours have a say in them. All that is kept of the pairs is
histograms, so memory is flat and the sharding does not matter.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from catcore.analyses.contexts.folds import N_FOLDS
from catcore.analyses.contexts.model import ContextModel, context_model
from catcore.analyses.job import Job
from catcore.base.threads import threaded_map
from catcore.stats.interaction.prescreen import STRATA, TEST, centred_contrasts, find_interactions
from catcore.stats.shrinkage import IS_LARGE, IS_NULL, Z_EDGES, false_sign_rate, fit_prior, z_bins

RULE_FILE = ".contexts.npz"  # among the merged results, for the later steps; the dot keeps it unpublished
# Pseudocounts, in pairs. The nulls make the prior lean to no effect. The others are shared by all contexts,
# and leave one that changes a single pair about the chance that Bonferroni's rule would.
NULL_PAIRS, CHANGED_PAIRS = 10, 8
POOLED_PAIRS = 40  # with which a stratum's prior is drawn towards that of all strata
# Many sure pairs would leave room, in a mean, for some that are probably false. So a pair's own false sign
# rate may be only so many times its q: 0.2 at the usual 0.05, as Efron advises (Large-Scale Inference, 2010).
MAX_RATE_OVER_Q = 4
_RATE_EDGES = np.geomspace(1e-10, 1, 2001)


class Scanned(NamedTuple):
    """Some pairs and their tests, whose `pair` is a place in the first two arrays."""

    folds: np.ndarray
    strata: np.ndarray
    tests: np.ndarray


def scan_pairs(job: Job, gene_rows: np.ndarray, cpg_rows: np.ndarray) -> Scanned:
    """Test any pairs of the cohort against the run's contexts."""
    model = context_model(job)
    strata, parts = np.zeros(len(gene_rows), np.int8), [np.empty(0, TEST)]
    for places, contexts, adjustment in model.groups(gene_rows):
        if contexts:
            x, y = job.cohort.methylation(cpg_rows[places]), job.cohort.expression(gene_rows[places])
            strata[places], tests = find_interactions(x, y, contexts, adjustment, model.prescreen_z)
            tests["pair"] = places[tests["pair"]]
            parts.append(tests)
    tests = np.concatenate(parts)
    return Scanned(model.gene_folds[gene_rows], strata, tests[np.argsort(tests["pair"], kind="stable")])


def called_tests(job: Job, gene_rows: np.ndarray, cpg_rows: np.ndarray) -> np.ndarray:
    """The tests of these pairs, such as decoys, that the run's own rule would call. After the merge."""
    return _saved_rule(job).call(scan_pairs(job, gene_rows, cpg_rows))[1]


@dataclass(frozen=True, eq=False)
class CallRule:
    """A contrast is one level of a context against the rest. A rate is a local false sign rate."""

    contrasts: np.ndarray  # contexts x levels: the contrast's number
    priors: np.ndarray  # folds x strata x contrasts x components
    overlaps: np.ndarray  # contrasts x contrasts: the squared correlation over the samples
    own_shares: np.ndarray  # folds x contrasts: each one's part in the findings of all that overlap it
    mean_rates: np.ndarray  # of the run's pairs up to each of `_RATE_EDGES`
    fdr: float

    def call(self, scanned: Scanned) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair's q; and the tests that are called, with their q: one a context, a pair's best first."""
        tests, (rates, pair_rates) = scanned.tests, self.rates(scanned)
        pair_q = np.where(pair_rates < 1, self._q(pair_rates), 1)
        q = np.maximum(self._q(rates), pair_q[tests["pair"]])
        called = np.flatnonzero((q <= self.fdr) & (q < 1))
        called = called[np.lexsort((rates[called], tests["pair"][called]))]
        keys = tests["pair"][called] * len(self.contrasts) + tests["context"][called]
        called = called[np.sort(np.unique(keys, return_index=True)[1])]
        return pair_q, tests[called], q[called]

    def rates(self, scanned: Scanned) -> tuple[np.ndarray, np.ndarray]:
        """Of each test, and of each pair, which is as sure as its surest test.

        Contexts that say much the same, such as a subtype and a receptor's status, would give a null pair
        many tries. So for the pair, a test's Bayes factor is averaged with those of the contrasts like it.
        """
        folds, strata, contrasts = _classes(self.contrasts, scanned)
        rates = false_sign_rate(scanned.tests["z"], self.priors[folds, strata, contrasts]).clip(1e-300, 1)
        odds, pairs = 1 / rates - 1, scanned.tests["pair"]
        pooled = odds.copy()
        for gap in range(1, np.bincount(pairs).max(initial=0)):
            first = np.flatnonzero(pairs[:-gap] == pairs[gap:])
            for one, other in ((first, first + gap), (first + gap, first)):
                pooled[one] += self.overlaps[contrasts[one], contrasts[other]] * odds[other]
        averaged = 1 / (1 + pooled * self.own_shares[folds, contrasts])
        pair_rates = np.ones(len(scanned.folds))
        np.minimum.at(pair_rates, pairs, np.maximum(rates, averaged))
        return rates, pair_rates

    def _q(self, rates: np.ndarray) -> np.ndarray:
        return self.mean_rates[np.searchsorted(_RATE_EDGES, rates)].clip(rates / MAX_RATE_OVER_Q, rates)

    def save(self, job: Job) -> None:
        np.savez(job.paths["results"] / RULE_FILE, **vars(self))


@lru_cache(maxsize=1)
def _saved_rule(job: Job) -> CallRule:
    with np.load(job.paths["results"] / RULE_FILE) as stored:
        return CallRule(**stored)


def fit_rule(model: ContextModel, read: Callable[[], Iterable[Scanned]], fdr: float) -> CallRule:
    """In two passes over all pairs. A pair's q is the mean rate of the pairs that are at least as sure."""
    levels = [context.contrasted_levels for context in model.contexts[0]]
    contrasts = np.zeros((len(levels), max((own[-1] + 1 for own in levels), default=0)), np.intp)
    shares: list[float] = []
    for context, own in enumerate(levels):
        contrasts[context, own] = len(shares) + np.arange(len(own))
        shares += [model.prior_shares[context] / len(own)] * len(own)
    priors, changed = _cross_fitted_priors(_z_histogram(contrasts, len(shares), read()), np.array(shares))
    overlaps = _overlaps(model)
    rule = CallRule(contrasts, priors, overlaps, changed / (changed @ overlaps), _RATE_EDGES, fdr)

    counts = np.zeros(len(_RATE_EDGES), np.int64)
    for _, pair_rates in threaded_map(rule.rates, read()):
        counts += np.bincount(np.searchsorted(_RATE_EDGES, pair_rates), minlength=len(counts))
    return replace(rule, mean_rates=np.cumsum(counts * _RATE_EDGES) / np.cumsum(counts).clip(1))


def _overlaps(model: ContextModel) -> np.ndarray:
    terms = np.vstack(
        [np.empty((0, len(model.covariate_levels)), np.float32), *map(centred_contrasts, model.contexts[0])]
    )
    terms /= np.linalg.norm(terms, axis=1, keepdims=True).clip(1e-9)
    overlaps = np.square(terms @ terms.T)
    np.fill_diagonal(overlaps, 1)
    return overlaps


def _z_histogram(contrasts: np.ndarray, n_contrasts: int, groups: Iterable[Scanned]) -> np.ndarray:
    """Folds x strata x contrasts x bins. A test that the pre-screen skipped counts as a small z."""
    pairs = np.zeros((N_FOLDS, len(STRATA) + 1, 1), np.int64)
    counts = np.zeros((*pairs.shape[:2], n_contrasts, len(Z_EDGES) + 1), np.int64)
    for scanned in groups:
        np.add.at(pairs, (scanned.folds, scanned.strata), 1)
        np.add.at(counts, (*_classes(contrasts, scanned), z_bins(scanned.tests["z"])), 1)
    counts[..., 0] = pairs - counts.sum(axis=3)
    return counts


def _classes(contrasts: np.ndarray, scanned: Scanned) -> tuple[np.ndarray, ...]:
    """Each test's fold, stratum and contrast."""
    folds, strata, tests = scanned
    return folds[tests["pair"]], strata[tests["pair"]], contrasts[tests["context"], tests["level"]]


def _cross_fitted_priors(counts: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The priors; and folds x contrasts: the share of all pairs that each contrast changes."""
    elsewhere = counts.sum(axis=0) - counts
    pseudocounts = NULL_PAIRS * IS_NULL + CHANGED_PAIRS * shares[:, None] * IS_LARGE / IS_LARGE.sum()
    pooled = fit_prior(elsewhere.sum(axis=1, keepdims=True), pseudocounts)
    return fit_prior(elsewhere, POOLED_PAIRS * pooled, pooled), pooled[:, 0] @ ~IS_NULL
