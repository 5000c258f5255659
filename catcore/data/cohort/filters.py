"""Why a gene or a CpG is not worth fitting. Each row gets the first reason that applies, or `ok`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

STATUSES = (
    "ok",
    "gene_missing",
    "gene_unexpressed",
    "cpg_masked",
    "cpg_sex_chromosome",
    "cpg_missing",
    "cpg_constant",
)
CODE = {status: code for code, status in enumerate(STATUSES)}


def gene_status(values: np.ndarray, filters: Mapping[str, Any], filled: np.ndarray) -> np.ndarray:
    """A gene's floor is its lowest value: zero, or whatever a log or a pseudocount made of zero.

    The `filled` values of each gene are missing here, but were not in the file, and do not count against it.
    """
    present = np.count_nonzero(~np.isnan(values), axis=1)
    above_floor = np.count_nonzero(values > np.fmin.reduce(values, axis=1, keepdims=True), axis=1)
    unexpressed = (above_floor == 0) | (above_floor / np.maximum(present, 1) < filters["min_expressed"])
    return np.select(
        [_too_missing(present + filled, values.shape[1], filters), unexpressed],
        [CODE["gene_missing"], CODE["gene_unexpressed"]],
    )


def cpg_status(beta: np.ndarray, filters: Mapping[str, Any]) -> np.ndarray:
    # Measured from a value of the row's own, so that float32 sums lose nothing and a constant row gives 0.
    offsets = beta - np.fmin.reduce(beta, axis=1, keepdims=True)
    missing = np.isnan(offsets)
    np.copyto(offsets, 0, where=missing)
    present = beta.shape[1] - np.count_nonzero(missing, axis=1)
    sums = np.einsum("ij->i", offsets).astype(np.float64)
    squares = np.einsum("ij,ij->i", offsets, offsets).astype(np.float64)
    variance = (squares - sums**2 / np.maximum(present, 1)) / np.maximum(present - 1, 1)
    constant = (squares == 0) | (variance < filters["min_methylation_sd"] ** 2)
    return np.select(
        [_too_missing(present, beta.shape[1], filters), constant], [CODE["cpg_missing"], CODE["cpg_constant"]]
    )


def _too_missing(present: np.ndarray, samples: int, filters: Mapping[str, Any]) -> np.ndarray:
    return (present == 0) | ((samples - present) / samples > filters["max_missing"])
