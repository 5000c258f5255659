"""Test one pair for different slopes, and weigh subgroups against the competing models."""

import math
from typing import NamedTuple

import numpy as np

from catcore.stats.mixture import competing_models, p_value
from catcore.stats.mixture.features import Exchangeable, Observed, observe, residuals_to_permute
from catcore.stats.mixture.models import ModelFits
from catcore.stats.mixture.scaled_pair import ScaledPair

MIN_MARGIN = 2.0  # by which subgroups must beat every competitor, in penalised 2 log likelihood


class Verdict(NamedTuple):
    het_statistic: float
    het_p: float
    rival_margin: float
    hit_p: float
    shape: str


class Tested(NamedTuple):
    """A pair after the first pass of its test, which needs no reported fit."""

    fitted: ModelFits
    exchangeable: Exchangeable
    observed: Observed
    p: float
    seed: int


def under_common_slope(fitted: ModelFits) -> Exchangeable:
    return residuals_to_permute(fitted.pair, fitted.at("common"))


def first_test(pair: ScaledPair, seed: int) -> Tested:
    fitted, seed = ModelFits(pair), ~seed  # the reported fit uses `seed` itself
    exchangeable = under_common_slope(fitted)
    observed = observe(exchangeable)
    p = p_value.first_p(exchangeable, observed, seed)
    if p < p_value.PROMISING:
        fitted.start_subgroups(observed.lines)
    return Tested(fitted, exchangeable, observed, p, seed)


def untestable(has_floor: bool) -> Verdict:
    return Verdict(0.0, 1.0, math.nan, 1.0, "floor" if has_floor else "line")


def judge(
    tested: Tested, posterior: np.ndarray, slopes_differ: bool, has_silent_band: bool = False
) -> Verdict:
    """All but `tested` comes from the reported fit: a hit must show in what users see."""
    fitted, exchangeable, observed, p, seed = tested
    margin, is_floor, several = math.nan, False, posterior.shape[1] > 1
    if several and p < p_value.PROMISING:
        margin, is_floor = _weigh(fitted, posterior if posterior.shape[1] > 2 and slopes_differ else None)
        if has_silent_band and margin > 0:
            margin, is_floor = 0.0, True
    could_be_hit = slopes_differ and margin > MIN_MARGIN
    het_p = p_value.cautious(p_value.checked_p(exchangeable, observed, seed) if could_be_hit else p)
    shape = "floor" if is_floor else competing_models.best_shape(fitted, several)
    return Verdict(max(observed.statistic, 0.0), het_p, margin, het_p if could_be_hit else 1.0, shape)


def _weigh(fitted: ModelFits, many: np.ndarray | None) -> tuple[float, bool]:
    """The subgroups' margin, which is at most 0 for an artefact, and whether that is a band on the floor."""
    pair, to_beat = fitted.pair, competing_models.best_competitor_score(fitted)
    leads = [competing_models.lead_of_two(fitted, to_beat)]
    if many is not None and not pair.n_censored:
        leads.append(competing_models.lead_of_many(fitted, to_beat, many))
    winners = [lead for lead in leads if lead.margin > 0]
    if not winners:
        return max(lead.margin for lead in leads), False
    if any(lead.subgroups.has_floor_band(pair) for lead in winners):
        return 0.0, True
    return max(0.0 if lead.subgroups.rests_on_few_samples(pair) else lead.margin for lead in winners), False
