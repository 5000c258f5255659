"""Kaplan-Meier curves."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from catcore.data.phenotypes import Endpoint

Z_95 = 1.959963984540054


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


def curves_by_group(endpoint: Endpoint, groups: np.ndarray) -> dict[int, Curve]:
    """A curve for each group that has a known time. Samples of group -1 are left out."""
    return {
        int(group): kaplan_meier(endpoint.time[groups == group], endpoint.event[groups == group])
        for group in np.unique(groups[endpoint.known & (groups >= 0)])
    }
