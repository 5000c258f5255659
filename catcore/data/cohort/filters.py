"""Writes the cohort's values, transformed and rid of imputed constants, and judges each row by the filters.

A gene or CpG gets the first reason that applies for not fitting it, or `ok`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.ledger import EXAMPLES
from catcore.base.text import counted, examples
from catcore.base.threads import threaded_map
from catcore.data.cohort.cpgs import Cpgs
from catcore.data.cohort.ingestion import Matrix
from catcore.data.cohort.store import as_bytes, spans
from catcore.data.cohort.values import Scale
from catcore.stats.imputed_constants import Imputed, find_imputed

# For each kind of imputed constant: the ledger's reason, and the sentence for the user.
_FILLED = (
    "filled-in values taken as missing",
    "seem to have been filled in, since many samples share one value, such as a median. "
    "They are taken as missing",
)
_UNDETECTED = (
    "zeros among negative logs taken as undetected",
    "are 0 among logs that go negative, so 0 seems to stand for undetected. They are censored, and so "
    "are the gene's lowest values where the detection limit seems to vary between samples",
)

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


@dataclass
class _ImputedRows:
    """The matrix rows that have one kind of imputed constant."""

    rows: list[int] = field(default_factory=list)
    values: int = 0

    def add(self, rows: np.ndarray, imputed: np.ndarray) -> None:
        self.rows += rows[imputed.any(axis=1)].tolist()
        self.values += int(np.count_nonzero(imputed))

    def tell(self, matrix: Matrix, noun: str, reason: str, sentence: str) -> None:
        if not self.rows:
            return
        names = matrix.ids.take(self.rows[:EXAMPLES]).to_pylist()
        matrix.source.reinterpret("features", reason, names, len(self.rows))
        owners = f"{counted(len(self.rows), noun)} ({examples(names)})"
        matrix.source.warn(f"{counted(self.values, 'value')} of {owners} {sentence}.")


def write_expression(
    matrix: Matrix, rows: np.ndarray, scale: Scale, filters: Mapping[str, Any], path: Path
) -> pa.Array:
    """Write the analysed values, and give each gene's status."""
    codes, filled, undetected = [], _ImputedRows(), _ImputedRows()
    with path.open("wb") as file:
        for span in spans(len(rows), matrix.store.columns):
            values = scale.measured(matrix.store.read(rows[span]))
            imputed = find_imputed(values, counts=scale.given == "counts")
            filled.add(rows[span], imputed.filled)
            undetected.add(rows[span], imputed.undetected)
            values = scale.logged(imputed.treat(values))
            codes.append(gene_status(values, filters, imputed))
            file.write(as_bytes(values))
    filled.tell(matrix, "gene", *_FILLED)
    undetected.tell(matrix, "gene", *_UNDETECTED)
    return pa.array(STATUSES).take(np.concatenate(codes))


def write_methylation(
    matrix: Matrix, cpgs: Cpgs, chrom: pa.ChunkedArray, scale: Scale, config: Mapping[str, Any], path: Path
) -> pa.Array:
    """Write the analysed values, and give each CpG's status."""
    filters, repeated = config["filters"], np.array(sorted(cpgs.replicates), np.int64)
    codes, filled = np.empty(len(cpgs.rows), np.int8), _ImputedRows()

    def treat(span: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The analysed values; and the matrix rows that were searched, with their imputed values."""
        values = scale.select(matrix.store.read(cpgs.rows[span]))
        for cpg in repeated[slice(*np.searchsorted(repeated, [span.start, span.stop]))]:
            values[cpg - span.start] = _mean(scale.select(matrix.store.read(cpgs.replicates[cpg])))
        beta = scale.as_beta(values)
        codes[span] = cpg_status(beta, filters)
        # Most of an array hardly varies, and is neither fitted nor worth searching.
        varied = np.flatnonzero(codes[span] == CODE["ok"])
        imputed = find_imputed(beta[varied], methylation=True).filled
        if imputed.any():
            row, column = np.nonzero(imputed)
            values[varied[row], column] = beta[varied[row], column] = np.nan
        analysed = beta if config["values"]["model_scale"] == "beta" else scale.as_m(values)
        return analysed, cpgs.rows[span][varied], imputed

    with path.open("wb") as file:
        for values, rows, imputed in threaded_map(treat, spans(len(cpgs.rows), matrix.store.columns)):
            filled.add(rows, imputed)
            file.write(as_bytes(values))
    filled.tell(matrix, "CpG", *_FILLED)
    if filters["drop_sex_chromosomes"]:
        codes[pc.is_in(chrom, pa.array(["chrX", "chrY"])).to_numpy()] = CODE["cpg_sex_chromosome"]
    codes[cpgs.masked] = CODE["cpg_masked"]
    return pa.array(STATUSES).take(codes)


def _mean(replicates: np.ndarray) -> np.ndarray:
    present = np.count_nonzero(~np.isnan(replicates), axis=0)
    with np.errstate(invalid="ignore"):
        return np.nansum(replicates, axis=0, dtype=np.float64) / present


def gene_status(values: np.ndarray, filters: Mapping[str, Any], imputed: Imputed) -> np.ndarray:
    """A gene's floor is its lowest value: zero, or whatever a log or a pseudocount made of zero.

    Values that were in the file, but are missing or at the floor here, do not count against the gene.
    """
    present = np.count_nonzero(~np.isnan(values), axis=1)
    above_floor = np.count_nonzero(values > np.fmin.reduce(values, axis=1, keepdims=True), axis=1)
    above_floor += (imputed.near_limit.sum(axis=1) - 1).clip(0)
    filled = imputed.filled.sum(axis=1)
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
