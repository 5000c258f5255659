"""Model selection by penalised likelihood: do subgroups beat every competing model? If not, which wins?"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from catcore.stats.mixture import likelihood as place
from catcore.stats.mixture.models import FREE, ROW, SHAPES, ModelFits, smooth_name
from catcore.stats.mixture.scaled_pair import CURVE_TERMS, LEVEL, RESIDUAL, SPREAD, ScaledPair, X
from catcore.stats.mixture.subgroups import Subgroups, many_lines, two_lines

PENALTY = 3.0  # a parameter's cost against the subgroups; BIC's would hand crossing lines to `spread`
WAIST_PENALTY = 5.0  # variance that is least in the middle comes from crossing lines, and from little else
WAIST = 0.2  # by how much log sigma must rise towards both ends
LABEL_MARGIN = 2.0  # BIC points by which any other shape must beat the line
DISTINCT = 2.5  # two levels are subgroups, not skewed noise, when this many sigmas apart
MIN_LEVEL_SHARE = 0.08  # share of the samples; a level with fewer is the outliers of one line
FLOOR_SHARE = 0.1  # of the samples, for a detection floor to name the pair
CLEARANCE = 1.5  # in sigmas: how far a line must rise above a floor without ties for the same

_CHARGED = {shape.name: int(FREE[row].sum()) + shape.surcharge for row, shape in enumerate(SHAPES)}
_TWO_LINES_PARAMETERS = 8
_PARAMETERS_PER_LINE = 4


class Lead(NamedTuple):
    """Subgroups, and by how much they beat the best competitor in penalised 2 log likelihood."""

    margin: float
    subgroups: Subgroups


@cache
def _named(*patterns: str, ties: bool = False) -> tuple[str, ...]:
    """The models with these patterns. A floor with `ties` is censored in all, and leaves no soft floor."""
    return tuple(s.name for s in SHAPES if s.pattern in patterns and not (ties and s.pattern == "floor"))


def _competitors(pair: ScaledPair) -> tuple[str, ...]:
    return _named("line", "curved", "spread", "shifted", "floor", ties=pair.n_censored > 0)


def _scores(fitted: ModelFits, names: tuple[str, ...], penalty: float) -> dict[str, float]:
    fits = zip(names, fitted.logliks(names), strict=True)
    return {name: 2 * loglik - penalty * _CHARGED[name] for name, loglik in fits}


def _best(scores: dict[str, float]) -> str:
    return max(scores, key=scores.__getitem__)


def levels_apart(at: np.ndarray) -> float:
    """The gap between two components, in their root mean square sigma (Ashman's D)."""
    sigma = math.exp(at[place.LOG_SIGMA]) * math.sqrt(math.cosh(at[place.LOG_RATIO]))
    return abs(float(at[place.GAP])) / sigma


def _has_waist(at: np.ndarray, pair: ScaledPair) -> bool:
    """Whether the variance is least somewhere inside the range of methylation."""
    coefficients = at[place.scale_term(CURVE_TERMS) :: 2]
    if not coefficients[1]:
        return False
    log_scale = coefficients @ pair.observed[SPREAD:, : pair.n_observed]
    return bool(min(log_scale[0], log_scale[-1]) - log_scale.min() > WAIST)


def _rises_from_floor(at: np.ndarray, pair: ScaledPair) -> bool:
    """A soft floor that the line never clears only imitates skewed noise."""
    ends = pair.observed[:, [0, pair.n_observed - 1]]
    line = ends[LEVEL] - ends[RESIDUAL] + at[place.INTERCEPT] + at[place.SLOPE] * ends[X]
    return bool(line.max() - at[place.FLOOR] > CLEARANCE * math.exp(at[place.LOG_SIGMA]))


def best_competitor_score(fitted: ModelFits) -> float:
    """The penalised 2 log likelihood that subgroups have to beat."""
    scores, best = _scores(fitted, _competitors(fitted.pair), PENALTY), -math.inf
    for name in sorted(scores, key=scores.__getitem__, reverse=True):
        if scores[name] > best:
            best = max(best, scores[name] - WAIST_PENALTY * _has_waist(fitted.at(name), fitted.pair))
    return best


def best_straight(fitted: ModelFits) -> str:
    """The common slope or the best subgroups, by BIC."""
    return _best(_scores(fitted, ("common", *_named("subgroups")), math.log(fitted.pair.n)))


def lead_of_two(fitted: ModelFits, to_beat: float) -> Lead:
    scores = _scores(fitted, _named("subgroups"), PENALTY)
    best = _best(scores)
    return Lead(scores[best] - to_beat, two_lines(fitted.at(best)))


def lead_of_many(fitted: ModelFits, to_beat: float, posterior: np.ndarray) -> Lead:
    """Three or more subgroups, from the reported fit's, which must also beat as many parallel lines.

    So many lines can imitate most shapes, so parameters past those of two pay BIC's full price.
    """
    pair, k = fitted.pair, posterior.shape[1]
    price, outliers = math.log(pair.n), 1 / (1 + math.exp(-fitted.at("common")[place.OUTLIERS]))
    subgroups, loglik = many_lines(pair, posterior, outliers, parallel=False)
    _, parallel_loglik = many_lines(pair, posterior, outliers, parallel=True)
    # The competitors' counts include dropouts, which a pair without a floor does not fit.
    score = 2 * loglik - (_TWO_LINES_PARAMETERS + 1) * PENALTY - _PARAMETERS_PER_LINE * (k - 2) * price
    return Lead(min(score - to_beat, 2 * (loglik - parallel_loglik) - (k - 1) * price), subgroups)


def best_shape(fitted: ModelFits, several_components: bool) -> str:
    """The best description that needs no different slopes: line, shifted, curved, spread or floor."""
    pair, common = fitted.pair, fitted.at("common")
    if pair.n_censored >= FLOOR_SHARE * pair.n:
        return "floor"
    # Short of distinct levels, a narrow component at the bottom is just skewed noise.
    if several_components and levels_apart(common) >= DISTINCT and two_lines(common).has_floor_band(pair):
        return "floor"
    penalty = math.log(pair.n)
    plain = _best(_scores(fitted, _named("line"), penalty))
    # Most pairs are plain lines, which a few cheap models show.
    scores = _scores(fitted, _first_tried(plain, several_components, pair.n_censored > 0), penalty)
    if _best(scores) != plain:
        scores = _scores(fitted, _competitors(pair), penalty)
    if _best(scores) == "soft floor" and not _rises_from_floor(fitted.at("soft floor"), pair):
        del scores["soft floor"]
    best = _best(scores)
    if scores[best] < scores[plain] + LABEL_MARGIN:
        best = plain
    if (pattern := SHAPES[ROW[best]].pattern) not in ("line", "shifted"):
        return pattern
    distinct = several_components and levels_apart(fitted.at(best)) >= DISTINCT
    if (best == plain and not distinct) or two_lines(fitted.at(best)).smallest_share(pair) < MIN_LEVEL_SHARE:
        return "line"
    return "shifted" if distinct else "spread"


@cache
def _first_tried(plain: str, several_components: bool, ties: bool) -> tuple[str, ...]:
    smooth = [smooth_name(plain, *terms) for terms in ((0, 0), (2, 0), (CURVE_TERMS, 0), (0, 1), (0, 2))]
    return (*smooth, *(_named("shifted", "floor", ties=ties) if several_components else ()))
