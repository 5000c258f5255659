"""The rows of a table as columns of text: by pyarrow while the blocks are plain, then line by line."""

from collections.abc import Iterator
from itertools import chain, islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from catcore.base.read_log import counted
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.cells import check_width, clean, is_blank, is_comment, split
from catcore.data.inputs.text.lines import Block, read_blocks
from catcore.errors import InputError

Lines = Iterator[tuple[int, str]]
_MAX_CELL_LINES = 100
_BATCH_ROWS = 20_000


class RowShape(NamedTuple):
    delimiter: str
    names: list[str]
    # The fewest cells that a row may have.
    required: int
    has_header: bool


class Batch(NamedTuple):
    lines: np.ndarray
    columns: list[pa.Array]


def read_rows(
    source: Source, shape: RowShape, first_line: int, columns: list[int], until: str | None
) -> Iterator[Batch]:
    """These columns, down to a line that starts with `until`."""
    blocks = read_blocks(source, first_line)
    for block in blocks:
        if batch := _plain_block(block, shape, columns):
            yield batch
            continue
        # A quoted cell may run into the next block, so the rest is read as one series of lines.
        lines = chain.from_iterable(later.lines() for later in chain([block], blocks))
        pick = itemgetter(0, *columns)
        rows = ((number, pick(cells)) for number, cells in _split_lines(source, shape, lines, until))
        while part := list(islice(rows, _BATCH_ROWS)):
            cells = [
                pa.array([row[index] for _, row in part], pa.string()) for index in range(1, len(columns) + 1)
            ]
            yield Batch(np.array([number for number, _ in part]), cells)
        return


def read_csv_block(
    data: bytes, width: int, types: dict[int, pa.DataType], parse: arrow_csv.ParseOptions, **convert: object
) -> pa.Table | None:
    """The columns in `types`, named by their numbers; None if pyarrow rejects a row or a cell."""
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(
                column_names=list(map(str, range(width))), use_threads=False, block_size=len(data) + 1
            ),
            parse,
            arrow_csv.ConvertOptions(
                column_types={str(column): kind for column, kind in types.items()},
                include_columns=list(map(str, types)),
                check_utf8=False,
                **convert,
            ),
        )
    except pa.ArrowInvalid:
        return None


def _plain_block(block: Block, shape: RowShape, columns: list[int]) -> Batch | None:
    if shape.delimiter == " " or b'"' in block.data:
        return None
    types = dict.fromkeys([0, *columns], pa.string())
    table = read_csv_block(
        block.data, len(shape.names), types, arrow_csv.ParseOptions(delimiter=shape.delimiter)
    )
    if table is None or table.num_rows != block.line_count:
        return None
    ordinary = pc.and_(pc.match_substring_regex(table["0"], r"^\w"), pc.not_equal(table["0"], shape.names[0]))
    if not pc.all(ordinary).as_py():
        return None
    lines = np.arange(block.first_line, block.first_line + block.line_count)
    return Batch(lines, [table[str(column)].combine_chunks() for column in columns])


def _split_lines(
    source: Source, shape: RowShape, lines: Lines, until: str | None
) -> Iterator[tuple[int, list[str]]]:
    width, delimiter, commented = len(shape.names), shape.delimiter, 0
    for number, line in lines:
        if not line[:1].isalnum():
            if until and line.lstrip('" ').lower().startswith(until):
                break
            if is_blank(line):
                continue
            if is_comment(line):
                commented += width > 1 and line.count(delimiter) >= width - 1
                continue
        check_width(source, number, line, delimiter)
        cells = split(line, delimiter)
        if cells[-1].endswith("\n"):
            cells = _finish_quote(source, number, line, lines, delimiter)
        if len(cells) != width:
            cells = _fit(source, number, cells, shape)
        # Files that were joined repeat their header.
        if cells[0] != shape.names[0] or [clean(cell) for cell in cells] != shape.names:
            yield number, cells
    if commented:
        source.warn(f"skipped {counted(commented, 'row')} starting with # or !, as comments.")


def _finish_quote(source: Source, number: int, text: str, lines: Lines, delimiter: str) -> list[str]:
    """A quoted cell may hold line breaks."""
    for _, line in islice(lines, _MAX_CELL_LINES):
        text += " " + line
        cells = split(text, delimiter)
        if not cells[-1].endswith("\n"):
            if line.rstrip().endswith('"') or f'"{delimiter}' in line:
                return cells
            break
    raise open_quote(source, number)


def _fit(source: Source, number: int, cells: list[str], shape: RowShape) -> list[str]:
    """Drop empty cells past the header's end, and fill in optional ones."""
    width = len(shape.names)
    if len(cells) > width and (not shape.has_header or not any(map(clean, cells[width:]))):
        return cells[:width]
    if width > len(cells) >= shape.required:
        return cells + [""] * (width - len(cells))
    raise ragged_row(source, number, len(cells), width)


def open_quote(source: Source, line: int) -> InputError:
    return source.error("A quote is opened and never closed.", "Remove or close it.", line)


def ragged_row(source: Source, line: int, found: int, expected: int) -> InputError:
    fix = "Mend the row; if it is the last, the file may be cut short."
    if found > expected:
        fix = "Mend the row: a cell that holds the delimiter needs quotes."
    return source.error(f"The row has {counted(found, 'field')} where {expected:,} are expected.", fix, line)
