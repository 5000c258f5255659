"""A matrix in a binary format, read a few columns at a time: that bounds memory whatever its layout."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pyarrow as pa

from catcore.base.text import quoted
from catcore.data.inputs.binary import ArrowColumn, BinaryTable, as_text
from catcore.data.inputs.matrix import MatrixBlock, MatrixStream, id_table
from catcore.data.inputs.matrix.columns import (
    COUNT_MEASURES,
    ColumnRoles,
    account_for_columns,
    assign_columns,
    samples_are_rows,
)
from catcore.data.inputs.matrix.labels import RowLabels
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.cells import clean
from catcore.data.inputs.text.numbers import Notation, parse_numbers

_BLOCK_VALUES = 8 << 20


def read_binary(source: Source, binary: BinaryTable) -> MatrixStream:
    if not binary.rows or not binary.names:
        raise source.error("There are no rows of values.", "Check how the file was written.")

    @cache
    def first_cells(column: int) -> list[str]:
        return binary.head([column])[0]

    roles = assign_columns(source, [clean(name) for name in binary.names], first_cells)
    in_rows = samples_are_rows(source, roles, first_cells)
    account_for_columns(source, roles, bool(in_rows))
    cells = map(as_text, binary.read(list(roles.labels.values())))
    row_labels = RowLabels(source, roles.zero_based)
    labels, keep = row_labels.tidy(pa.table(dict(zip(roles.labels, cells, strict=True))))
    row_labels.account(bool(in_rows))
    return MatrixStream(
        form=roles.measured.recipe.form if roles.measured else "matrix",
        blocks=_columns(source, binary, roles, keep),
        across=labels,
        samples_down=not in_rows,
        oriented=in_rows is not None,
        counts=roles.measure in COUNT_MEASURES,
    )


def _columns(
    source: Source, binary: BinaryTable, roles: ColumnRoles, keep: np.ndarray
) -> Iterator[MatrixBlock]:
    def read(columns: Sequence[int]) -> np.ndarray:
        values = np.empty((len(columns), int(keep.sum())), np.float32)
        with np.errstate(over="ignore"):
            for row, column, cells in zip(values, columns, binary.read(columns), strict=True):
                row[:] = _numbers(source, binary.names[column], cells)[keep]
        return values

    step = max(1, _BLOCK_VALUES // len(keep))
    for start in range(0, len(roles.names), step):
        operands = (read(columns[start : start + step]) for columns in roles.operands())
        names = roles.names[start : start + step]
        types = {title: [own.get(name, "") for name in names] for title, own in binary.types.items()}
        yield MatrixBlock(id_table(names, types), roles.combine(*operands))


def _numbers(source: Source, name: str, column: ArrowColumn) -> np.ndarray:
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column.to_numpy(zero_copy_only=False)
    cells = as_text(column)
    values, wrong = parse_numbers(cells, Notation("," if source.settings.get("decimal") == "comma" else "."))
    if len(wrong):
        cause = (
            f"{quoted(cells[wrong[0]].as_py())} in row {wrong[0] + 1} of column "
            f"{quoted(name)} is not a number."
        )
        raise source.error(cause, "Correct it, or leave the cell null.")
    return values
