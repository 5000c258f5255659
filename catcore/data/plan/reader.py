"""Reads a plan, with numpy alone."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catcore.data.plan.index import PairIndex
from catcore.data.plan.summary import Outline

# A block is fitted, stored and compressed as one, and is a chunk of memberships.h5.
_BLOCK_VALUES = 1 << 16
_MOST_BLOCK_PAIRS = 256


class PlannedPairs(NamedTuple):
    gene_rows: np.ndarray
    cpg_rows: np.ndarray
    status: np.ndarray


class Plan(Outline):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.block_pairs = max(1, min(_BLOCK_VALUES // self.n_samples, _MOST_BLOCK_PAIRS, self.n_pairs))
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

    def blocks(self, shard: int) -> Iterator[tuple[int, int]]:
        """A shard's ranges of pair ids. They are cut on one grid for the whole run, whatever the shards."""
        start, end = self.bounds[shard], self.bounds[shard + 1]
        while start < end:
            stop = min(end, (start // self.block_pairs + 1) * self.block_pairs)
            yield start, stop
            start = stop

    def pairs(self, start: int, stop: int) -> PlannedPairs:
        gene_rows, cpg_rows = self.index.rows(np.arange(start, stop))
        of_gene = self._statuses[self._gene_status[gene_rows]]
        of_cpg = self._statuses[self._cpg_status[cpg_rows]]
        return PlannedPairs(gene_rows, cpg_rows, np.where(of_gene == "ok", of_cpg, of_gene))
