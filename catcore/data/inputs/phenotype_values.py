"""Reads a column of phenotypes as numbers or as text."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa

from catcore.base.read_log import counted, examples, quoted
from catcore.data.inputs.identifiers import column_key
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.numbers import (
    MISSING_TEXT,
    guess_notation,
    is_missing,
    is_number,
    parse_numbers,
)

# A column is one of numbers with a few slips, rather than of words, above this share of numbers.
_NUMERIC_SHARE = 0.8
# Names under which whole numbers label where a sample was processed.
_BATCH_NAME = re.compile(
    r"(?:sample|sentrix|seq|sequencing|rna|rnaseq|dna|meth|methylation|array|bead|amp|bcd|library|scan)*"
    r"(?:sentrix|chip|slide|array|plate|batch|lane|flowcell|center|centre)(?:id|barcode|number|num|no)?"
)
# No measurement this large comes out the same in many samples.
_SERIAL_NUMBER = 1e9
_ROUNDED = re.compile(r"\d[.,]\d{1,6}E\+(?:09|1\d)", re.IGNORECASE)


def typed(source: Source, name: str, cells: list[str], lines: list[int], delimiter: str) -> pa.Array:
    present = [cell for cell in cells if not is_missing(cell)]
    words = [cell for cell in present if not is_number(cell)]
    # Leading zeros mark codes, such as a plate or a tissue source site.
    codes = any(len(cell) > 1 and cell[0] == "0" and cell.isdecimal() for cell in present)
    if present and not words and not codes:
        notation = guess_notation(source, zip(lines, cells, strict=True), delimiter)
        values, wrong = parse_numbers(pa.array(cells, pa.string()), notation)
        if not len(wrong):
            return _numbers_or_labels(source, name, cells, np.where(np.isfinite(values), values, np.nan))
        words = [cells[index] for index in wrong]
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
