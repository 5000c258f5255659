"""Covariates: their design matrix, and the robust removal of their effect on expression."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from catcore.base.text import did_you_mean
from catcore.errors import CatcoreError

if TYPE_CHECKING:
    import pandas as pd

CODE_LEVELS = 20  # whole numbers with no more values than this are codes, such as batch numbers
SAMPLES_PER_TERM = 4  # the fewest samples for each column of a design
CLIP = 6.0  # robust SDs; keeps a miscoded value, such as an age of 999, from setting the slope
HUBER = 1.345
INTERACTION_LEVEL = 0.01


def covariate_design(phenotypes: pd.DataFrame, names: Sequence[str]) -> np.ndarray | None:
    """Samples x terms, with NaN where a covariate is missing; None without covariates."""
    if not names:
        return None
    design = np.column_stack([_terms(_column(phenotypes, name), name) for name in dict.fromkeys(names)])
    complete = np.count_nonzero(~np.isnan(design).any(axis=1))
    if complete < SAMPLES_PER_TERM * (design.shape[1] + 2):
        raise CatcoreError(
            f"model.covariates needs {design.shape[1]} terms, but only {complete} samples have them all. "
            "Use fewer covariates, merge rare levels, or fill in the phenotypes."
        )
    return design


def _column(phenotypes: pd.DataFrame, name: str) -> pd.Series:
    if name in phenotypes.columns:
        return phenotypes[name]
    known = [str(column) for column in phenotypes.columns]
    if not known:
        raise CatcoreError(f"model.covariates names {name!r}, but there are no phenotypes. Set `phenotypes`.")
    fix = did_you_mean(name, known)
    raise CatcoreError(f"model.covariates names {name!r}, which is no column of the phenotypes. {fix}")


def _terms(column: pd.Series, name: str) -> np.ndarray:
    column = column.replace([np.inf, -np.inf], np.nan)
    present = column.notna().to_numpy()
    values = column[present].to_numpy()
    levels, codes = np.unique(values, return_inverse=True)
    if len(levels) < 2:
        raise CatcoreError(
            f"The covariate {name!r} has {'one' if len(levels) else 'no'} value in the analysed samples. "
            "Remove it from model.covariates."
        )
    few_levels = len(levels) * SAMPLES_PER_TERM <= len(values)
    numeric = values.dtype.kind in "iuf"
    if numeric and not (few_levels and len(levels) <= CODE_LEVELS and (levels % 1 == 0).all()):
        terms = _clipped(values.astype(float))[:, None]
    elif few_levels:
        terms = codes[:, None] == np.arange(1, len(levels))
    else:
        raise CatcoreError(
            f"The covariate {name!r} has {len(levels)} different text values in {len(values)} samples, "
            f"such as {levels[0]!r} and {levels[-1]!r}. Make it all numbers, or merge its levels."
        )
    full = np.full((len(column), terms.shape[1]), np.nan)
    full[present] = terms
    return full


def _clipped(values: np.ndarray) -> np.ndarray:
    low, centre, high = np.quantile(values, [0.1, 0.5, 0.9])
    scale = (high - low) / 2.56 or values.std()
    return np.clip((values - centre) / scale, -CLIP, CLIP)


def span(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the centred columns, which may be collinear."""
    centred = columns - columns.mean(axis=0)
    sizes, directions = np.linalg.eigh(centred.T @ centred)
    kept = sizes > max(1e-9 * sizes[-1], 1e-12)
    return centred @ (directions[:, kept] / np.sqrt(sizes[kept]))


def adjust(x: np.ndarray, y: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """Expression as it would be at the covariates' mean. `covariates` comes from `span`.

    Methylation is in the regression, so its own effect is not given to a covariate that it goes with. Where
    covariates change the slope, that is removed too: subgroups that they explain are no discovery.
    """
    n, terms = covariates.shape
    if not terms:
        return y
    scaled = (x - x.mean()) / x.std()
    design = np.column_stack([np.full(n, n**-0.5), scaled / n**0.5, covariates])
    coefficients, scores = _huber(design, y)
    if n >= SAMPLES_PER_TERM * (2 * terms + 2):
        interactions = span(covariates * scaled[:, None])
        if _changes_slope(design, interactions, scores):
            design = np.column_stack([design, covariates * scaled[:, None]])
            coefficients, _ = _huber(design, y)
    return y - design[:, 2:] @ coefficients[2:]


def _huber(design: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Huber's regression and its score residuals. It is convex, so it cannot settle on one subgroup."""
    solver = np.linalg.solve(design.T @ design + 1e-9 * np.eye(design.shape[1]), design.T)
    centre = np.median(y)
    coefficients, target = np.zeros(design.shape[1]), y - centre
    scores, quantile = target, int(0.75 * len(y))
    for _ in range(50):
        residuals = target - design @ coefficients
        sizes = np.abs(residuals)
        limit = HUBER * (np.partition(sizes, quantile)[quantile] / 1.15 or sizes.mean())
        scores = np.minimum(np.maximum(residuals, -limit), limit)
        step = solver @ scores
        coefficients += step
        if step @ step <= 1e-3 * limit**2:
            break
    return coefficients, scores


def _changes_slope(design: np.ndarray, interactions: np.ndarray, scores: np.ndarray) -> bool:
    """A robust score test of all covariate-by-methylation terms."""
    beyond = span(interactions - design @ np.linalg.lstsq(design, interactions, rcond=None)[0])
    variance = scores @ scores / (len(scores) - design.shape[1])
    if not (variance > 0 and beyond.shape[1]):
        return False
    return bool(chdtrc(beyond.shape[1], np.square(beyond.T @ scores).sum() / variance) < INTERACTION_LEVEL)
