"""Dilution: a sample is tumour mixed with other cells, which changes slopes with no change in regulation.

The mixture is measured by a purity column, by an estimate from methylation, and by any context that turns
out to be the share of some other kind of cell. Each is then a candidate like any other.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import bdtrc, betainc, chdtri

from catcore.analyses.explanations.terms import ONE, unit_residuals
from catcore.data.phenotypes.names import words
from catcore.stats.correlation import standardised
from catcore.stats.variable import Variable

ESTIMATE = "tumour_content"
MIN_ESTIMATE_R2 = 0.25  # of methylation's dispersion that the expression factors must predict
MIN_AGREEMENT = 0.4  # the correlation of the estimates from the least and the most methylated CpGs
SAME_R, RELATED_R = 0.75, 0.25  # correlations of a context with the tumour content
MIN_EVIDENCE = 0.9  # that correlation, plus the share of its genes that it steepens, less that it flattens
MIN_FLOOR_R = 0.3
_CHANCE = 0.001

_TUMOUR = "(tumou?r|cancer|neoplastic|malignant)"
_PURITY = re.compile(
    rf"\b(purity|cellularity|^cpe$|{_TUMOUR} (cells? |dna )?(content|fraction|percent(age)?|proportion)|"
    rf"(percent(age)?|pct|fraction)( of)? {_TUMOUR}( cells?| nuclei)?$|{_TUMOUR} nuclei)\b"
)


def is_purity(variable: Variable) -> bool:
    return variable.levels is None and bool(_PURITY.search(words(variable.name)))


def estimate_content(
    methylation: np.ndarray, methylation_factors: np.ndarray, expression_factors: np.ndarray
) -> np.ndarray | None:
    """A score that rises with each sample's share of tumour, or None if the data show none.

    Tumours differ from each other and their normal cells do not, so a pure sample's CpGs lie far from what
    the factors predict. So do a poor array's, so only what expression predicts of that dispersion is kept.
    `methylation` is CpGs x samples, and the factors are samples x factors.
    """
    n, n_factors = expression_factors.shape
    if not n_factors or not methylation_factors.shape[1]:
        return None
    values = standardised(methylation).T
    sizes = np.abs(values - _fitted(methylation_factors, values)).T
    sizes = standardised(np.where(np.isfinite(methylation), sizes, np.nan))
    dispersion = sizes.mean(axis=0, dtype=float)
    estimate = _fitted(expression_factors, dispersion)
    r2 = estimate.var() / max(dispersion.var(), 1e-12)
    p = betainc((n - n_factors - 1) / 2, n_factors / 2, 1 - r2)  # the F test
    if r2 < MIN_ESTIMATE_R2 or p > _CHANCE:
        return None
    # A mixture narrows CpGs of every kind. A hypermethylated subtype widens only the unmethylated ones.
    low, _, high = np.array_split(np.argsort(np.nanmean(methylation, axis=1), kind="stable"), 3)
    agreement = np.corrcoef([_fitted(expression_factors, sizes[rows].mean(axis=0)) for rows in (low, high)])
    return estimate / estimate.std() if agreement[0, 1] >= MIN_AGREEMENT else None


def _fitted(factors: np.ndarray, values: np.ndarray) -> np.ndarray:
    basis = np.linalg.qr(factors)[0]
    return basis @ (basis.T @ values)


def is_confirmed(estimate: Variable, columns: Sequence[Variable]) -> bool:
    """An estimate that goes with no measured purity is something else."""
    return not columns or any(correlation(estimate, column) >= RELATED_R for column in columns)


def is_dilution(context: Variable, contents: Sequence[Variable], slopes: Callable[[], np.ndarray]) -> bool:
    """Whether a number is the tumour content, or goes with it and just steepens its pairs where that is high.

    `slopes` gives those pairs' slopes at its low and its high side: pairs x 2, one pair a gene.
    """
    r = max((correlation(context, content) for content in contents), key=abs, default=0)
    if not RELATED_R <= abs(r) < SAME_R:
        return abs(r) >= SAME_R
    steepening = np.sign(r) * np.diff(np.abs(slopes()), axis=1)
    n_steeper, n = int((steepening > 0).sum()), int(np.isfinite(steepening).sum())
    is_chance = not n_steeper or bdtrc(n_steeper - 1, n, 0.5) > 0.05  # the sign test
    return not is_chance and abs(r) + 2 * n_steeper / n - 1 >= MIN_EVIDENCE


def soft_floors(
    y: np.ndarray, methylation: np.ndarray, measures: Sequence[Variable], contrast: float = 0
) -> dict[int, Variable]:
    """The rows of expression under which other cells set a floor, each with the measure that shows it best.

    The lower half of such a gene's values follows the measure at equal methylation, and by a correlation
    of `contrast` more than the upper half does.
    """
    if not measures:
        return {}
    used = methylation[:, ONE] > 0
    y, n = np.where(used, y, np.nan), used.sum(axis=1, keepdims=True)
    lower = y <= np.take_along_axis(np.sort(y, axis=1), (n - 1) // 2, axis=1)
    halves = lower, used & ~lower
    levels = [
        standardised(np.where(half, y, np.nan)) / half.sum(axis=1, keepdims=True).clip(1) for half in halves
    ]
    r = np.empty((2, len(measures), len(y)))
    for place, measure in enumerate(measures):
        own = unit_residuals(methylation, measure.standardised.astype(np.float32), used)
        for side, half in enumerate(halves):
            r[side, place] = (standardised(np.where(half & measure.known, own, np.nan)) * levels[side]).sum(
                axis=1
            )
    strength = np.abs(r[0]) * (np.sign(r[0]) * (r[0] - r[1]) >= contrast)
    clear = strength.max(axis=0) >= np.maximum(MIN_FLOOR_R, np.sqrt(chdtri(1, _CHANCE) / lower.sum(axis=1)))
    return {row: measures[strength[:, row].argmax()] for row in np.flatnonzero(clear).tolist()}


def correlation(first: Variable, second: Variable) -> float:
    """Over the samples that have both; 0 if those are under half."""
    both = first.known & second.known
    if both.mean() < 0.5:
        return 0.0
    scores = standardised(np.array([first.values[both], second.values[both]]))
    return float(np.mean(scores[0] * scores[1]))
