"""Writes memberships.h5 and data.h5."""

from collections.abc import Sequence

import h5py
import numpy as np

from catcore.analyses.job import Job
from catcore.data.plan.archive import DEFLATE_LEVEL, decompress
from catcore.results import format as files

_ARRAYS = {"membership": np.int8, "outlier": np.uint8, "posterior": np.float32}
_VALUES_AT_ONCE = 1 << 20


def _write_names(file: h5py.File, name: str, names: Sequence[str | bytes]) -> None:
    file.create_dataset(name, data=np.array(names, dtype=object), dtype=h5py.string_dtype())


def write_memberships(job: Job) -> None:
    plan = job.plan
    arrays = _ARRAYS if plan.covariates() is None else _ARRAYS | {"adjusted_expression": np.float32}
    packing = {"compression": "gzip", "compression_opts": DEFLATE_LEVEL, "shuffle": True}
    with job.results.create_hdf5(files.MEMBERSHIPS) as file:
        _write_names(file, "samples", job.cohort.samples["sample"].tolist())
        pair_ids = file.create_dataset("pair_id", (plan.n_pairs,), np.int64, **packing)
        for start in range(0, plan.n_pairs, _VALUES_AT_ONCE):
            stop = min(start + _VALUES_AT_ONCE, plan.n_pairs)
            pair_ids[start:stop] = np.arange(start, stop)

        shape, chunk = (plan.n_pairs, plan.n_samples), (plan.block_pairs, plan.n_samples)
        batches = (batch for shard in range(plan.n_shards) for batch in plan.batches(shard))
        blocks = [block for batch in batches for block in plan.blocks(batch)]
        for name, dtype in arrays.items():
            dataset = file.create_dataset(name, shape, dtype, chunks=chunk, **packing)
            for block, packed in zip(blocks, job.fitted.chunks(name), strict=True):
                if len(block) == plan.block_pairs:
                    dataset.id.write_direct_chunk((block.start, 0), packed)
                else:
                    dataset[block.start : block.stop] = decompress(packed, dataset.dtype, plan.n_samples)


def write_data(job: Job, gene_rows: np.ndarray, cpg_rows: np.ndarray) -> None:
    """The analysed values of the given rows, so that a results folder can be plotted without the inputs."""
    plan, cohort = job.plan, job.cohort
    step = max(1, _VALUES_AT_ONCE // plan.n_samples)
    with job.results.create_hdf5(files.DATA) as file:
        _write_names(file, "samples", cohort.samples["sample"].tolist())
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
