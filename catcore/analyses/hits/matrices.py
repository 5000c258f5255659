"""Writes memberships.h5 and data.h5."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from catcore.data.cohort.reader import Cohort
from catcore.data.plan.archive import DEFLATE_LEVEL, decompress, read_blocks
from catcore.data.plan.reader import Plan
from catcore.results.format import FORMAT_VERSION, VERSION_KEY

_ARRAYS = {"membership": np.int8, "outlier": np.uint8, "posterior": np.float32}
_VALUES_AT_ONCE = 1 << 20


@contextmanager
def _create(path: Path, cohort: Cohort) -> Iterator[h5py.File]:
    # Through a Python file, a full disk is an OSError that names the cause, and no file lock is needed.
    with open(path, "w+b") as stream, h5py.File(stream, "w") as file:
        file.attrs[VERSION_KEY] = FORMAT_VERSION
        _write_names(file, "samples", cohort.samples["sample"].tolist())
        yield file


def _write_names(file: h5py.File, name: str, names: Sequence[str | bytes]) -> None:
    file.create_dataset(name, data=np.array(names, dtype=object), dtype=h5py.string_dtype())


def write_memberships(shards: Path, plan: Plan, cohort: Cohort, path: Path) -> None:
    arrays = _ARRAYS if plan.covariates() is None else _ARRAYS | {"adjusted_expression": np.float32}
    packing = {"compression": "gzip", "compression_opts": DEFLATE_LEVEL, "shuffle": True}
    with _create(path, cohort) as file:
        pair_ids = file.create_dataset("pair_id", (plan.n_pairs,), np.int64, **packing)
        for start in range(0, plan.n_pairs, _VALUES_AT_ONCE):
            stop = min(start + _VALUES_AT_ONCE, plan.n_pairs)
            pair_ids[start:stop] = np.arange(start, stop)

        shape, chunk = (plan.n_pairs, plan.n_samples), (plan.block_pairs, plan.n_samples)
        datasets = {
            name: file.create_dataset(name, shape, dtype, chunks=chunk, **packing)
            for name, dtype in arrays.items()
        }
        for reader, start, stop in read_blocks(shards, plan):
            for name, dataset in datasets.items():
                packed = reader.chunk(start, name)
                if stop - start == plan.block_pairs:
                    dataset.id.write_direct_chunk((start, 0), packed)
                else:
                    dataset[start:stop] = decompress(packed, dataset.dtype, plan.n_samples)


def write_data(plan: Plan, cohort: Cohort, gene_rows: np.ndarray, cpg_rows: np.ndarray, path: Path) -> None:
    """The analysed values of the given rows, so that a results folder can be plotted without the inputs."""
    step = max(1, _VALUES_AT_ONCE // plan.n_samples)
    with _create(path, cohort) as file:
        _write_names(file, "genes", plan.gene_names[gene_rows].tolist())
        _write_names(file, "cpgs", plan.cpg_names[cpg_rows].tolist())
        for name, rows, read in (
            ("expression", gene_rows, cohort.expression),
            ("methylation", cpg_rows, cohort.methylation),
        ):
            # Contiguous and uncompressed: measured values barely compress, and any row is one seek away.
            dataset = file.create_dataset(name, (len(rows), plan.n_samples), np.float32)
            for start in range(0, len(rows), step):
                dataset[start : start + step] = read(rows[start : start + step])
