"""Kaplan-Meier curves, the log-rank test and Cox's regression, for many groupings or scores at once.

Inside, samples are the first axis and run from the latest time back, so a risk set is a running sum.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri

if TYPE_CHECKING:
    from catcore.data.phenotypes import Endpoint

Z_95 = 1.959963984540054
MAX_ITERATIONS = 30
MAX_STEP = 2.0  # in log hazard for one SD; Newton's method overshoots when a group is small
TOLERANCE = 1e-7


class Curve(NamedTuple):
    """A first entry at time 0, and then one for each distinct time. A value holds until the next time."""

    time: np.ndarray
    survival: np.ndarray
    low: np.ndarray
    high: np.ndarray
    at_risk: np.ndarray
    events: np.ndarray
    censored: np.ndarray


def kaplan_meier(time: np.ndarray, event: np.ndarray) -> Curve:
    """Samples with a NaN are left out. The 95% band is Greenwood's on the log scale, and NaN at zero."""
    known = ~np.isnan(time + event)
    times, place, leaving = np.unique(time[known], return_inverse=True, return_counts=True)
    events = np.bincount(place, event[known], len(times)).astype(int)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    survival = np.cumprod(1 - events / at_risk)
    left = np.where(at_risk > events, at_risk - events, np.nan)
    margin = np.exp(Z_95 * np.sqrt(np.cumsum(events / (at_risk * left))))
    steps = (
        times,
        survival,
        survival / margin,
        np.minimum(survival * margin, 1),
        at_risk,
        events,
        leaving - events,
    )
    first = (0, 1, 1, 1, known.sum(), 0, 0)
    return Curve(*(np.insert(values, 0, start) for values, start in zip(steps, first, strict=True)))


def median_follow_up(endpoint: Endpoint) -> float:
    """By the reverse Kaplan-Meier method, in which the event is to be censored. NaN if too few are."""
    curve = kaplan_meier(endpoint.time, 1 - endpoint.event)
    return float(next(iter(curve.time[curve.survival <= 0.5]), np.nan))


def curves_by_group(endpoint: Endpoint, groups: np.ndarray) -> dict[int, Curve]:
    """A curve for each group that has a known time. Samples of group -1 are left out."""
    return {
        int(group): kaplan_meier(endpoint.time[groups == group], endpoint.event[groups == group])
        for group in np.unique(groups[endpoint.known & (groups >= 0)])
    }


class LogRank(NamedTuple):
    """`component` is the group with the most events for those expected. `p` is NaN with a single group."""

    n: np.ndarray
    n_events: np.ndarray
    statistic: np.ndarray
    p: np.ndarray
    component: np.ndarray


class Cox(NamedTuple):
    """The hazard ratio for one unit, its 95% interval, and the score test. An unbounded ratio is NaN."""

    hazard_ratio: np.ndarray
    low: np.ndarray
    high: np.ndarray
    p: np.ndarray


class _RiskSets:
    """The samples with a known time, latest first, and the distinct times of their events."""

    def __init__(self, endpoint: Endpoint) -> None:
        known = np.flatnonzero(endpoint.known)
        self.order = known[np.argsort(-endpoint.time[known], kind="stable")]
        earliness = -endpoint.time[self.order]
        self.events = np.flatnonzero(endpoint.event[self.order] == 1)
        times, self.firsts, self.time_of_event = np.unique(
            earliness[self.events], return_index=True, return_inverse=True
        )
        self.ends = np.searchsorted(earliness, times, side="right")

    def arranged(self, rows: np.ndarray) -> np.ndarray:
        """From rows x all samples to these samples x rows."""
        return np.ascontiguousarray(rows[:, self.order].T)

    def at_risk(self, values: np.ndarray) -> np.ndarray:
        """At each time, the sum over the samples that lasted so long."""
        return np.cumsum(values, axis=0, dtype=float)[self.ends - 1]

    def failing(self, values: np.ndarray) -> np.ndarray:
        """At each time, the sum over the samples whose event came then."""
        return np.add.reduceat(values[self.events], self.firsts, axis=0, dtype=float)


def log_rank(endpoint: Endpoint, groups: np.ndarray) -> LogRank:
    """The k-sample log-rank test. `groups` is rows x samples, from 0, with -1 for a sample left out."""
    risk_sets = _RiskSets(endpoint)
    groups = risk_sets.arranged(groups)
    members = groups[:, :, None] == np.arange(groups.max(initial=0) + 1)
    at_risk, failing = risk_sets.at_risk(members), risk_sets.failing(members)  # times x rows x groups
    all_at_risk, all_failing = at_risk.sum(axis=2, keepdims=True), failing.sum(axis=2, keepdims=True)
    shares = at_risk / np.maximum(all_at_risk, 1)
    observed, expected = failing.sum(axis=0), (shares * all_failing).sum(axis=0)  # rows x groups

    # Of the multivariate hypergeometric distribution, summed over the times: rows x groups x groups.
    weighted = shares * (all_failing * (all_at_risk - all_failing) / np.maximum(all_at_risk - 1, 1))
    covariance = weighted.sum(axis=0)[:, :, None] * np.eye(members.shape[2])
    covariance -= weighted.transpose(1, 2, 0) @ shares.transpose(1, 0, 2)
    statistic, df = _chi_square(observed - expected, covariance)

    ratios = np.divide(observed, expected, out=np.full(expected.shape, -1.0), where=expected > 0)
    n, n_events = (groups >= 0).sum(axis=0), observed.sum(axis=1).astype(int)
    return LogRank(n, n_events, statistic, chdtrc(df, statistic), ratios.argmax(axis=1))


def worst_group(endpoint: Endpoint, groups: np.ndarray) -> tuple[LogRank, Cox]:
    """The log-rank test, and the worst group's hazard ratio, whose interval allows for that choice."""
    test = log_rank(endpoint, groups)
    is_worst = np.where(groups < 0, np.nan, groups == test.component[:, None])
    return test, cox(endpoint, is_worst, choices=int(groups.max(initial=0)) + 1)


def _chi_square(excess: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's quadratic form in the pseudo-inverse of its covariance, and that matrix's rank."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    positive = eigenvalues > 1e-9
    rotated = np.einsum("rg,rgd->rd", excess, eigenvectors)
    statistic = (rotated**2 / np.where(positive, eigenvalues, np.inf)).sum(axis=1)
    return np.where(positive.any(axis=1), statistic, np.nan), positive.sum(axis=1)


def cox(endpoint: Endpoint, scores: np.ndarray, choices: int = 1) -> Cox:
    """Cox's model with Efron's ties, for each row of `scores`: rows x samples, NaN for those left out.

    Where the score was picked among several `choices`, the interval is Bonferroni's for all of them.
    """
    risk_sets = _RiskSets(endpoint)
    scores = risk_sets.arranged(scores)
    used = ~np.isnan(scores)
    n = np.maximum(used.sum(axis=0), 1)
    centred = np.where(used, scores - np.nansum(scores, axis=0) / n, 0)
    spread = np.sqrt((centred**2).sum(axis=0) / n)
    spread[spread < 1e-12] = np.inf
    standard, tied = centred / spread, _efron_shares(risk_sets, used)

    beta = np.zeros(scores.shape[1])
    gradient, information = _derivatives(risk_sets, standard, used, tied, beta)
    p = chdtrc(1, gradient**2 / np.where(information > 1e-9, information, np.nan))

    # Newton-Raphson. A row that overshoots halves its step, and one that has converged moves no more.
    bounded = _has_maximum(risk_sets, standard, used)
    limit = np.where(bounded, MAX_STEP, 0)
    for _ in range(MAX_ITERATIONS):
        step = (gradient / np.maximum(information, 1e-12)).clip(-limit, limit)
        beta += step
        limit[abs(step) <= TOLERANCE] = 0
        if not limit.any():
            break
        gradient, information = np.where(
            limit > 0, _derivatives(risk_sets, standard, used, tied, beta), (gradient, information)
        )
        limit = np.where(gradient * step < 0, np.minimum(limit, abs(step) / 2), limit)

    margin = ndtri(1 - 0.025 / choices) / np.sqrt(np.where(bounded, information, np.nan))
    ratio, low, high = (np.exp((beta + side * margin) / spread) for side in (0, -1, 1))
    return Cox(ratio, low, high, p)


def _efron_shares(risk_sets: _RiskSets, used: np.ndarray) -> np.ndarray:
    """Events x rows: the share of the events tied with it that Efron's rule takes to have gone before."""
    counted = used[risk_sets.events]
    before = np.cumsum(counted, axis=0) - counted
    at = risk_sets.time_of_event
    return counted * (before - before[risk_sets.firsts][at]) / np.maximum(risk_sets.failing(used), 1)[at]


def _derivatives(
    risk_sets: _RiskSets, scores: np.ndarray, used: np.ndarray, tied: np.ndarray, beta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's gradient and information of the log partial likelihood. `scores` is samples x rows."""
    hazards, at = used * np.exp(np.clip(scores * beta, -300, 300)), risk_sets.time_of_event
    total, first, second = (
        risk_sets.at_risk(values)[at] - tied * risk_sets.failing(values)[at]
        for values in (hazards, hazards * scores, hazards * scores**2)
    )
    total = np.where(used[risk_sets.events], total, np.inf)
    mean = first / total
    return (scores[risk_sets.events] - mean).sum(axis=0), (second / total - mean**2).sum(axis=0)


def _has_maximum(risk_sets: _RiskSets, scores: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Whether some event came beside a higher score at risk, and some beside a lower one."""
    last = risk_sets.ends[risk_sets.time_of_event] - 1
    own = np.where(used, scores, np.nan)
    highest, lowest = (extreme.accumulate(own, axis=0)[last] for extreme in (np.fmax, np.fmin))
    return np.all(
        [(own[risk_sets.events] < highest).any(axis=0), (own[risk_sets.events] > lowest).any(axis=0)], 0
    )
