"""Reads a plan, with numpy alone. Its numbered pairs are stored as spans, and expanded a slice at a time."""

from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from catcore.data.plan.shards import PlanSummary

# A block is fitted, stored and compressed as one, and is a chunk of memberships.h5.
_BLOCK_VALUES = 1 << 16
_MAX_BLOCK_PAIRS = 256
# A batch is what a step of an analysis is given at once. Small stacks of regressions are slow.
_BLOCKS_PER_BATCH = 24


class PairIndex(NamedTuple):
    """Span i pairs gene `gene_rows[i]` with consecutive entries of `cpg_rows`, from `firsts[i]` on.

    Its pairs have the ids `offsets[i]` up to `offsets[i + 1]`. With `cpg_rows` in genome order, a
    window is one span, so even every gene against every CpG takes a few megabytes.
    """

    gene_rows: np.ndarray
    firsts: np.ndarray
    offsets: np.ndarray
    cpg_rows: np.ndarray

    @classmethod
    def from_spans(
        cls, gene_rows: np.ndarray, firsts: np.ndarray, stops: np.ndarray, cpg_rows: np.ndarray
    ) -> Self:
        offsets = np.concatenate([[0], np.cumsum(stops - firsts)])
        return cls(*(np.asarray(part, dtype=np.int64) for part in (gene_rows, firsts, offsets, cpg_rows)))

    @classmethod
    def from_pairs(cls, gene_rows: np.ndarray, cpg_rows: np.ndarray) -> Self:
        firsts = np.flatnonzero(np.diff(gene_rows, prepend=-1))
        stops = np.append(firsts, len(gene_rows))[1:]
        return cls.from_spans(gene_rows[firsts], firsts, stops, cpg_rows)

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(*(np.load(folder / f"{name}.npy", mmap_mode="r") for name in cls._fields))

    def save(self, folder: Path) -> None:
        for name, array in self._asdict().items():
            np.save(folder / f"{name}.npy", array)

    @property
    def n_pairs(self) -> int:
        return int(self.offsets[-1])

    def rows(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gene rows and the CpG rows of the pairs with these ids."""
        spans = np.searchsorted(self.offsets, ids, side="right") - 1
        return self.gene_rows[spans], self.cpg_rows[self.firsts[spans] + ids - self.offsets[spans]]

    def ids_of_genes(self, gene_rows: np.ndarray | int) -> np.ndarray:
        """The ids of all pairs of these genes, in order."""
        spans = np.flatnonzero(np.isin(self.gene_rows, gene_rows))
        ranges = map(np.arange, self.offsets[spans], self.offsets[spans + 1])
        return np.concatenate([np.empty(0, np.int64), *ranges])

    def of_genes(self, gene_rows: np.ndarray) -> Self:
        """Only these genes' pairs, in the same order and numbered afresh."""
        kept = np.isin(self.gene_rows, gene_rows)
        stops = self.firsts + np.diff(self.offsets)
        return self.from_spans(self.gene_rows[kept], self.firsts[kept], stops[kept], self.cpg_rows)

    def cpgs_of(self, gene_rows: np.ndarray) -> np.ndarray:
        """The rows of the CpGs that are paired with any of these genes, without listing the pairs."""
        own, size = self.of_genes(gene_rows), len(self.cpg_rows) + 1
        stops = own.firsts + np.diff(own.offsets)
        depth = np.cumsum(np.bincount(own.firsts, minlength=size) - np.bincount(stops, minlength=size))
        return np.unique(self.cpg_rows[depth[:-1] > 0])

    def count_among(self, genes: np.ndarray, cpgs: np.ndarray) -> int:
        """How many pairs have both their gene and their CpG marked in two boolean masks."""
        return int(self._marked(genes, cpgs)[0][-1])

    def ids_among(self, genes: np.ndarray, cpgs: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """The ids of those marked pairs that have `ranks` marked pairs before them."""
        before_span, before_entry = self._marked(genes, cpgs)
        spans = np.searchsorted(before_span, ranks, side="right") - 1
        firsts = self.firsts[spans]
        entries = (
            np.searchsorted(before_entry, before_entry[firsts] + ranks - before_span[spans], side="right") - 1
        )
        return self.offsets[spans] + entries - firsts

    def _marked(self, genes: np.ndarray, cpgs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        before_entry = np.concatenate([[0], np.cumsum(cpgs[self.cpg_rows])])
        in_span = before_entry[self.firsts + np.diff(self.offsets)] - before_entry[self.firsts]
        return np.concatenate([[0], np.cumsum(in_span * genes[self.gene_rows])]), before_entry


class PlannedPairs(NamedTuple):
    gene_rows: np.ndarray
    cpg_rows: np.ndarray
    status: np.ndarray


class Plan(PlanSummary):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.block_pairs = max(1, min(_BLOCK_VALUES // self.n_samples, _MAX_BLOCK_PAIRS, self.n_pairs))
        self.batch_pairs = self.block_pairs * _BLOCKS_PER_BATCH
        self.index = PairIndex.load(folder)
        self.gene_names, self.cpg_names = self._array("gene_names"), self._array("cpg_names")
        # Numbers that genes and CpGs share; -1 if unknown.
        self.gene_chroms, self.cpg_chroms = self._array("gene_chroms"), self._array("cpg_chroms")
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
