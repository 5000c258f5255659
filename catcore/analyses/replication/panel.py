"""A finding as it looks in one cohort, and how it fared in the other."""

from typing import NamedTuple

import numpy as np


class Panel(NamedTuple):
    """Sample i is in `group[i]`, or unused at -1. Group g has a label, and a line that may be NaN."""

    x: np.ndarray
    y: np.ndarray
    group: np.ndarray
    labels: list[str]
    intercepts: np.ndarray
    slopes: np.ndarray


class Comparison(NamedTuple):
    discovery: Panel
    here: Panel


class Outcome(NamedTuple):
    """The effects are differences of slopes, positive in the discovery's direction."""

    p: float
    n: int
    effect: float
    discovery_effect: float
    comparison: Comparison
    objection: str | None
    phenotype: str | None = None  # the column here


def subgroup_labels(k: int) -> list[str]:
    return [f"Subgroup {component}" for component in range(k)] if k > 1 else ["All samples"]
