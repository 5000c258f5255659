"""Are a hit's subgroups gone, given a candidate? Models with and without subgroups both hold the candidate.

All evidence here is twice a log likelihood ratio.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import chdtrc, chdtri

from catcore.analyses.explanations.kinds import COPY_NUMBER, CPG, FACTOR, PHENOTYPE, Candidate
from catcore.analyses.explanations.mixture import Free, Rows, fit
from catcore.analyses.explanations.models import (
    CANDIDATE,
    COMMON,
    FOLLOWING,
    SUBGROUPS,
    fit_common,
    fit_reported,
    score_opened,
)
from catcore.analyses.explanations.terms import Candidates
from catcore.analyses.explanations.trials import (
    CHANCE,
    CURVE,
    MOST_TRIALS,
    Hits,
    Trial,
    censored,
    choose_trials,
    trial_rows,
)
from catcore.stats.interaction import slope_test
from catcore.stats.variable import Variable

# Evidence that slopes differ is gone if it is under LITTLE or a TRACE of what it was, and has also halved.
LITTLE = 15.0  # about what the weakest hit of a screen has
TRACE = 0.1
HALF = 0.5
CONTEXT_LEVEL = 0.01  # below this p, the slope follows a phenotype or factor
NEARLY_ALL = 0.95  # of the samples; with fewer, the evidence without the candidate is weighed afresh
_LEVELS = (PHENOTYPE, FACTOR)


def explain(hits: Hits, candidates: Iterable[Candidates], reported: float = 0) -> list[Candidate | None]:
    """What explains each hit, if anything. The likeliest candidate that removes the subgroups decides.

    `reported` is the largest p of the run's changes of slope. A context is never given as a duller reason.
    """
    # A mere trace of a change of slope cannot be what the subgroups are.
    context_level = chdtrc(1, TRACE * hits.statistic).clip(max=CONTEXT_LEVEL).clip(reported)
    reasons: list[Candidate | None] = [None] * len(hits.x)
    waiting, floors = choose_trials(hits, candidates), censored(hits)
    for _ in range(MOST_TRIALS):
        trials, removing = [own.pop(0) for own in waiting if own], []
        # Copy number scales what methylation can silence, so its models let the slope follow it.
        for dosage in (False, True):
            if batch := [trial for trial in trials if (trial.candidate.kind == COPY_NUMBER) == dosage]:
                rows = trial_rows(hits, *floors, batch)
                removing += _removing(hits, batch, rows, COMMON + CANDIDATE + FOLLOWING * dosage)
        for (hit, candidate), p in zip(removing, _context_p(hits, removing), strict=True):
            if p <= context_level[hit]:
                # The subgroups are this context. Other phenotypes and factors could only echo it.
                waiting[hit] = [trial for trial in waiting[hit] if trial.candidate.kind not in _LEVELS]
            else:
                reasons[hit], waiting[hit] = candidate, []
    return reasons


def _removing(hits: Hits, trials: list[Trial], rows: Rows, given: Free) -> list[Trial]:
    """The trials that pass each of the checks below. Each check fits only those that are left."""
    of = np.array([trial.hit for trial in trials])
    statistic, membership = hits.statistic[of], hits.membership[of]
    limit = np.minimum(np.maximum(LITTLE, TRACE * statistic), HALF * statistic)
    common = fit_common(rows, given)
    bar = common.score + limit

    best = fit_reported(rows, given + SUBGROUPS, membership, bar).score
    left = np.flatnonzero(best < bar)
    # A CpG that only marks the subgroups hides them from a mixture, which must guess who is in them.
    marks = left[[trials[place].candidate.kind == CPG for place in left]] if len(left) else left
    turned = fit(rows.take(marks), given + FOLLOWING[:1], common.coefficients[marks], bar[marks]).score
    left = np.setdiff1d(left, marks[turned >= bar[marks]])
    opened = score_opened(rows.take(left), given + SUBGROUPS, common.take(left), bar[left])
    best[left] = np.maximum(best[left], opened)
    left = left[best[left] < bar[left]]
    if not len(left):
        return []

    plain = rows._replace(design=rows.design[:, : CURVE.stop]).take(left)
    with_subgroups = fit_reported(plain, COMMON + SUBGROUPS, membership[left]).score
    without = fit_common(plain, COMMON).score
    # Any further terms blur a weak hit. The candidate must describe the samples better than the subgroups do.
    gain = common.score[left] - np.maximum(with_subgroups, without)
    better = gain > chdtri(len(given) - len(COMMON), CHANCE)
    # The samples without a value may have been the subgroup, and then there was nothing to remove.
    whole = plain.used.sum(axis=1) >= NEARLY_ALL * (membership[left] >= 0).sum(axis=1)
    removed = whole | (with_subgroups - without >= np.maximum((best - common.score) / HALF, limit)[left])
    return [trials[place] for place in left[better & removed]]


def _context_p(hits: Hits, trials: Sequence[Trial]) -> np.ndarray:
    """Whether the slope changes with each trial's phenotype or factor, by the test for contexts; else 1."""
    p, alike = np.ones(len(trials)), defaultdict(list)
    for place, (hit, candidate) in enumerate(trials):
        if candidate.kind in _LEVELS:
            alike[id(candidate), id(hits.adjustments[hit])].append(place)
    for places in alike.values():
        (first, candidate), of = trials[places[0]], [trials[place].hit for place in places]
        context = Variable(str(candidate.name), candidate.values, candidate.levels)
        p[places] = slope_test(hits.x[of], hits.y[of], context, hits.adjustments[first]).p
    return p
