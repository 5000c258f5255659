"""The two lines that a pair's test weighs against the rivals, whatever K its reported fit has.

BIC often reports one line where two fit well, and a replication need not earn its second line again.
"""

import numpy as np

from catcore.analyses.replication.panel import Panel, subgroup_labels
from catcore.analyses.replication.subgroups import Fitted
from catcore.stats.floor import find_floor
from catcore.stats.mixture import competing_models as rivals
from catcore.stats.mixture.frame import RESIDUAL, ROWS, X, build_frame
from catcore.stats.mixture.verdict import first_test


def fit_two_lines(reported: Panel, measured: np.ndarray) -> tuple[Fitted, Panel] | None:
    """None if there are no two, or one is just the floor. `measured` is expression before covariates."""
    used = reported.group >= 0
    x, y, floor = reported.x[used].astype(float), reported.y[used].astype(float), find_floor(measured[used])
    if (frame := build_frame(x, y + floor.headroom, floor.samples)) is None:
        return None
    tested = first_test(frame, seed=0)  # only its p is random, and that is not used
    tested.fitted.start_subgroups(tested.observed.lines)
    margin, lines = rivals.lead_of_two(tested.fitted, rivals.best_rival_score(tested.fitted))
    if not np.isfinite(margin) or lines.has_floor_band(frame):
        return None

    units, table = frame.units, np.ones((ROWS, len(x)))
    table[X] = (x - units.x_centre) / units.x_scale
    table[RESIDUAL] = (y - units.level - units.slope * table[X]) / units.scale
    order = np.argsort(lines.slopes[:, 0])
    slopes = (units.slope + units.scale * lines.slopes[order, 0]) / units.x_scale
    intercepts = units.level + units.scale * lines.intercepts[order, 0] - slopes * units.x_centre
    group = np.full(len(used), -1, np.int8)
    group[used] = lines.memberships(table)[order].argmax(axis=0)
    weights = lines.weights(table[X])[order].mean(axis=1)
    return (
        Fitted(slopes, weights, slopes[1] - slopes[0], 0.0, margin, "line"),
        Panel(reported.x, reported.y, group, subgroup_labels(2), intercepts, slopes),
    )
