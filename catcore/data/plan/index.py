"""The numbered pairs of a run, stored as spans and expanded a slice at a time."""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np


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

    def of_genes(self, gene_rows: np.ndarray) -> Self:
        """Only these genes' pairs, in the same order and numbered afresh."""
        kept = np.isin(self.gene_rows, gene_rows)
        stops = self.firsts + np.diff(self.offsets)
        return self.from_spans(self.gene_rows[kept], self.firsts[kept], stops[kept], self.cpg_rows)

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
