"""Is an interaction gone, given another CpG of the gene, its copy number, or dilution?

Least squares picks the likeliest candidate, and the test for contexts is then repeated with that candidate
in its model. That test already allows for the context's own level and for the hidden factors.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from catcore.analyses.explanations.candidates import (
    CHANCE,
    CONTEXT_LEVEL,
    HALF,
    MIN_KNOWN_SHARE,
    NEARLY_ALL,
    SCALE_THE_SLOPE,
    TRACE,
)
from catcore.analyses.explanations.dilution import soft_floors
from catcore.analyses.explanations.terms import X, curve_terms, methylation_terms
from catcore.stats.bases import orthonormal
from catcore.stats.correlation import standardised
from catcore.stats.interaction import Adjustment, slope_test
from catcore.stats.variable import Variable

_MIN_SHRINKAGE = 0.3  # of the change of slope, by least squares, for a candidate to be worth the full test
_MIN_FLOOR_CONTRAST = 0.5  # an interaction is weak evidence and easily lost, so its floor must be plain
_MAX_LEFT_BY_FLOOR = 2 / 3  # of the chi-squared


class Interactions(NamedTuple):
    """Arrays of interactions x samples, and then one entry for each interaction."""

    x: np.ndarray
    y: np.ndarray
    p: np.ndarray
    contexts: Sequence[Variable]
    adjustments: Sequence[Adjustment]


def explain(
    found: Interactions,
    candidates: Iterable[tuple[list[Variable], np.ndarray]],
    dilution: Sequence[Variable] = (),
) -> list[Variable | None]:
    """What explains each interaction, if anything. Its candidates come with their standardised values."""
    fits = _least_squares(found, dilution)
    likeliest = {row: one for row, one in enumerate(prescreen(fits, candidates)) if one}
    explained = _gone(found, likeliest)
    explained |= _gone_with_soft_floor(found, {row: fit for row, fit in fits.items() if row not in explained})
    return [explained.get(row) for row in range(len(found.x))]


def prescreen(
    fits: dict[int, "_LeastSquares"], candidates: Iterable[tuple[list[Variable], np.ndarray]]
) -> list[Variable | None]:
    """For each, the candidate that matters most beside the change of slope, of those that shrink it."""
    likeliest = []
    for row, (members, lines) in enumerate(candidates):
        scaling = [place for place, one in enumerate(members) if one.kind in SCALE_THE_SLOPE]
        terms, owners = np.vstack([lines, lines[scaling] * fits[row].x]), [*range(len(members)), *scaling]
        likely = (members[owners[term]] for term in _likely_terms(terms, fits[row]))
        likeliest.append(next((one for one in likely if one.known.mean() >= MIN_KNOWN_SHARE), None))
    return likeliest


class _LeastSquares(NamedTuple):
    """One interaction's fit. `basis` is orthonormal: the null model, the change of slope, the residual."""

    x: np.ndarray  # standardised
    basis: np.ndarray  # terms x samples
    change: np.ndarray  # expression along each term of the change of slope
    noise: float  # and along the residual
    additive: np.ndarray  # the null model's fitted values
    floor: Variable | None  # the measure of dilution that shows a soft floor


def _least_squares(found: Interactions, dilution: Sequence[Variable]) -> dict[int, _LeastSquares]:
    fits: dict[int, _LeastSquares] = {}
    for rows, context, adjustment in _alike(found, np.arange(len(found.x))):
        used = np.isfinite(found.x[rows] + found.y[rows]) & context.known
        used &= np.isfinite(adjustment.levels).all(axis=1)
        methylation = methylation_terms(found.x[rows], used)
        x, y = methylation[:, [X]], standardised(np.where(used, found.y[rows], np.nan))[:, None]
        shifts = np.nan_to_num(np.vstack([context.level_terms, adjustment.levels.T])).astype(np.float32)
        changes = x * context.slope_terms[context.levels is not None :]
        basis = orthonormal(np.concatenate([methylation, shifts * used[:, None], changes, y], axis=1))
        along, n_null = y @ basis.mT, basis.shape[1] - changes.shape[1] - 1
        additive = (along[:, :, :n_null] @ basis[:, :n_null])[:, 0]
        floors = soft_floors(found.y[rows], methylation, dilution, _MIN_FLOOR_CONTRAST)
        for place, row in enumerate(rows.tolist()):
            change, noise = along[place, 0, n_null:-1], along[place, 0, -1]
            fits[row] = _LeastSquares(
                x[place, 0], basis[place], change, noise, additive[place], floors.get(place)
            )
    return fits


def _likely_terms(terms: np.ndarray, fit: _LeastSquares) -> np.ndarray:
    """Best first, by partial regression (Frisch-Waugh) on the change of slope and one term at a time."""
    used = np.sign(fit.basis[0])
    products, squares = terms @ fit.basis.T, np.square(terms) @ used
    beyond = np.maximum(squares - np.square(products[:, :-1]).sum(axis=1), 0.01 * squares + 1e-6)
    evidence = used.sum() * products[:, -1] ** 2 / beyond
    coefficients = products[:, -1] * fit.noise / beyond
    taken = coefficients * (products[:, -1 - len(fit.change) : -1] @ fit.change)
    likely = np.flatnonzero(taken > _MIN_SHRINKAGE * fit.change @ fit.change)
    likely = likely[chdtrc(1, evidence[likely]) * len(terms) < CHANCE]
    return likely[np.argsort(-evidence[likely], kind="stable")]


def _alike(found: Interactions, rows: np.ndarray) -> Iterator[tuple[np.ndarray, Variable, Adjustment]]:
    """The places among `rows` of those that share their context and their adjustment."""
    alike = defaultdict(list)
    for place, row in enumerate(rows.tolist()):
        alike[id(found.contexts[row]), id(found.adjustments[row])].append(place)
    for places in alike.values():
        yield np.array(places), found.contexts[rows[places[0]]], found.adjustments[rows[places[0]]]


def _gone(found: Interactions, candidates: dict[int, Variable]) -> dict[int, Variable]:
    """Of these rows, those whose change of slope is gone once their candidate is in the model."""
    rows = np.array([row for row in candidates if found.p[row] <= CONTEXT_LEVEL], int)
    if not len(rows):
        return {}
    values = np.array([candidates[row].values for row in rows])
    scaling = np.array([candidates[row].kind in SCALE_THE_SLOPE for row in rows])
    turn = standardised(values) * standardised(found.x[rows]) * scaling[:, None]
    before, after = _retest(found, rows, values, np.concatenate([curve_terms(values), turn[:, None]], axis=1))
    was, left = chdtri(1, before), chdtri(1, after)
    halved = left < HALF**2 * was  # the size of the change, of which a chi-squared is the square
    gone = (before <= CONTEXT_LEVEL) & halved & ((after > CONTEXT_LEVEL) | (left < TRACE * was))
    return {row: candidates[row] for row in rows[gone].tolist()}


def _gone_with_soft_floor(found: Interactions, fits: dict[int, _LeastSquares]) -> dict[int, Variable]:
    """Near a floor every slope is flat, so whatever lowers the gene's level seems to change its slope.

    Tukey's term for non-additivity, the square of the fitted values, allows for that.
    """
    measures = {row: fit.floor for row, fit in fits.items() if fit.floor}
    if not measures:
        return {}
    rows, values = np.array(list(measures)), np.array([one.values for one in measures.values()])
    content, x = standardised(values), np.array([fits[row].x for row in rows])
    fitted = np.array([fits[row].additive for row in rows])
    terms = np.stack([content, content * content, content * x, content * fitted, fitted * fitted], axis=1)
    before, after = _retest(found, rows, values, terms)
    gone = (after > CONTEXT_LEVEL) & (chdtri(1, after) < _MAX_LEFT_BY_FLOOR * chdtri(1, before))
    return {row: measures[row] for row in rows[gone].tolist()}


def _retest(
    found: Interactions, rows: np.ndarray, values: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The p of these rows without and with further `terms`, over the samples that have `values`."""
    x, y = found.x[rows], found.y[rows]
    known = np.isfinite(values + x + y)
    # Fewer samples alone would weaken the evidence, so it is then weighed afresh without the terms.
    fewer = known.sum(axis=1) < NEARLY_ALL * np.isfinite(x + y).sum(axis=1)
    x, before, after = np.where(known, x, np.nan), found.p[rows], np.empty(len(rows))
    for places, context, adjustment in _alike(found, rows):
        after[places] = slope_test(x[places], y[places], context, adjustment, terms[places]).p
        if len(again := places[fewer[places]]):
            before[again] = slope_test(x[again], y[again], context, adjustment).p
    return before, after
