"""Tables that are stored as typed columns and not as text: Parquet, Feather, h5ad and R's files.

Each module opens its format as a `BinaryTable`. A new format is a module and a row of `_BINARY_FORMATS`
in `inputs/table.py`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.data.inputs.source import SizeLimit
from catcore.data.inputs.text.cells import clean_column

ArrowColumn: TypeAlias = pa.Array | pa.ChunkedArray
HEAD_ROWS = 200


@dataclass
class BinaryTable:
    """Columns are asked for by their place in `names`, and row names come first."""

    names: list[str]
    rows: int
    read: Callable[[Sequence[int]], list[ArrowColumn]]
    # Where the format can give some columns a number of rows at a time.
    in_parts: Callable[[Sequence[int], int], Iterator[list[ArrowColumn]]] | None = None
    # Where the format describes its columns: the types of the samples, by the name of each.
    types: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: list[tuple[str, pa.Array]]) -> "BinaryTable":
        """From named columns that are in memory."""
        rows = len(columns[0][1]) if columns else 0
        return cls([name for name, _ in columns], rows, lambda wanted: [columns[i][1] for i in wanted])

    def parts(self, columns: Sequence[int], rows: int) -> Iterator[list[pa.Array]]:
        """These columns as text, so many rows at a time."""
        for part in self.in_parts(columns, rows) if self.in_parts else [self.read(columns)]:
            for start in range(0, len(part[0]) if part else 0, rows):
                yield [as_text(column.slice(start, rows)) for column in part]

    def head(self, columns: Sequence[int]) -> list[list[str]]:
        first = next(self.parts(columns, HEAD_ROWS), None)
        return [cells.to_pylist() for cells in first] if first else [[] for _ in columns]


def decoded(codes: np.ndarray, levels: pa.Array, limit: SizeLimit) -> pa.Array:
    """A categorical column from its codes, which count from 0 and are negative where missing."""
    limit.add(len(codes) * (levels.nbytes // max(1, len(levels))))
    return levels.take(pa.array(codes, mask=codes < 0))


def as_text(column: ArrowColumn) -> pa.Array:
    """Durations in days, whatever the unit that they are stored in."""
    if pa.types.is_duration(column.type):
        column = pa.array(column.to_numpy(zero_copy_only=False) / np.timedelta64(1, "D"), from_pandas=True)
    text = pc.fill_null(pc.cast(column, pa.string()), "")
    return clean_column(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)
