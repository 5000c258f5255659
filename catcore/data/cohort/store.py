"""The binary store: float32 rows, one after another, in a file with no header.

Rows are read rather than mapped, since mapped pages count towards a job's memory.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import BufferedReader
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from catcore.base.threads import threaded_map
from catcore.errors import InputError

DTYPE = np.dtype("<f4")
BLOCK_VALUES = 1 << 20
_TRANSPOSE_VALUES = 16 << 20
_TILE = 256


@dataclass(frozen=True)
class Store:
    path: Path
    rows: int
    columns: int

    def read(self, rows: ArrayLike) -> np.ndarray:
        """These rows, in this order. Neighbours, and repeats of one row, are fetched in one read."""
        wanted = np.asarray(rows, np.int64).ravel()
        if not (is_new := np.append(True, np.diff(wanted) != 0)).all():
            return self.read(wanted[is_new])[np.cumsum(is_new) - 1]
        values = np.empty((len(wanted), self.columns), DTYPE)
        if not len(wanted):
            return values
        if wanted.min() < 0 or wanted.max() >= self.rows:
            raise IndexError(f"{self.path} has rows 0 to {self.rows - 1}")
        edges = [0, *(np.flatnonzero(np.diff(wanted) != 1) + 1).tolist(), len(wanted)]
        with self.path.open("rb") as stream:
            for start, stop in pairwise(edges):
                _fill(stream, int(wanted[start]) * self.columns, values[start:stop])
        return values

    def blocks(self) -> Iterator[np.ndarray]:
        return threaded_map(self.read, (np.arange(s.start, s.stop) for s in spans(self.rows, self.columns)))


def spans(rows: int, columns: int) -> Iterator[slice]:
    """Ranges of rows that are each small enough to stay in the processor's cache."""
    step = max(1, BLOCK_VALUES // max(1, columns))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def as_bytes(values: np.ndarray) -> memoryview:
    return np.ascontiguousarray(values, DTYPE).reshape(-1).view(np.uint8).data


def transpose(path: Path, lengths: Sequence[int], target: Path) -> Store:
    """Write the columns of `path` as rows. Its rows have these lengths; short ones are padded with NaN."""
    width, offsets = max(lengths), np.cumsum([0, *lengths]).tolist()
    step = max(1, _TRANSPOSE_VALUES // len(lengths))
    with path.open("rb") as stream, target.open("wb") as out:
        for start in range(0, width, step):
            band = np.empty((len(lengths), min(step, width - start)), DTYPE)
            for row, length in enumerate(lengths):
                present = max(0, length - start)
                _fill(stream, offsets[row] + start, band[row, :present])
                band[row, present:] = np.nan
            for tile in range(0, band.shape[1], _TILE):
                out.write(as_bytes(band[:, tile : tile + _TILE].T))
    return Store(target, width, len(lengths))


def _fill(stream: BufferedReader, offset: int, values: np.ndarray) -> None:
    stream.seek(offset * DTYPE.itemsize)
    if stream.readinto(values.data) != values.nbytes:
        raise InputError(stream.name, "This working file is cut short.", "Delete its folder and run again.")
