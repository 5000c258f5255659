"""Test one pair for different slopes, and weigh subgroups against their rivals."""

import math
from typing import NamedTuple

import numpy as np

from catcore.stats.mixture import competing_models as rivals
from catcore.stats.mixture import likelihood, permutation
from catcore.stats.mixture.features import Exchangeable, Observed, exchangeable, observe
from catcore.stats.mixture.frame import Frame
from catcore.stats.mixture.impute_censored import hidden_residuals
from catcore.stats.mixture.models import Fitted

LEAST_MARGIN = 2.0  # by which subgroups must beat every rival, in penalised 2 log likelihood


class Verdict(NamedTuple):
    het_statistic: float
    het_p: float
    rival_margin: float
    hit_p: float
    shape: str


class Tested(NamedTuple):
    """A pair after the first pass of its test, which needs no reported fit."""

    fitted: Fitted
    pair: Exchangeable
    observed: Observed
    p: float
    seed: int


def under_common_slope(fitted: Fitted) -> Exchangeable:
    frame, at = fitted.frame, fitted.at("common")
    return exchangeable(frame, hidden_residuals(frame.censored, frame.n_censored, at), at[likelihood.SLOPE])


def first_test(frame: Frame, seed: int) -> Tested:
    fitted, seed = Fitted(frame), ~seed  # the reported fit uses `seed` itself
    pair = under_common_slope(fitted)
    observed = observe(pair)
    p = permutation.first_p(pair, observed, seed)
    if p < permutation.PROMISING:
        fitted.start_subgroups(observed.lines)
    return Tested(fitted, pair, observed, p, seed)


def untestable(has_floor: bool) -> Verdict:
    return Verdict(0.0, 1.0, math.nan, 1.0, "floor" if has_floor else "line")


def judge(tested: Tested, posterior: np.ndarray, slopes_differ: bool) -> Verdict:
    """`posterior` and `slopes_differ` come from the reported fit: a hit must show in what users see."""
    fitted, pair, observed, p, seed = tested
    margin, is_floor, several = math.nan, False, posterior.shape[1] > 1
    if several and p < permutation.PROMISING:
        margin, is_floor = _weigh(fitted, posterior if posterior.shape[1] > 2 and slopes_differ else None)
    could_be_hit = slopes_differ and margin > LEAST_MARGIN
    het_p = permutation.cautious(permutation.checked_p(pair, observed, seed) if could_be_hit else p)
    shape = "floor" if is_floor else rivals.best_shape(fitted, several)
    return Verdict(max(observed.statistic, 0.0), het_p, margin, het_p if could_be_hit else 1.0, shape)


def _weigh(fitted: Fitted, many: np.ndarray | None) -> tuple[float, bool]:
    """The subgroups' margin, which is at most 0 for an artefact, and whether that is a band on the floor."""
    frame, to_beat = fitted.frame, rivals.best_rival_score(fitted)
    leads = [rivals.lead_of_two(fitted, to_beat)]
    if many is not None and not frame.n_censored:
        leads.append(rivals.lead_of_many(fitted, to_beat, many))
    winners = [lead for lead in leads if lead.margin > 0]
    if not winners:
        return max(lead.margin for lead in leads), False
    if any(lead.subgroups.has_floor_band(frame) for lead in winners):
        return 0.0, True
    return max(0.0 if lead.subgroups.rests_on_a_handful(frame) else lead.margin for lead in winners), False
