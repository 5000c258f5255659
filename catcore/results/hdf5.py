"""Reading rows of an HDF5 file quickly, and writing one safely."""

import io
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

_NEIGHBOURS = 64  # rows of a dataset without chunks that are worth one read
_NAMES_AT_ONCE = 1 << 16


class DeferringFile(io.FileIO):
    """Raises a failed write only as it closes. HDF5 can crash the process if it sees a write fail."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and self._error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._error = error
            return 0

    def __exit__(self, *_: object) -> None:
        self.close()
        if self._error:
            raise self._error


def find_names(stored: h5py.Dataset, names: pd.Series) -> np.ndarray:
    """Where each name stands in a dataset of names, or -1."""
    encoded = [name.encode() for name in names]
    places = dict.fromkeys(encoded, -1)
    for start in range(0, len(stored), _NAMES_AT_ONCE):
        block = enumerate(stored[start : start + _NAMES_AT_ONCE], start)
        places.update((name, place) for place, name in block if name in places)
    return np.array([places[name] for name in encoded], dtype=int)


def read_rows(dataset: h5py.Dataset, rows: np.ndarray) -> np.ndarray:
    """Rows in any order, reading each chunk that holds one just once. h5py's own indexing is far slower."""
    values = np.empty((len(rows), dataset.shape[1]), dataset.dtype)
    if len(rows) == 0:
        return values
    order = np.argsort(rows, kind="stable")
    chunks = rows[order] // (dataset.chunks[0] if dataset.chunks else _NEIGHBOURS)
    for places in np.split(order, np.flatnonzero(np.diff(chunks)) + 1):
        first, last = rows[places[0]], rows[places[-1]]
        values[places] = dataset[first : last + 1][rows[places] - first]
    return values
