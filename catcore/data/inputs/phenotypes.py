"""Reads a table of phenotypes: its header, which way it lies, its column of ids, and numbers or text."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from catcore.base.text import counted, examples, quoted
from catcore.data.inputs.column_names import column_key, names_ids, names_patients
from catcore.data.inputs.geo import TextColumn, by_characteristic, series_columns
from catcore.data.inputs.identifiers import is_row_numbers
from catcore.data.inputs.source import Source, is_folder_input, source_files
from catcore.data.inputs.table import InputTable
from catcore.data.inputs.text.cells import Row
from catcore.data.inputs.text.numbers import (
    MISSING_TEXT,
    is_missing,
    is_number,
    read_column,
)
from catcore.errors import InputError

# How many of some ids belong to the cohort.
CountKnown = Callable[[list[str]], int]
# What R, pandas and people call a column of row numbers, without case or punctuation.
_ROW_NAME = re.compile(r"|x1?|v1|1|unnamed0|(?:level0|index(?:level0)?)|row(?:names?|number|id)?|no|nr")
_SAMPLE_NAME = re.compile(
    r"(?:sample|specimen|tumou?r|study|pat|pt|model|cellline)(?:id|name|barcode|no|nr|number|code)|"
    r"samples?|[ips]?id|ids|barcode"
)

# A column is one of numbers with a few slips, rather than of words, above this share of numbers.
_NUMERIC_SHARE = 0.8
MAX_CODES = 10
_NUMBER_START = re.compile(r"-?\d")
_LIST = re.compile(r"""\[(?:['"].*['"]|(?:[-\d.]+|nan|None)(?:, .*)?|)\]""")
# Names under which whole numbers label where a sample was processed.
_BATCH_NAME = re.compile(
    r"(?:sample|sentrix|seq|sequencing|rna|rnaseq|dna|meth|methylation|array|bead|amp|bcd|library|scan)*"
    r"(?:sentrix|chip|slide|array|plate|batch|lane|flowcell|center|centre)(?:id|barcode|number|num|no)?"
)
# No measurement this large comes out the same in many samples.
_SERIAL_NUMBER = 1e9
_ROUNDED = re.compile(r"\d[.,]\d{1,6}E\+(?:09|1\d)", re.IGNORECASE)

_SHEET_COLUMNS = {
    "Sample ID": ["sampleid"],
    "Case ID": ["caseid"],
    "Sample Type": ["sampletype"],
    "Tissue Type": ["tissuetype"],
    "Tumor Descriptor": ["tumordescriptor"],
    "Preservation Method": ["preservationmethod"],
}


class PhenotypeRows(NamedTuple):
    ids: list[str]
    values: pa.Table
    id_name: str


def read_phenotypes(source: Source, count_known: CountKnown, one_of_several: bool = False) -> PhenotypeRows:
    """One row a sample, whichever way the file has them. Of several tables, not all need have `id_column`."""
    table = InputTable(source)
    columns = by_characteristic(source, series_columns(table) or _read_columns(table, count_known))
    columns = [_as_written(column, count_known) for column in _without_lists(source, columns)]
    id_column = _chosen_column(source, columns, required=not one_of_several)
    if id_column is None:
        id_column = _id_column(source, columns, count_known)
    ids = columns[id_column].cells
    # Rows of units, totals or other cohorts' samples must not decide what a column holds.
    own = [count_known([name]) > 0 for name in ids]
    values: dict[str, pa.Array] = {}
    for index, (name, cells, lines) in enumerate(columns):
        if index == id_column or (not name and (index < id_column or not any(cells))):
            continue
        unique = name or f"column {index + 1}"
        if unique in values:
            unique = f"{name} (column {index + 1})"
            source.warn(f"two columns are named {quoted(name)}; the later is called {quoted(unique)}.")
        kept = [cell if wanted else "" for cell, wanted in zip(cells, own, strict=True)]
        others = (cell for column in columns for cell in column.cells)
        values[unique] = _typed(source, TextColumn(unique, kept, lines), table.delimiter, others)
    return PhenotypeRows(ids, pa.table(values), columns[id_column].name)


def _read_columns(table: InputTable, count_known: CountKnown) -> list[TextColumn]:
    source = table.source

    def is_header(row: Row) -> bool:
        below = next((other for other in table.rows if other.line > row.line), row)
        if table.is_full(row) and count_known(row.cells) > max(3, row.filled // 2):
            return True
        if row.comment:
            # cBioPortal puts four commented rows above its header; other files comment the header itself.
            holds_data = count_known(below.cells[:1]) > 0 or any(map(is_number, below.cells))
            return table.is_full(row) and not below.comment and holds_data
        # Names of groups of columns, with gaps or repeats, may stand above the columns' own.
        names_below = not count_known(below.cells) and not any(map(is_number, below.cells))
        if names_below and len(set(row.cells[1:]) - {""}) < len(row.cells) - 1 < len(set(below.cells) - {""}):
            return False
        # In a narrow table a title may be as wide as the header below it.
        return table.is_full(row) and (names_ids(row.cells[0]) or not names_ids(below.cells[0]))

    fix = f"Add a row of column names, or set {source.setting('header_line')}."
    no_header = source.error("The table has no header.", fix, table.rows[0].line)
    if not table.find_header(is_header):
        raise no_header
    read = table.read({str(index): index for index in range(len(table.names))})
    lines = read.lines.tolist()
    columns = [
        TextColumn(name, read.text(role), lines) for name, role in zip(table.names, read.cells, strict=True)
    ]
    samples_in = source.settings.get("samples_in")
    if samples_in not in ("rows", "columns"):
        across = count_known(table.names)
        turned = across > 3 and all(across > count_known(column.cells) for column in columns)
        samples_in = "columns" if turned else "rows"
    if samples_in == "columns":
        return _turned(source, columns, count_known)
    if not source.settings.get("header_line") and count_known(table.names[:1]):
        raise no_header
    return columns


def _turned(source: Source, columns: list[TextColumn], count_known: CountKnown) -> list[TextColumn]:
    """A table with a row for each phenotype, as MatrixEQTL and GTEx have their covariates."""
    source.recognise("samples in columns")
    labels, *columns = columns
    if is_row_numbers(labels.cells) and columns and not count_known([columns[0].name]):
        labels, *columns = columns
    if count_known([labels.name]):
        raise source.error(
            "The samples are in columns, but no column names the phenotypes.", "Put their names first."
        )
    turned = [TextColumn("sample", [column.name for column in columns], [0] * len(columns))]
    for row, (name, line) in enumerate(zip(labels.cells, labels.lines, strict=True)):
        turned.append(TextColumn(name, [column.cells[row] for column in columns], [line] * len(columns)))
    return turned


def _as_written(column: TextColumn, count_known: CountKnown) -> TextColumn:
    """pandas saves a column of numeric ids as `12.0` once it has a gap."""
    cells = [cell[:-2] if cell.endswith(".0") and cell[:-2].isdecimal() else cell for cell in column.cells]
    changed = cells != column.cells and count_known(cells) > count_known(column.cells)
    return column._replace(cells=cells) if changed else column


def _chosen_column(source: Source, columns: list[TextColumn], required: bool) -> int | None:
    if not (chosen := source.settings.get("id_column")):
        return None
    keys = [column_key(column.name) for column in columns]
    if column_key(chosen) in keys:
        return keys.index(column_key(chosen))
    if required:
        fix = f"Set {source.setting('id_column')} to one of {examples((c.name for c in columns), 12)}."
        raise source.error(f"There is no column {quoted(chosen)}.", fix)
    source.note(
        f"has no column {quoted(chosen)} ({source.setting('id_column')}), so its ids were looked for."
    )
    return None


def _id_column(source: Source, columns: list[TextColumn], count_known: CountKnown) -> int:
    known = [count_known(column.cells) for column in columns]
    distinct = [len(set(column.cells)) for column in columns]
    counters = [index for index, column in enumerate(columns) if known[index] and _counts_rows(column)]
    if counters:
        best = _beside_row_numbers(source, columns, counters, count_known)
    elif (
        known[0]
        and distinct[0] == len(columns[0].cells)
        and not _ROW_NAME.fullmatch(column_key(columns[0].name))
    ):
        best = 0
    else:
        # A patient's id may come first, and repeat for each of their samples.
        best = max(range(len(columns)), key=lambda index: (known[index], distinct[index]))
    if best and known[best]:
        source.note(f"took the samples' ids from column {quoted(columns[best].name)}.")
    return best if known[best] else 0


def _beside_row_numbers(
    source: Source, columns: list[TextColumn], counters: list[int], count_known: CountKnown
) -> int:
    """Row numbers match a cohort whose ids are numbers, and would hand samples each other's values."""
    known = [count_known(column.cells) for column in columns]
    counter = max(counters, key=lambda index: (column_key(columns[index].name) == "id", known[index]))
    others = [index for index, column in enumerate(columns) if not _counts_rows(column)]
    named = [index for index in others if _names_samples(columns[index].name)]
    as_good = [index for index in others if known[index] >= known[counter]]
    fix = f"Name the column of ids in {source.setting('id_column')}"
    if column_key(columns[counter].name) == "id":
        named = [index for index in named if index in as_good]
    if named:
        best = max(named, key=lambda index: (known[index], len(set(columns[index].cells))))
        if known[best]:
            return best
        raise source.error(
            f"Only its row numbers match the samples, and the ids in column {quoted(columns[best].name)} "
            f"({examples(columns[best].cells)}) do not.",
            f"{fix}, or join those ids in samples.map.",
        )
    for index in as_good:
        if count_known([cell for cell in columns[index].cells if not cell.isdecimal()]):
            return index
    if as_good and column_key(columns[counter].name) != "id":
        raise source.error(
            f"Both its row numbers and column {quoted(columns[as_good[0]].name)} could be the samples' ids.",
            f"{fix}, or call it `sample`.",
        )
    return counter


def _names_samples(name: str) -> bool:
    return bool(names_patients(name) or _SAMPLE_NAME.fullmatch(column_key(name)))


def _counts_rows(column: TextColumn) -> bool:
    """Sorted or filtered rows keep their old numbers, so under a row's name any low ones will do."""
    key, filled = column_key(column.name), [cell for cell in column.cells if cell]
    numbers = [cell for cell in filled if cell.isdecimal() and len(cell) < 9]
    # A row of units or of totals may stand among them.
    if 2 * len(numbers) <= len(filled):
        return False
    if _ROW_NAME.fullmatch(key):
        return min(map(int, numbers)) <= len(numbers)
    return is_row_numbers(numbers) and (key == "id" or not _names_samples(column.name))


def _without_lists(source: Source, columns: list[TextColumn]) -> list[TextColumn]:
    """The GDC hub writes a patient's several treatments as `['no', 'yes']`, which is no value to compare."""
    plain, emptied = [], []
    for column in columns:
        cells = ["" if _LIST.fullmatch(cell) else cell for cell in column.cells]
        if cells != column.cells:
            emptied.append(column.name)
            mostly_lists = 2 * sum(map(bool, cells)) < sum(map(bool, column.cells))
            column = column._replace(cells=[""] * len(cells) if mostly_lists else cells)
        plain.append(column)
    if emptied:
        source.note(f"lists count as missing in {counted(len(emptied), 'column')} ({examples(emptied)}).")
    return plain


def _typed(source: Source, column: TextColumn, delimiter: str, others: Iterable[str]) -> pa.Array:
    """Numbers, or else text. `others` are the rest of the table's cells, which may show its decimal mark."""
    name, cells, lines = column
    present = [cell for cell in cells if not is_missing(cell)]
    words = [cell for cell in present if not is_number(cell)]
    # Leading zeros mark codes, such as a plate or a tissue source site.
    codes = any(len(cell) > 1 and cell[0] == "0" and cell.isdecimal() for cell in present)
    if not codes and 2 * sum(not _NUMBER_START.match(cell) for cell in words) < len(present):
        # Among words, a number that could be read two ways stays as it is written.
        with suppress(InputError) if words else nullcontext():
            values, wrong = read_column(source, cells, lines, delimiter, others)
            if not len(wrong):
                return _numbers_or_labels(source, name, cells, np.where(np.isfinite(values), values, np.nan))
            words = [cells[index] for index in wrong]
            if len(np.unique(values)) > MAX_CODES:  # such as times, which survival will take out of the text
                cells = [cell if np.isnan(x) else f"{x:.15g}" for cell, x in zip(cells, values, strict=True)]
    if (
        words
        and not codes
        and (len(words) <= (1 - _NUMERIC_SHARE) * len(present) or all(map(is_number, words)))
    ):
        source.warn(
            f"column {quoted(name)} is taken as text, since among its numbers are "
            f"{counted(len(words), 'other cell')} "
            f"({examples(words)}; the first on line {lines[cells.index(words[0])]})."
        )
    return pa.array(_one_spelling(source, name, cells), pa.string())


def _numbers_or_labels(source: Source, name: str, cells: list[str], values: np.ndarray) -> pa.Array:
    """The number of a chip or a plate is a label: fitted as a number, its effect would stay in the data."""
    present = values[~np.isnan(values)]
    levels = np.unique(present)
    if not len(levels) or (levels % 1).any():
        return pa.array(values)
    serial = levels[0] >= _SERIAL_NUMBER and 2 * len(levels) <= len(present)
    if not serial and not (len(levels) > 2 and _BATCH_NAME.fullmatch(column_key(name))):
        return pa.array(values)
    source.note(f"column {quoted(name)} holds {counted(len(levels), 'id')}, which are taken as categories.")
    if rounded := [cell for cell in cells if _ROUNDED.fullmatch(cell)]:
        source.warn(
            f"a spreadsheet seems to have rounded the ids in column {quoted(name)} ({quoted(rounded[0])}), "
            "so that different ones may have become one. Restore them from their source."
        )
    # A long id has more digits than a float keeps.
    labels = (cell if cell.isdecimal() else f"{value:.0f}" for cell, value in zip(cells, values, strict=True))
    return pa.array(list(labels), pa.string(), mask=np.isnan(values))


def _one_spelling(source: Source, name: str, cells: list[str]) -> list[str | None]:
    """`Male`, `male` and `MALE` are one group, under its commonest spelling."""
    spelling: dict[str, str] = {}
    counts = Counter(cell for cell in cells if cell.lower() not in MISSING_TEXT)
    for cell, _ in counts.most_common():
        spelling.setdefault(_folded(cell), cell)
    if len(spelling) < len(counts):
        source.note(
            f"joined the values of column {quoted(name)} that differ only in letter case, "
            "spaces or a final period."
        )
    return [spelling[_folded(cell)] if cell in counts else None for cell in cells]


def _folded(cell: str) -> str:
    """Two letters keep their case, which tells genotypes such as Aa and aa apart."""
    return (
        cell
        if len(cell) == 2 and cell.isalpha() and cell[0].lower() == cell[1].lower()
        else " ".join(cell.split()).casefold().rstrip(".")
    )


def sample_sheets(matrix: Path) -> list[Path]:
    """The sheets of a matrix that is a download folder."""
    return list(takewhile(is_folder_input, source_files(matrix))) if is_folder_input(matrix) else []


def read_sample_sheet(source: Source) -> PhenotypeRows:
    table = InputTable(source)
    if not table.find_header(lambda row: "Sample ID" in table.match(row.cells, _SHEET_COLUMNS)):
        raise table.lacks("a sample sheet, with a column Sample ID")
    columns = table.read(table.roles(_SHEET_COLUMNS))
    # A file made from pooled samples lists them all, with a value for each or one for all.
    counts = [ids.count(",") + 1 for ids in columns.text("Sample ID")]
    cells = {
        name: [
            part.strip() or None
            for cell, count in zip(columns.text(name), counts, strict=True)
            for part in (cell.split(",") * count)[:count]
        ]
        for name in columns.cells
    }
    ids = [name or "" for name in cells.pop("Sample ID")]
    return PhenotypeRows(
        ids, pa.table({name: pa.array(own, pa.string()) for name, own in cells.items()}), "Sample ID"
    )
