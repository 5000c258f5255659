"""Is an interaction gone, given another CpG of the gene or its copy number?

Least squares picks the likeliest candidate, and the test for contexts is then repeated with that candidate
in its model. That test already allows for the context's own level and for the hidden factors.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from catcore.analyses.explanations.candidates import (
    CHANCE,
    CONTEXT_LEVEL,
    COPY_NUMBER,
    HALF,
    MIN_KNOWN_SHARE,
    NEARLY_ALL,
    TRACE,
)
from catcore.analyses.explanations.terms import X, curve_terms, methylation_terms, standardised
from catcore.stats.bases import orthonormal
from catcore.stats.interaction import Adjustment, slope_test
from catcore.stats.variable import Variable

_MIN_SHRINKAGE = 0.3  # of the change of slope, by least squares, for a candidate to be worth the full test


class Interactions(NamedTuple):
    """Arrays of interactions x samples, and then one entry for each interaction."""

    x: np.ndarray
    y: np.ndarray
    p: np.ndarray
    slopes: Sequence[np.ndarray]  # at each level of its context
    contexts: Sequence[Variable]
    adjustments: Sequence[Adjustment]


def explain(found: Interactions, candidates: Iterable[list[Variable]]) -> list[Variable | None]:
    """What explains each interaction, if anything. Those of one gene should share their list."""
    likeliest = prescreen(found, candidates)
    rows = np.flatnonzero([one is not None for one in likeliest])
    gone = set(rows[_gone(found, rows, [one for one in likeliest if one])].tolist()) if len(rows) else ()
    return [one if row in gone else None for row, one in enumerate(likeliest)]


def prescreen(found: Interactions, candidates: Iterable[list[Variable]]) -> list[Variable | None]:
    """For each, the candidate that matters most beside the change of slope, of those that shrink it."""
    bases, x, y = _bases(found)
    likeliest, previous = [], None
    for row, own in enumerate(candidates):
        if own is not previous:
            values = np.array([one.values for one in own]).reshape(-1, x.shape[1])
            known = np.isfinite(values).mean(axis=1) >= MIN_KNOWN_SHARE
            previous, usable, lines = own, list(compress(own, known)), standardised(values[known])
        # The slope may follow copy number, as for hits.
        scaling = [place for place, one in enumerate(usable) if one.kind == COPY_NUMBER]
        terms, owners = np.vstack([lines, lines[scaling] * x[row]]), [*range(len(usable)), *scaling]
        best = _likeliest_term(terms, bases[row], y[row]) if usable else None
        likeliest.append(None if best is None else usable[owners[best]])
    return likeliest


def _bases(found: Interactions) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Interactions x terms x samples, orthonormal: the null model, the change of slope, the residual.

    Also methylation and expression, standardised over the samples that were tested.
    """
    tested_with = list(zip(found.contexts, found.adjustments, strict=True))
    complete = [context.known & np.isfinite(by.levels).all(axis=1) for context, by in tested_with]
    used = np.isfinite(found.x + found.y) & complete
    methylation, y = methylation_terms(found.x, used), standardised(np.where(used, found.y, np.nan))
    n_shifts = max(len(context.level_terms) + by.levels.shape[1] for context, by in tested_with)
    design = np.zeros((len(y), methylation.shape[1] + n_shifts + 2, y.shape[1]), np.float32)
    for row, (context, by) in enumerate(tested_with):
        terms = np.vstack([methylation[row], context.level_terms, by.levels.T])
        design[row, : len(terms)] = terms
        design[row, -2] = _slope_change(context, found.slopes[row]) * methylation[row, X]
    design[:, -1] = y
    return orthonormal(np.where(used[:, None], design, 0)), methylation[:, X], y


def _slope_change(context: Variable, slopes: np.ndarray) -> np.ndarray:
    """How each sample's slope departs from the mean, up to a factor."""
    if context.levels is None:
        return context.slope_terms[0]
    known = np.isfinite(slopes)
    return np.where(known, slopes - slopes[known].sum() / max(known.sum(), 1), 0) @ context.groups


def _likeliest_term(terms: np.ndarray, basis: np.ndarray, y: np.ndarray) -> int | None:
    """By partial regression (Frisch-Waugh), with the change of slope and one of the terms in the model."""
    used, (change, noise) = basis[0] != 0, basis[-2:] @ y
    products, squares = terms @ basis.T, np.square(terms) @ used
    beyond = np.maximum(squares - np.square(products[:, :-1]).sum(axis=1), 0.01 * squares + 1e-6)
    evidence = used.sum() * products[:, -1] ** 2 / beyond
    shrinkage = products[:, -2] * products[:, -1] * noise / beyond
    likely = (shrinkage * change > _MIN_SHRINKAGE * change**2) & (evidence > chdtri(1, CHANCE / len(terms)))
    return int(np.argmax(evidence * likely)) if likely.any() else None


def _gone(found: Interactions, rows: np.ndarray, candidates: list[Variable]) -> np.ndarray:
    """Whether the change of slope in each of these rows is gone, once its candidate is in the model."""
    x, y, values = found.x[rows], found.y[rows], np.array([one.values for one in candidates])
    scaling = np.array([one.kind == COPY_NUMBER for one in candidates])
    turn = standardised(values) * standardised(x) * scaling[:, None]
    terms = np.concatenate([curve_terms(values), turn[:, None]], axis=1)
    known = np.isfinite(values + x + y)
    # Fewer samples alone would weaken the evidence, so it is then weighed afresh without the candidate.
    fewer = known.sum(axis=1) < NEARLY_ALL * np.isfinite(x + y).sum(axis=1)
    x, before, after = np.where(known, x, np.nan), found.p[rows], np.empty(len(rows))
    alike = defaultdict(list)
    for place, row in enumerate(rows):
        alike[id(found.contexts[row]), id(found.adjustments[row])].append(place)
    for places in map(np.array, alike.values()):
        context, adjustment = found.contexts[rows[places[0]]], found.adjustments[rows[places[0]]]
        after[places] = slope_test(x[places], y[places], context, adjustment, terms[places]).p
        if len(again := places[fewer[places]]):
            before[again] = slope_test(x[again], y[again], context, adjustment).p
    was, left = chdtri(1, before), chdtri(1, after)
    halved = left < HALF**2 * was  # the size of the change, of which a chi-squared is the square
    return (before <= CONTEXT_LEVEL) & halved & ((after > CONTEXT_LEVEL) | (left < TRACE * was))
