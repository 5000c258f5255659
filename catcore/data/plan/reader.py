"""Reads a plan, with numpy alone."""

from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catcore.data.plan.index import PairIndex
from catcore.data.plan.summary import Outline

# A block is fitted, stored and compressed as one, and is a chunk of memberships.h5.
_BLOCK_VALUES = 1 << 16
_MAX_BLOCK_PAIRS = 256
# A batch is what a step of an analysis is given at once. Small stacks of regressions are slow.
_BLOCKS_PER_BATCH = 24


class PlannedPairs(NamedTuple):
    gene_rows: np.ndarray
    cpg_rows: np.ndarray
    status: np.ndarray


class Plan(Outline):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.block_pairs = max(1, min(_BLOCK_VALUES // self.n_samples, _MAX_BLOCK_PAIRS, self.n_pairs))
        self.batch_pairs = self.block_pairs * _BLOCKS_PER_BATCH
        self.index = PairIndex.load(folder)
        self.gene_names, self.cpg_names = self._array("gene_names"), self._array("cpg_names")
        self._gene_status, self._cpg_status = self._array("gene_status"), self._array("cpg_status")
        self._statuses = np.array(self.statuses, dtype=object)

    def _array(self, name: str) -> np.ndarray:
        return np.load(self.folder / f"{name}.npy", mmap_mode="r")

    def covariates(self) -> np.ndarray | None:
        path = self.folder / "covariates.npy"
        return np.load(path) if path.exists() else None

    def usable(self) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the genes and the CpGs that passed the filters."""
        ok = self.statuses.index("ok")
        return self._gene_status == ok, self._cpg_status == ok

    def shard_of(self, pair_id: int) -> int:
        return bisect_right(self.bounds, pair_id) - 1

    def batches(self, shard: int) -> Iterator[range]:
        return _cut_on_grid(range(self.bounds[shard], self.bounds[shard + 1]), self.batch_pairs)

    def blocks(self, pair_ids: range) -> Iterator[range]:
        return _cut_on_grid(pair_ids, self.block_pairs)

    def pairs(self, pair_ids: range) -> PlannedPairs:
        gene_rows, cpg_rows = self.index.rows(np.arange(pair_ids.start, pair_ids.stop))
        of_gene = self._statuses[self._gene_status[gene_rows]]
        of_cpg = self._statuses[self._cpg_status[cpg_rows]]
        return PlannedPairs(gene_rows, cpg_rows, np.where(of_gene == "ok", of_cpg, of_gene))


def _cut_on_grid(pair_ids: range, size: int) -> Iterator[range]:
    """Cuts fall on multiples of `size`, so they are the same for the whole run, whatever the shards."""
    for start in range(pair_ids.start // size * size, pair_ids.stop, size):
        yield range(max(start, pair_ids.start), min(start + size, pair_ids.stop))
