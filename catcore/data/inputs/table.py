"""Any table as cells of text: annotation, phenotypes and lists, from text, xlsx or a binary format."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import counted, examples, quoted
from catcore.data.inputs.binary import BinaryTable
from catcore.data.inputs.binary.arrow import open_feather, open_parquet
from catcore.data.inputs.binary.h5ad import open_h5ad
from catcore.data.inputs.binary.r import open_r
from catcore.data.inputs.binary.r_format import R_STARTS
from catcore.data.inputs.column_names import TOTAL_ROW, column_key, names_ids
from catcore.data.inputs.source import SizeLimit, Source
from catcore.data.inputs.text.cells import (
    Row,
    RowShape,
    clean,
    clean_column,
    read_head,
    read_rows,
    usual_width,
)
from catcore.data.inputs.text.container import signature, unpacked_start
from catcore.data.inputs.text.numbers import is_number
from catcore.errors import InputError

Aliases = Mapping[str, Sequence[str]]
_PART_ROWS = 200_000

# How a file starts, whether it may be compressed as a whole, and what opens it.
_BINARY_FORMATS: list[tuple[tuple[bytes, ...], bool, Callable[[Source], BinaryTable]]] = [
    ((b"PAR1",), False, open_parquet),
    ((b"ARROW1", b"FEA1\0"), False, open_feather),
    ((b"\x89HDF",), False, open_h5ad),
    (R_STARTS, True, open_r),
]


@dataclass
class Columns:
    """Cleaned cells by role, and the line of each row."""

    cells: dict[str, pa.Array]
    lines: np.ndarray

    def text(self, role: str) -> list[str]:
        """A column, or empty cells if the table does not have it."""
        return self.cells[role].to_pylist() if role in self.cells else [""] * len(self.lines)

    def without_totals(self, source: Source, *roles: str) -> "Columns":
        """Without the rows that a spreadsheet added up, by their label under one of `roles`."""
        marks = (
            pc.match_substring_regex(self.cells[role], TOTAL_ROW) for role in roles if role in self.cells
        )
        totals = reduce(pc.or_, marks).to_numpy(zero_copy_only=False)
        if not totals.any():
            return self
        source.note(f"left out {counted(int(totals.sum()), 'row')} of totals (line {self.lines[totals][0]}).")
        return Columns(
            {role: cells.filter(~totals) for role, cells in self.cells.items()}, self.lines[~totals]
        )


class InputTable:
    """A file's first rows. A reader picks the header among them, then reads the columns that it needs."""

    def __init__(self, source: Source) -> None:
        self.source = source
        # A table of typed columns, as in Parquet, has names and no lines.
        self.binary = _open_binary(source)
        self._head = None if self.binary else read_head(source)
        self.delimiter = self._head.delimiter if self._head else "\t"
        self.names: list[str] = []
        self.body: list[Row] = []
        self.has_header = False
        # The fewest cells that a row may have. A reader lowers it where the last columns are optional.
        self.required = 0
        self._first_line = 1

    @cached_property
    def rows(self) -> list[Row]:
        if self.binary is None:
            return self._head.rows if self._head else []
        cells = zip(*self.binary.head(range(len(self.binary.names))), strict=True)
        header = Row(0, [clean(name) for name in self.binary.names])
        return [header, *(Row(number, list(row)) for number, row in enumerate(cells, 1))]

    def find_header(self, accepts: Callable[[Row], bool]) -> bool:
        """Start below the first row that `accepts` takes for a header. False if there is none."""
        line = self.source.settings.get("header_line")
        if line == 0:
            return False
        header = self.rows[0] if line or self.binary else next(filter(accepts, self.rows), None)
        if header is None:
            return False
        self.names, self.has_header, self._first_line = header.cells[: header.extent], True, header.line + 1
        self.body = [row for row in self.rows if row.line > header.line and not row.comment]
        # R leaves the column of row names out of the header.
        longer = [row for row in self.body if len(row.cells) == len(header.cells) + 1]
        # Numbers under a name such as `sample` show that the rows are too long for another reason.
        shifted = names_ids(header.cells[0]) and any(
            is_number(row.cells[1]) and not row.cells[0].isdecimal() for row in longer
        )
        if len(longer) == len(self.body) and any(row.cells[-1] for row in longer) and not shifted:
            self.names = ["", *self.names]
        self.required = self.source.columns = len(self.names)
        return True

    def start_at(self, first: Row, width: int) -> None:
        """Read a table that has no header, from this row on."""
        self.names, self._first_line = [""] * width, first.line
        self.required, self.source.columns = width, first.extent
        self.body = [row for row in self.rows if row.line >= first.line and not row.comment]

    def is_full(self, row: Row) -> bool:
        """Whether a row spans the table, as a header does and a title does not."""
        width = max((other.extent for other in self.rows[-20:] if not other.comment), default=0)
        width = min(width, usual_width(self.rows))
        # pandas and R leave the column of row names unnamed.
        filled = row.filled + (row.extent == width == 2 and not row.cells[0])
        return row.extent >= width - 1 and filled >= max(min(2, width), (width + 1) // 2)

    def first_cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.body if column < len(row.cells)]

    def match(self, names: Sequence[str], aliases: Aliases) -> dict[str, int]:
        """The column of each role: the one that the settings name, or else the first known alias."""
        chosen = {role: name for role, name in (self.source.settings.get("columns") or {}).items() if name}
        position: dict[str, int] = {}
        for index, name in enumerate(names):
            position.setdefault(column_key(name), index)
        roles: dict[str, int] = {}
        for role in sorted(aliases, key=lambda role: role not in chosen):
            keys = [column_key(chosen[role])] if role in chosen else aliases[role]
            free = [position[key] for key in keys if key in position and position[key] not in roles.values()]
            if free:
                roles[role] = free[0]
        return roles

    def roles(self, aliases: Aliases) -> dict[str, int]:
        """`match` on the header, which must have every column that the settings name, and each only once."""
        roles = self.match(self.names, aliases)
        for role, name in (self.source.settings.get("columns") or {}).items():
            if name and role not in roles:
                fix = f"Set {self.source.setting('columns')}.{role} to one of {examples(self.names, 12)}."
                raise self.source.error(f"There is no column {quoted(name)}.", fix)
        keys = [column_key(name) for name in self.names]
        for column in roles.values():
            twins = [i for i, key in enumerate(keys) if key == keys[column]]
            if any(self.first_cells(twin) != self.first_cells(column) for twin in twins[1:]):
                cause = f"Several columns are named {quoted(self.names[column])}, and they differ."
                raise self.source.error(cause, "Rename or remove all but one.", self._first_line - 1)
        return roles

    def lacks(self, what: str) -> InputError:
        """The error for a table without the columns that its reader needs."""
        top = next(filter(self.is_full, self.rows), self.rows[0])
        return self.source.error(
            f"Expected {what}, but the columns are {examples(self.names or top.cells, 8)}.",
            f"Check that this is the right file, or name its columns under {self.source.setting('columns')}.",
            None if self.binary else top.line,
        )

    def read(self, roles: Mapping[str, int], until: str | None = None) -> Columns:
        """These columns of every row, down to a line that starts with `until`."""
        with self.source.reading():
            parts = list(self.parts(roles, until))
        if not parts:
            raise self.source.error(
                "The table has no rows.", "Check that it was saved or downloaded in full."
            )
        cells = {role: pa.concat_arrays([part.cells[role] for part in parts]) for role in roles}
        return Columns(cells, np.concatenate([part.lines for part in parts]))

    def parts(self, roles: Mapping[str, int], until: str | None = None) -> Iterator[Columns]:
        """`read`, some rows at a time."""
        columns = list(roles.values())
        if self.binary:
            line = 1
            for cells in self.binary.parts(columns, _PART_ROWS):
                yield Columns(dict(zip(roles, cells, strict=True)), line + np.arange(len(cells[0])))
                line += len(cells[0])
            return
        shape = RowShape(self.delimiter, self.names, self.required, self.has_header)
        for batch in read_rows(self.source, shape, self._first_line, columns, until):
            yield Columns(dict(zip(roles, map(clean_column, batch.columns), strict=True)), batch.lines)


def _open_binary(source: Source) -> BinaryTable | None:
    """None for text and workbooks."""
    starts = {False: signature(source), True: unpacked_start(source)}
    read = next((read for magic, packed, read in _BINARY_FORMATS if starts[packed].startswith(magic)), None)
    if read is None:
        return None
    with source.reading():
        table = read(source)
    # Sparse and constant columns take next to no room in a file.
    rows, columns = table.rows, len(table.names)
    SizeLimit(source).add(4 * rows * columns, rows, f"Its {rows:,} rows of {counted(columns, 'column')}")
    return table
