"""Splits lines into cells: the head of a file, which shows its delimiter, and then all of its rows.

Rows are read by pyarrow while the blocks are plain, and line by line from the first that is not.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from catcore.base.text import counted
from catcore.data.inputs.column_names import TOTAL_ROW
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.container import is_workbook
from catcore.data.inputs.text.lines import MAX_LINE_BYTES, Block, read_blocks, read_lines
from catcore.errors import InputError

MAX_COLUMNS = 5_000_000
MAX_PREAMBLE_LINES = 100_000
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
# With the no-break and zero-width spaces of web pages, a stray byte-order mark, and DOS's end of file.
SPACES = " \t\n\x0b\x0c\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_FILLER = SPACES + ',;|"'
_WRAPPED = r"""^(?:="(.*)"|'(.*)'|'([^']*))$"""
_WRAPPED_CELL = re.compile(_WRAPPED)

# Rows and characters that are enough to recognise a file by: the longer its rows, the fewer.
_ENOUGH = ((200, 0), (8, 1 << 20), (3, 12 << 20), (0, MAX_LINE_BYTES))
_HEAD_COMMENTS = 20

NumberedLines = Iterator[tuple[int, str]]
MAX_CELL_LINES = 100
_BATCH_ROWS = 20_000


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is not empty."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)


class Head(NamedTuple):
    """The first rows of a file that are not blank."""

    delimiter: str
    rows: list[Row]


def is_blank(line: str) -> bool:
    return not line.lstrip(_FILLER)


def is_comment(line: str) -> bool:
    """Also GEO's lines of metadata, and the fence around a table copied from Markdown."""
    return line.lstrip(' "\ufeff').startswith(("#", "!", "// ", "```"))


def clean(cell: str) -> str:
    """Without surrounding space, or the marks that keep a spreadsheet from converting text."""
    cell = cell.strip(SPACES)
    if cell.startswith(("'", "=")):
        return _WRAPPED_CELL.sub(r"\1\2\3", cell).strip(SPACES)
    return cell


def clean_column(cells: pa.Array) -> pa.Array:
    """`clean`, for a column."""
    cells = pc.utf8_trim(cells, SPACES)
    if pc.any(pc.or_(pc.starts_with(cells, "'"), pc.starts_with(cells, "="))).as_py():
        return pc.utf8_trim(pc.replace_substring_regex(cells, _WRAPPED, r"\1\2\3"), SPACES)
    return cells


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line. If a quote is left open, the last cell ends in a line feed."""
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    if delimiter == " ":
        line = line.strip()
    try:
        return next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # A quoted cell past the csv module's limit: its quote is never closed.
        return [line + "\n"]


def check_width(source: Source, number: int, line: str, delimiters: str) -> None:
    """Refuse a line before splitting it would take more memory than any real table needs."""
    if len(line) >= MAX_COLUMNS and max(map(line.count, delimiters)) >= MAX_COLUMNS:
        cause = f"The line has more columns than the limit of {MAX_COLUMNS:,}."
        raise source.error(cause, "Check that this is a table with one row a line.", number)


def read_head(source: Source) -> Head:
    lines = _head_lines(source)
    if not lines:
        raise source.error("The file is empty.", "Check that it was saved or downloaded in full.")
    if is_workbook(source):
        delimiter = "\t"
    else:
        name = source.settings.get("delimiter") or _guess_delimiter(
            [line for _, line in lines if not is_comment(line)] or [lines[-1][1]]
        )
        source.recognise(f"{name}-separated")
        delimiter = DELIMITERS[name]
    rows = [Row(n, [clean(cell) for cell in split(line, delimiter)], is_comment(line)) for n, line in lines]
    return Head(delimiter, rows)


def _head_lines(source: Source) -> list[tuple[int, str]]:
    header_line = source.settings.get("header_line") or 0
    lines: list[tuple[int, str]] = []
    rows = size = 0
    for number, line in read_lines(source):
        if not rows and number > header_line + MAX_PREAMBLE_LINES:
            cause = f"No table starts within the limit of {MAX_PREAMBLE_LINES:,} blank or comment lines."
            raise source.error(cause, "Check that this is the right file.", number)
        if number < header_line or is_blank(line):
            continue
        check_width(source, number, line, "".join(DELIMITERS.values()))
        if is_comment(line) and len(lines) - rows >= _HEAD_COMMENTS:
            if rows:
                continue
            # The first comments name the format, and the last may be the header.
            size -= len(lines.pop(_HEAD_COMMENTS // 2)[1])
        lines.append((number, line))
        rows += not is_comment(line)
        size += len(line)
        if any(rows >= least_rows and size >= least_size for least_rows, least_size in _ENOUGH):
            break
    return lines


def _guess_delimiter(lines: list[str]) -> str:
    """The delimiter that gives the most lines one width. Commas and spaces also occur inside cells."""
    unquoted = [re.sub(r'"[^"]*"', "q", line) if '"' in line else line for line in lines]
    scores = {}
    for name, delimiter in DELIMITERS.items():
        widths = [len(line.split()) if name == "space" else line.count(delimiter) + 1 for line in unquoted]
        split_widths = [width for width in widths if width > 1]
        if name == "tab" and 2 * len(split_widths) >= len(lines):
            return name
        if 2 * len(split_widths) >= len(lines) + (name in ("space", "pipe")):
            width, count = Counter(split_widths).most_common(1)[0]
            short_header = width > 2 and width - 1 in widths[: widths.index(width)]
            scores[name] = count + short_header
    return max(scores, key=lambda name: scores[name]) if scores else "tab"


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells, and the largest of those on a tie."""
    counts = Counter(len(row.cells) for row in rows if not row.comment)
    return max(counts, key=lambda width: (counts[width], width), default=0)


class RowShape(NamedTuple):
    delimiter: str
    names: list[str]
    # The fewest cells that a row may have.
    required: int
    has_header: bool


class RowBatch(NamedTuple):
    lines: np.ndarray
    columns: list[pa.Array]


def read_rows(
    source: Source, shape: RowShape, first_line: int, columns: list[int], until: str | None
) -> Iterator[RowBatch]:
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
            yield RowBatch(np.array([number for number, _ in part]), cells)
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


def _plain_block(block: Block, shape: RowShape, columns: list[int]) -> RowBatch | None:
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
    return RowBatch(lines, [table[str(column)].combine_chunks() for column in columns])


def _split_lines(
    source: Source, shape: RowShape, lines: NumberedLines, until: str | None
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


def _finish_quote(source: Source, number: int, text: str, lines: NumberedLines, delimiter: str) -> list[str]:
    """A quoted cell may hold line breaks."""
    for _, line in islice(lines, MAX_CELL_LINES):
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
    if width > len(cells) and (len(cells) >= shape.required or re.match(TOTAL_ROW, clean(cells[0]))):
        return cells + [""] * (width - len(cells))
    raise ragged_row(source, number, len(cells), width)


def open_quote(source: Source, line: int) -> InputError:
    return source.error("A quote is opened and never closed.", "Remove or close it.", line)


def ragged_row(source: Source, line: int, found: int, expected: int) -> InputError:
    fix = "Mend the row; if it is the last, the file may be cut short."
    if found > expected:
        fix = "Mend the row: a cell that holds the delimiter needs quotes."
    return source.error(f"The row has {counted(found, 'field')} where {expected:,} are expected.", fix, line)
