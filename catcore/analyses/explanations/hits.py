"""Are a hit's subgroups gone, given a candidate?

A pre-screen by score statistics picks a few candidates for each hit. Each gets a likelihood-ratio test of
two slopes against one, with the candidate in both mixtures. All evidence is twice a log likelihood ratio.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from catcore.analyses.explanations.candidates import (
    CHANCE,
    CONTEXT_LEVEL,
    CPG,
    FACTOR,
    HALF,
    MIN_KNOWN_SHARE,
    NEARLY_ALL,
    PHENOTYPE,
    SCALE_THE_SLOPE,
    TRACE,
    CandidateTerms,
)
from catcore.analyses.explanations.dilution import soft_floors
from catcore.analyses.explanations.terms import (
    CURVE,
    N_TERMS,
    ONE,
    OWN,
    TURNS,
    X,
    curve_terms,
    level_terms,
    merged_levels,
    methylation_terms,
    part_of_covariates,
    unit_residuals,
)
from catcore.stats.floor import Floor, find_floor
from catcore.stats.interaction import Adjustment, slope_test
from catcore.stats.mixture import likelihood
from catcore.stats.mixture.likelihood import GAP, GAP_SLOPE, INTERCEPT, LOG_SIGMA, ODDS, SECOND_SHARE, SLOPE
from catcore.stats.mixture.regressions import Free, RowFits, Rows, fit, least_squares_start
from catcore.stats.variable import Variable

MAX_CANDIDATES_PER_HIT = 3
WEAKEST_HIT = 15.0  # about the least het_statistic of a screen's hits
MAX_SHARE_LEFT = 0.2  # of a strong hit's evidence, since a curve in the true cause is never quite right
# To take over the subgroups' work, a candidate needs more evidence than they have. Its own is a sum of
# squares, which cannot grow without limit, so this much for each sample is always enough.
_MIN_EVIDENCE_RATIO, _AMPLE_EVIDENCE_PER_SAMPLE = 2.0, 0.4
_FACTOR_WEIGHT = 0.5  # a factor mostly echoes something measured, which is the more useful answer
_MAX_RESIDUAL_SDS = 3.0
_COULD_BE_CONTEXTS = (PHENOTYPE, FACTOR)

# One response to methylation, with noise of any shape: two components with one slope.
COMMON: Free = [INTERCEPT, SLOPE, LOG_SIGMA, GAP, ODDS, likelihood.LOG_RATIO, likelihood.DROPOUT]
COMMON += map(likelihood.mean_term, CURVE)
# What is added to it: slopes that differ, the candidate's level and spread, and a slope that follows it.
SUBGROUPS: Free = [GAP_SLOPE]
CANDIDATE: Free = [*map(likelihood.mean_term, OWN), *map(likelihood.scale_term, OWN)]
FOLLOWING: Free = [*map(likelihood.mean_term, TURNS)]
NARROWING: Free = [likelihood.scale_term(X)]  # towards a soft floor


class Hits(NamedTuple):
    """Arrays of hits x samples, and then one entry for each hit."""

    x: np.ndarray
    y: np.ndarray
    adjusted: np.ndarray  # y less the covariates' part
    membership: np.ndarray  # -1 where the sample was not used
    statistic: np.ndarray  # het_statistic
    barred: Sequence[Container[str]]  # the names of candidates that may not explain it
    adjustments: Sequence[Adjustment]  # with which it is tested against a context
    covariates: np.ndarray | None = None  # samples x terms


class Hypothesis(NamedTuple):
    """That this candidate explains the hit in this row."""

    hit: int
    candidate: Variable
    soft_floor: bool = False  # other cells' own expression sets a floor, which narrows the spread near it


def explain(
    hits: Hits,
    candidates: Iterable[Sequence[CandidateTerms]],
    dilution: Sequence[Variable] = (),
) -> list[Variable | None]:
    """What explains each hit, if anything: the likeliest of its candidates that removes the subgroups.

    A context is no alternative explanation.
    """
    # A mere trace of a change of slope cannot be what the subgroups are.
    context_level = chdtrc(1, TRACE * hits.statistic).clip(max=CONTEXT_LEVEL)
    explanations: list[Variable | None] = [None] * len(hits.x)
    methylation = methylation_terms(hits.x, hits.membership >= 0)
    waiting = prescreen(hits, methylation, candidates)
    for hit, measure in soft_floors(hits.adjusted, methylation, dilution).items():
        if measure.name not in hits.barred[hit]:
            waiting[hit].append(Hypothesis(hit, measure, soft_floor=True))
    floor = find_floor(np.where(hits.membership >= 0, hits.y, np.nan))  # adjustment would break its ties
    while hypotheses := [own.pop(0) for own in waiting if own]:
        upheld = _upheld(hits, floor, hypotheses)
        for (hit, candidate, _), p in zip(upheld, _interaction_p(hits, upheld), strict=True):
            if p <= context_level[hit]:
                # The subgroups are this context. Other phenotypes and factors could only echo it.
                waiting[hit] = [one for one in waiting[hit] if one.candidate.kind not in _COULD_BE_CONTEXTS]
            else:
                explanations[hit], waiting[hit] = candidate, []
    return explanations


def prescreen(
    hits: Hits, methylation: np.ndarray, candidates: Iterable[Sequence[CandidateTerms]]
) -> list[list[Hypothesis]]:
    """For each hit, the candidates that best predict its residuals, their size or their trend; best first."""
    used = hits.membership >= 0
    targets = _residual_features(methylation, hits.adjusted, used)
    needed = np.minimum(_MIN_EVIDENCE_RATIO * hits.statistic, _AMPLE_EVIDENCE_PER_SAMPLE * used.sum(axis=1))
    against, hypotheses = np.concatenate([methylation, targets], axis=1), []
    for hit, parts in enumerate(candidates):
        members = [member for part in parts for member in part.members]
        scores, degrees = np.hstack([_score_statistics(part, against[hit]) for part in parts])
        evidence = scores - degrees
        likely = np.flatnonzero(evidence > needed[hit])
        # Bonferroni: among many candidates, one would weaken a weak hit by chance.
        likely = likely[chdtrc(degrees[likely], scores[likely]) * len(members) < CHANCE]
        rank = evidence[likely] * [_FACTOR_WEIGHT if members[place].kind == FACTOR else 1 for place in likely]
        allowed = (
            Hypothesis(hit, one)
            for one in (members[place] for place in likely[np.argsort(-rank, kind="stable")])
            if one.name not in hits.barred[hit] and one.known[used[hit]].mean() >= MIN_KNOWN_SHARE
        )
        hypotheses.append(list(islice(allowed, MAX_CANDIDATES_PER_HIT)))
    return hypotheses


def _residual_features(methylation: np.ndarray, y: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Hits x 3 x samples: the residuals about a curve in methylation, their size, and their trend."""
    residuals = unit_residuals(methylation, y, used).clip(-_MAX_RESIDUAL_SDS, _MAX_RESIDUAL_SDS)
    features = (residuals, np.abs(residuals), residuals * methylation[:, X])
    return np.stack([unit_residuals(methylation, feature, used) for feature in features], axis=1)


def _score_statistics(candidates: CandidateTerms, against: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Roughly each candidate's chi-squared beyond methylation, and its degrees of freedom.

    `against` has one hit's terms of methylation, and then its targets.
    """
    terms, used = candidates.terms, against[ONE]
    squares, products = np.square(terms) @ used, np.square(terms @ against.T)
    beyond = squares - products[:, : CURVE.stop].sum(axis=1) / used.sum()
    # The pair's own CpG has nothing beyond itself.
    by_term = products[:, CURVE.stop :].sum(axis=1) / np.maximum(beyond, 0.01 * squares + 1e-6)
    return np.bincount(candidates.owners, by_term), (len(against) - CURVE.stop) * np.bincount(
        candidates.owners
    )


def _upheld(hits: Hits, floor: Floor, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
    """Those whose candidate removes the subgroups."""
    upheld, alike = [], defaultdict(list)
    for one in hypotheses:
        alike[one.candidate.kind in SCALE_THE_SLOPE, one.soft_floor].append(one)
    for (scales, soft_floor), batch in alike.items():
        rows = _regressions(hits, floor, batch)
        given = COMMON + CANDIDATE + FOLLOWING * scales + NARROWING * soft_floor
        upheld += [batch[place] for place in _subgroups_gone(hits, batch, rows, given)]
    return upheld


def _regressions(hits: Hits, floor: Floor, hypotheses: list[Hypothesis]) -> Rows:
    """Each one's design, over the samples that have its candidate."""
    of = np.array([one.hit for one in hypotheses])
    kinds = np.array([one.candidate.kind for one in hypotheses])
    values = np.array([one.candidate.values for one in hypotheses], float)
    used = (hits.membership[of] >= 0) & np.isfinite(values)
    values[~used] = np.nan
    methylation = methylation_terms(hits.x[of], used)
    residuals = unit_residuals(methylation[:, : X + 1], hits.adjusted[of] + floor.headroom[of], used)

    own = curve_terms(values)
    turns = own * methylation[:, [X]]
    turns[~np.isin(kinds, SCALE_THE_SLOPE), 1:] = 0
    if len(categories := np.flatnonzero([one.candidate.levels is not None for one in hypotheses])):
        codes = [merged_levels(values[row], residuals[row]) for row in categories]
        own[categories] = level_terms(np.array(codes), N_TERMS)
    # Expression has lost what goes with the covariates, so the candidate must lose it too.
    if hits.covariates is not None:
        own -= part_of_covariates(own, methylation, np.nan_to_num(hits.covariates).T * used[:, None])
    # A neighbour's spread must not stand in for methylation's own, which is what a fan looks like.
    shared = own @ methylation.mT / used.sum(axis=1, dtype=np.float32)[:, None, None]
    own[kinds == CPG] -= (shared @ methylation)[kinds == CPG]
    design = np.concatenate([methylation, own, turns], axis=1)
    return Rows(design, residuals, used.astype(np.float32), floor.samples[of] & used)


def _subgroups_gone(hits: Hits, hypotheses: list[Hypothesis], rows: Rows, given: Free) -> np.ndarray:
    """The places of those that pass each check below. A check fits only those that are left."""
    of = np.array([one.hit for one in hypotheses])
    statistic, membership = hits.statistic[of], hits.membership[of]
    # Evidence that slopes differ is gone if it is no hit's or little of what it was, and has also halved.
    allowed = np.minimum(np.maximum(WEAKEST_HIT, MAX_SHARE_LEFT * statistic), HALF * statistic)
    one_slope = _fit_common(rows, given)
    bar = one_slope.score + allowed

    # Two slopes must stay under the bar, from the reported subgroups and from lines turned apart.
    two_slopes = _fit_reported(rows, given + SUBGROUPS, membership, bar).score
    left = np.flatnonzero(two_slopes < bar)
    # A CpG that only marks the subgroups hides them from a mixture, which must guess who is in them.
    cpgs = left[np.array([hypotheses[place].candidate.kind == CPG for place in left], bool)]
    marked = fit(rows.take(cpgs), given + FOLLOWING[:1], one_slope.coefficients[cpgs], bar[cpgs]).score
    left = np.setdiff1d(left, cpgs[marked >= bar[cpgs]])
    opened = _score_opened(rows.take(left), given + SUBGROUPS, one_slope.take(left), bar[left])
    two_slopes[left] = np.maximum(two_slopes[left], opened)
    left = left[two_slopes[left] < bar[left]]
    if not len(left):
        return left

    no_candidate = rows._replace(design=rows.design[:, : CURVE.stop]).take(left)
    with_subgroups = _fit_reported(no_candidate, COMMON + SUBGROUPS, membership[left]).score
    without = _fit_common(no_candidate, COMMON).score
    # Any further terms blur a weak hit. The candidate must describe the samples better than the subgroups do.
    gain = one_slope.score[left] - np.maximum(with_subgroups, without)
    better = gain > chdtri(len(given) - len(COMMON), CHANCE)
    # The samples without a value may have been the subgroup, and then there was nothing to remove.
    whole = no_candidate.used.sum(axis=1) >= NEARLY_ALL * (membership[left] >= 0).sum(axis=1)
    needed = np.maximum((two_slopes - one_slope.score) / HALF, allowed)[left]
    return left[better & (whole | (with_subgroups - without >= needed))]


def _interaction_p(hits: Hits, hypotheses: list[Hypothesis]) -> np.ndarray:
    """Whether the slope changes with each one's phenotype or factor, by the test for contexts; else 1."""
    p, alike = np.ones(len(hypotheses)), defaultdict(list)
    for place, (hit, candidate, _) in enumerate(hypotheses):
        if candidate.kind in _COULD_BE_CONTEXTS:
            alike[id(candidate), id(hits.adjustments[hit])].append(place)
    for places in alike.values():
        (first, candidate, _), of = hypotheses[places[0]], [hypotheses[place].hit for place in places]
        p[places] = slope_test(hits.x[of], hits.y[of], candidate, hits.adjustments[first]).p
    return p


def _fit_common(rows: Rows, free: Free) -> RowFits:
    """From least squares, with the smaller component on the side to which the noise is skewed."""
    start, noise = least_squares_start(rows, free)
    side = np.where((noise * np.abs(noise)).sum(axis=1) < 0, -1, 1)
    start[:, GAP] = 1.4 * side * np.exp(start[:, LOG_SIGMA])
    start[:, LOG_SIGMA] -= 0.25
    start[:, ODDS] = -1.0
    return fit(rows, free, start)


def _fit_reported(
    rows: Rows, free: Free, membership: np.ndarray, enough: np.ndarray | float = np.inf
) -> RowFits:
    """From the reported subgroups: the one whose slope stands out most, against the others."""
    groups = (membership[:, None] == np.arange(membership.max() + 1)[:, None]) * rows.used[:, None]
    x, sizes = rows.design[:, [X]], groups.sum(axis=2, keepdims=True) + 1e-6
    centred = groups * (x - (groups * x).sum(axis=2, keepdims=True) / sizes)
    trends = (centred @ rows.residual[:, :, None])[:, :, 0] ** 2 / ((centred * centred).sum(axis=2) + 1e-6)
    second = groups[np.arange(len(groups)), trends.argmax(axis=1)]
    return fit(rows, free, least_squares_start(rows, free, second)[0], enough)


def _score_opened(rows: Rows, free: Free, common: RowFits, enough: np.ndarray) -> np.ndarray:
    """From the fit with a common slope, with its lines turned apart either way."""
    scores = []
    for turn in (0.8, -0.8):
        start = common.coefficients.copy()
        start[:, GAP_SLOPE] = turn * np.exp(start[:, LOG_SIGMA])
        weight = 1 / (1 + np.exp(-start[:, ODDS]))
        start[:, SLOPE] -= (weight - 1 + SECOND_SHARE) * start[:, GAP_SLOPE]  # keeps the mean slope
        scores.append(fit(rows, free, start, enough).score)
    return np.maximum(*scores)
