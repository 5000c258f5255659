"""The design matrix of `model.covariates`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from catcore.base.text import did_you_mean
from catcore.errors import CatcoreError

if TYPE_CHECKING:
    import pandas as pd

CODE_LEVELS = 20  # whole numbers with no more values than this are codes, such as batch numbers
SAMPLES_PER_TERM = 4  # the fewest samples for each column of a design
CLIP = 6.0  # robust SDs; keeps a miscoded value, such as an age of 999, from setting the slope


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
