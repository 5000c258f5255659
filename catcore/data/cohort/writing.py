"""Writes the cohort's values: transformed, rid of spikes, and judged by the filters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.read_log import EXAMPLES, counted, examples
from catcore.data.cohort.cpgs import Cpgs
from catcore.data.cohort.filters import CODE, STATUSES, cpg_status, gene_status
from catcore.data.cohort.ingestion import Matrix
from catcore.data.cohort.store import as_bytes, spans
from catcore.data.cohort.values import Scale
from catcore.stats.imputed_constants import find_spikes

# For each kind of spike: the ledger's reason, and the sentence for the user.
_FILLED = (
    "filled-in values taken as missing",
    "seem to have been filled in, since many samples share one value, such as a median. "
    "They are taken as missing",
)
_UNDETECTED = (
    "zeros among negative logs taken as undetected",
    "are 0 among logs that go negative, so 0 seems to stand for undetected. They are moved to the gene's "
    "lowest value, and censored there",
)


@dataclass
class _Tally:
    """The matrix rows that have one kind of spike."""

    rows: list[int] = field(default_factory=list)
    values: int = 0

    def add(self, rows: np.ndarray, spikes: np.ndarray) -> None:
        self.rows += rows[spikes.any(axis=1)].tolist()
        self.values += int(np.count_nonzero(spikes))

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
    codes, filled, undetected = [], _Tally(), _Tally()
    with path.open("wb") as file:
        for span in spans(len(rows), matrix.store.columns):
            values = scale.measured(matrix.store.read(rows[span]))
            spikes = find_spikes(values, counts=scale.given == "counts")
            filled.add(rows[span], spikes.filled)
            undetected.add(rows[span], spikes.undetected)
            values = scale.logged(spikes.treat(values))
            codes.append(gene_status(values, filters, np.count_nonzero(spikes.filled, axis=1)))
            file.write(as_bytes(values))
    filled.tell(matrix, "gene", *_FILLED)
    undetected.tell(matrix, "gene", *_UNDETECTED)
    return pa.array(STATUSES).take(np.concatenate(codes))


def write_methylation(
    matrix: Matrix, cpgs: Cpgs, chrom: pa.ChunkedArray, scale: Scale, config: Mapping[str, Any], path: Path
) -> pa.Array:
    """Write the analysed values, and give each CpG's status."""
    filters, repeated = config["filters"], np.array(sorted(cpgs.replicates), np.int64)
    codes, filled = np.empty(len(cpgs.rows), np.int8), _Tally()
    with path.open("wb") as file:
        for span in spans(len(cpgs.rows), matrix.store.columns):
            values = scale.select(matrix.store.read(cpgs.rows[span]))
            for cpg in repeated[slice(*np.searchsorted(repeated, [span.start, span.stop]))]:
                values[cpg - span.start] = _mean(scale.select(matrix.store.read(cpgs.replicates[cpg])))
            beta = scale.as_beta(values)
            codes[span] = cpg_status(beta, filters)
            # Most of an array hardly varies, and is neither fitted nor worth searching.
            varied = np.flatnonzero(codes[span] == CODE["ok"])
            spikes = find_spikes(beta[varied], methylation=True).filled
            if spikes.any():
                filled.add(cpgs.rows[span][varied], spikes)
                row, column = np.nonzero(spikes)
                values[varied[row], column] = beta[varied[row], column] = np.nan
            file.write(as_bytes(beta if config["values"]["model_scale"] == "beta" else scale.as_m(values)))
    filled.tell(matrix, "CpG", *_FILLED)
    if filters["drop_sex_chromosomes"]:
        codes[pc.is_in(chrom, pa.array(["chrX", "chrY"])).to_numpy()] = CODE["cpg_sex_chromosome"]
    codes[cpgs.masked] = CODE["cpg_masked"]
    return pa.array(STATUSES).take(codes)


def _mean(replicates: np.ndarray) -> np.ndarray:
    present = np.count_nonzero(~np.isnan(replicates), axis=0)
    with np.errstate(invalid="ignore"):
        return np.nansum(replicates, axis=0, dtype=np.float64) / present
