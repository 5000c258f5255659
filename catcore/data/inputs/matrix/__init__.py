"""Expression, methylation and copy-number matrices, each read as a `MatrixStream` of blocks.

The readers are `delimited` (text, once `layout` has recognised it), `binary`, `long` (a row for each
value) and `folder` (a file for each sample). `labels` and `columns` tell ids from values for all of them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

# A label whose role starts with this holds the column of sample types that the rest names.
TYPE_ROLE = "type:"


class MatrixBlock(NamedTuple):
    """Some rows: their labels and float32 values.

    Labels are `id` and, where given, `symbol`, `entrez`, and 1-based `chrom`, `start`, `end` and `strand`.
    """

    labels: pa.Table
    values: np.ndarray


@dataclass
class MatrixStream:
    """Blocks of rows, in whichever direction the format reads best."""

    form: str
    blocks: Iterator[MatrixBlock]
    # The labels of a row's values. A folder or a long table has them all only once its blocks are read.
    across: pa.Table
    samples_down: bool
    # False where nothing in the file tells samples from genes.
    oriented: bool = True
    counts: bool = False


def id_table(ids: list[str], types: Mapping[str, list[str]] | None = None) -> pa.Table:
    columns = {"id": ids} | {TYPE_ROLE + name: cells for name, cells in (types or {}).items()}
    return pa.table({role: pa.array(cells, pa.string()) for role, cells in columns.items()})


def types_in(labels: pa.Table) -> dict[str, list[str]]:
    roles = (role for role in labels.column_names if role.startswith(TYPE_ROLE))
    return {role.removeprefix(TYPE_ROLE): labels[role].to_pylist() for role in roles}
