"""A text matrix as a stream of blocks, parsed on as many threads as the job may use.

pyarrow alone parses a block of plain rows. Any other block is read line by line.
"""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from catcore.base.text import quoted
from catcore.base.threads import threaded_map
from catcore.data.inputs.matrix import MatrixBlock, MatrixStream, id_table
from catcore.data.inputs.matrix.columns import COUNT_MEASURES, account_for_columns
from catcore.data.inputs.matrix.labels import RowLabels
from catcore.data.inputs.matrix.layout import GEO, Layout, recognise
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.cells import (
    Head,
    check_width,
    clean,
    clean_column,
    is_blank,
    is_comment,
    open_quote,
    ragged_row,
    read_csv_block,
    read_head,
    split,
)
from catcore.data.inputs.text.lines import Block, read_blocks
from catcore.data.inputs.text.numbers import is_number, parse_numbers
from catcore.errors import InputError

# One thread unpacks the file, and cannot feed more than this.

# pyarrow pays for each column of each block, so wider tables are faster read as one long column.
MAX_ARROW_COLUMNS = 1000
_COMMON_MISSING = ["", "NA", "NaN", "nan", "null", "NULL", "N/A"]


def read_delimited(source: Source, head: Head | None = None) -> MatrixStream:
    layout = recognise(source, head or read_head(source))
    account_for_columns(source, layout.columns, bool(layout.samples_down))
    return MatrixStream(
        form=layout.form,
        blocks=_rows(source, layout),
        across=id_table(layout.columns.names),
        samples_down=bool(layout.samples_down),
        oriented=layout.samples_down is not None,
        counts=layout.columns.measure in COUNT_MEASURES,
    )


def _rows(source: Source, layout: Layout) -> Iterator[MatrixBlock]:
    blocks = read_blocks(source, layout.first_line)
    if layout.form == GEO:
        blocks = _require_geo_end(source, blocks)
    columns, count = layout.columns, 0
    row_labels = RowLabels(source, columns.zero_based)
    operands = (
        [np.searchsorted(columns.values, own) for own in columns.operands()] if columns.measured else []
    )
    for rows in threaded_map(BlockParser(source, layout), blocks):
        labels, keep = row_labels.tidy(rows.labels)
        values = rows.values if keep.all() else rows.values[keep]
        count += len(values)
        yield MatrixBlock(
            labels, columns.combine(*(values[:, own] for own in operands)) if operands else values
        )
    row_labels.account(bool(layout.samples_down))
    if layout.declared_rows not in (None, count):
        source.warn(f"declares {layout.declared_rows:,} rows but has {count:,}, so it may be cut short.")


def _require_geo_end(source: Source, blocks: Iterator[Block]) -> Iterator[Block]:
    ended = False
    for block in blocks:
        ended = ended or b"!series_matrix_table_end" in block.data[-100_000:].lower()
        yield block
    if not ended:
        raise source.error(
            "The line !series_matrix_table_end is missing: the file is cut short.", "Download it again."
        )


class BlockParser:
    """Holds no state between blocks, so several threads may share it."""

    def __init__(self, source: Source, layout: Layout) -> None:
        self.source, self.layout = source, layout
        self.labels, self.values = layout.columns.labels, layout.columns.values
        self.width = len(layout.header)
        self.values_end_row = len(self.values) == self.width - self.values[0]

    def __call__(self, block: Block) -> MatrixBlock:
        if len(self.values) <= MAX_ARROW_COLUMNS and (rows := self._by_columns(block)) is not None:
            return rows
        return self._by_lines(block)

    def _read_csv(
        self, data: bytes, width: int, types: dict[int, pa.DataType], parse: arrow_csv.ParseOptions
    ) -> pa.Table | None:
        decimal = self.layout.notation.decimal
        return read_csv_block(data, width, types, parse, null_values=_COMMON_MISSING, decimal_point=decimal)

    def _by_columns(self, block: Block) -> MatrixBlock | None:
        """None unless each line of the block is a plain row."""
        width = self.width + self.layout.padding
        types = dict.fromkeys(self.values, pa.float32()) | dict.fromkeys(self.labels.values(), pa.string())
        types |= dict.fromkeys(range(self.width, width), pa.null())
        table = self._read_csv(
            block.data, width, types, arrow_csv.ParseOptions(delimiter=self.layout.delimiter)
        )
        if table is None or table.num_rows != block.line_count:
            return None
        labels = {role: table[str(column)].combine_chunks() for role, column in self.labels.items()}
        # pyarrow keeps quotes that follow a space.
        if any(pc.any(pc.match_substring(cells, '"')).as_py() for cells in labels.values()):
            return None
        numbers = table.select(range(len(self.values))).combine_chunks().to_batches()[0]
        values = numbers.to_tensor(null_to_nan=True).to_numpy()
        return MatrixBlock(pa.table({role: clean_column(cells) for role, cells in labels.items()}), values)

    def _by_lines(self, block: Block) -> MatrixBlock:
        header = self.layout.header
        numbers, labels, columns = [], [], []
        for number, line in block.lines():
            if is_blank(line) or is_comment(line):
                continue
            cells, column = self._split(number, line)
            if clean(cells[0]) == header[0] and column.split("\n") == [header[i] for i in self.values]:
                continue  # The header again, where files were joined.
            numbers.append(number)
            labels.append([cells[index] for index in self.labels.values()])
            columns.append(column)
        table = pa.table(
            {
                role: clean_column(pa.array([row[index] for row in labels], pa.string()))
                for index, role in enumerate(self.labels)
            }
        )
        values = self._numbers("\n".join([*columns, ""]), numbers) if numbers else np.empty(0, np.float32)
        return MatrixBlock(table, values.reshape(len(numbers), len(self.values)))

    def _split(self, number: int, line: str) -> tuple[list[str], str]:
        """A row's cells, as far as its labels, and its values with one on each line."""
        delimiter = self.layout.delimiter
        if self.values_end_row and delimiter != " ":
            *cells, rest = line.split(delimiter, self.values[0])
            if '"' not in rest and rest.count(delimiter) + 1 + len(cells) == self.width:
                cells = split(delimiter.join(cells), delimiter)
                if len(cells) == self.values[0] and not cells[-1].endswith("\n"):
                    return cells, rest.replace(delimiter, "\n")
        check_width(self.source, number, line, delimiter)
        cells = split(line, delimiter)
        if cells[-1].endswith("\n"):
            raise open_quote(self.source, number)
        if len(cells) < self.width or any(map(clean, cells[self.width :])):
            raise ragged_row(self.source, number, len(cells), self.width)
        return cells, "\n".join(itemgetter(0, *self.values)(cells)[1:])

    def _numbers(self, column: str, lines: list[int]) -> np.ndarray:
        options = arrow_csv.ParseOptions(delimiter="\x1f", quote_char=False, ignore_empty_lines=False)
        table = self._read_csv(column.encode(), 1, {0: pa.float32()}, options)
        if table is not None:
            return table.column(0).to_numpy()
        cells = pc.split_pattern(pa.array([column[:-1]]), "\n").flatten()
        values, wrong = parse_numbers(cells, self.layout.notation)
        if len(wrong):
            row, index = divmod(int(wrong[0]), len(self.values))
            raise self._not_a_number(lines[row], index, clean(cells[wrong[0]].as_py()))
        with np.errstate(over="ignore"):
            return values.astype(np.float32)

    def _not_a_number(self, line: int, index: int, cell: str) -> InputError:
        fix = "Correct it, or write NA for a missing value."
        if is_number(cell):
            mark = "comma" if self.layout.notation.decimal == "," else "point"
            fix = (
                f"The file was read with a decimal {mark}: correct it, or set "
                f"{self.source.setting('decimal')}."
            )
        place = f"column {self.values[index] + 1} ({quoted(self.layout.header[self.values[index]])})"
        return self.source.error(f"{quoted(cell)} in {place} is not a number.", fix, line)
