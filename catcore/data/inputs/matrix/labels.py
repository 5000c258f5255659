"""Which columns of a matrix say what each row is, and which of those holds its id."""

import re
from collections.abc import Callable
from enum import IntEnum, auto

from catcore.base.read_log import examples, quoted
from catcore.data.inputs.identifiers import (
    BARCODE,
    ENSEMBL,
    PROBE,
    PUBLIC_SAMPLE,
    column_key,
    is_row_numbers,
    mostly,
)
from catcore.data.inputs.matrix import names
from catcore.data.inputs.matrix.stream import TYPE_ROLE
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.numbers import is_missing, is_number

# Gives a column's first cells.
Sample = Callable[[int], list[str]]
# Annotation stands at either end of a table, though not always in one run.
_EDGE = 50
_FEWEST_IDS = 10
_COUNTERS = ("id", "n", "num", "number", "sno", "serial")


class _Kind(IntEnum):
    """What a label column holds, from the best choice for the rows' ids to the worst."""

    PROBES = auto()
    ENSEMBL_IDS = auto()
    BARCODES = auto()
    IDS = auto()
    RUN_IDS = auto()
    COUNTED_IDS = auto()
    REPEATED = auto()
    ROW_NUMBERS = auto()
    DESCRIPTION = auto()


def label_columns(source: Source, header: list[str], sample: Sample) -> list[int]:
    """The columns of ids, annotation and row numbers."""
    chosen = column_key(source.settings.get("id_column") or "")
    inner = header[len(header) // 4 : -(len(header) // 4) or None]
    among_probes = len(inner) > 1 and all(map(PROBE.fullmatch, inner[:: max(1, len(inner) // 200)]))

    def is_label(column: int) -> bool:
        name, key = header[column], names.plain_key(header[column])
        if names.is_id_name(name) or names.is_descriptive(name) or (chosen and column_key(name) == chosen):
            return True
        # A sample's column that is full of words must be an error, and most sample ids have a digit.
        return not re.search(r"\d", key) and (_is_text(sample(column)) or (among_probes and bool(key)))

    numbered = 0
    while numbered < len(header) - 1 and _counts_rows(header[numbered], sample(numbered)):
        numbered += 1
    first, last = 1, len(header)
    if numbered and (
        is_label(numbered)
        or _is_text(sample(numbered))
        or _has_numbered_ids(source, header, sample, numbered)
    ):
        first = numbered + 1
    while first < last and is_label(first):
        first += 1
    while last > first and is_label(last - 1):
        last -= 1
    edges = {*range(first, min(first + _EDGE, last)), *range(max(first, last - _EDGE), last)}
    apart = [column for column in sorted(edges) if header[column] and is_label(column)]
    ids_follow = (
        last < len(header) and re.search(r"\d", header[0]) and not numbered and _plain_numbers(sample(0))
    )
    if first == 1 and not is_label(0) and (ids_follow or _holds_values(header[0], sample(0))):
        if last == len(header) and not _is_text(sample(last - 1)):
            cause = f"No column holds ids: the first, {quoted(header[0])}, holds values."
            raise source.error(cause, "Save the matrix with its row names.")
        first, last = 0, min(last, len(header) - 1)
    return sorted({*range(first), *apart, *range(last, len(header))})


def label_roles(source: Source, header: list[str], sample: Sample, columns: list[int]) -> dict[str, int]:
    """The columns to keep, by role. Without an `id`, a row is named by its place."""
    named = {names.plain_key(header[column]): column for column in reversed(columns)}

    def find(keys: tuple[str, ...] | list[str], besides: int | None = None) -> int | None:
        return next((named[key] for key in keys if named.get(key, besides) != besides), None)

    places = {role: column for role, keys in names.PLACES.items() if (column := find(keys)) is not None}
    if not {"chrom", "start"} <= places.keys() or _is_text(sample(places["start"])):
        places = {}
    ids = _id_column(source, header, sample, columns, places)
    if ids is None:
        return places
    found = {
        "id": ids,
        "symbol": find(names.SYMBOLS, ids),
        "entrez": find(names.ENTREZ, ids),
        "default": find(names.DEFAULT_ROW),
    }
    # GCT files keep the symbol under Description.
    if found["symbol"] is None and column_key(header[ids]) == "name" and "description" in named:
        cells = sample(named["description"])
        if (
            mostly(ENSEMBL, sample(ids))
            and not any(" " in c for c in cells)
            and not all(map(is_missing, cells))
        ):
            found["symbol"] = named["description"]
    roles = {role: column for role, column in found.items() if column is not None}
    if not places:
        roles |= {TYPE_ROLE + header[i]: i for i in columns if i != ids and names.may_mark_normals(header[i])}
    return roles if ids in places.values() else roles | places


def _id_column(
    source: Source, header: list[str], sample: Sample, columns: list[int], places: dict[str, int]
) -> int | None:
    if chosen := source.settings.get("id_column"):
        if found := [column for column in columns if column_key(header[column]) == column_key(chosen)]:
            return found[0]
        fix = f"Set {source.setting('id_column')} to one of {examples(header[i] for i in columns)}."
        raise source.error(f"There is no column of ids named {quoted(chosen)}.", fix)

    kinds = {i: _kind(header[i], sample(i), i == 0) for i in columns if i not in places.values()}

    def names_each_row(column: int) -> bool:
        cells, kind = sample(column), kinds[column]
        leads = column == 0 and kind == _Kind.IDS and column_key(header[0]) not in names.SYMBOLS
        return kind == _Kind.PROBES or leads or (kind <= _Kind.IDS and len(set(cells)) == len(cells))

    candidates = list(kinds)
    if places and source.key == "methylation":
        # Several regions may carry the name of one gene, and must not be averaged for that.
        candidates = list(filter(names_each_row, kinds))
    return min(candidates, key=kinds.__getitem__, default=None)


def _kind(name: str, cells: list[str], leads: bool) -> _Kind:
    for kind, pattern in ((_Kind.PROBES, PROBE), (_Kind.ENSEMBL_IDS, ENSEMBL), (_Kind.BARCODES, BARCODE)):
        if mostly(pattern, cells):
            return kind
    key, varied = column_key(name), 2 * len(set(cells)) > len(cells)
    if _counts_rows(name, cells):
        return _Kind.COUNTED_IDS if key == "id" else _Kind.ROW_NUMBERS
    if names.is_descriptive(name) and not (leads and varied and _is_text(cells)):
        return _Kind.DESCRIPTION
    if key in names.RUN_IDS:
        return _Kind.RUN_IDS
    return _Kind.IDS if varied or key in names.ID_NAMES else _Kind.REPEATED


def _is_text(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and not all(map(is_missing, cells))


def _is_whole(cell: str) -> bool:
    return re.fullmatch(r"\d+(?:[.,]0)?", cell) is not None


def _holds_values(name: str, cells: list[str]) -> bool:
    """Whole numbers may be Entrez ids, unless they stand under a sample's barcode."""
    numbers = [cell for cell in cells if not is_missing(cell)]
    if not numbers or not all(map(is_number, numbers)):
        return False
    return PUBLIC_SAMPLE.fullmatch(name) is not None or not all(map(_is_whole, numbers))


def _counts_rows(name: str, cells: list[str]) -> bool:
    """Rows that were sorted or filtered keep their old numbers, so under such a name any numbers will do."""
    numbers = _plain_numbers(cells)
    if names.is_row_number_name(name):
        return bool(numbers)
    return bool(numbers) and column_key(name) in _COUNTERS and is_row_numbers(numbers)


def _plain_numbers(cells: list[str]) -> list[str]:
    """A column's whole numbers, without its gaps and totals; none if it holds anything else."""
    filled = [cell for cell in cells if not is_missing(cell) and not re.fullmatch(names.SUMMARY, cell, re.I)]
    return [re.sub("[.,]0$", "", cell) for cell in filled] if all(map(_is_whole, filled)) else []


def _has_numbered_ids(source: Source, header: list[str], sample: Sample, column: int) -> bool:
    """Whether the column after the row numbers has distinct whole numbers that can hardly be values."""
    cells, later = _plain_numbers(sample(column)), range(column + 1, min(column + _EDGE, len(header)))
    counter = _plain_numbers(sample(column - 1))
    distinct = len(set(cells)) == len(cells) >= _FEWEST_IDS
    if not distinct or re.search(r"\d", header[column]) or not is_row_numbers(counter):
        return False
    gapless = max(map(int, cells)) - min(map(int, cells)) < len(cells)
    fractional = sum(not _plain_numbers(sample(other)) for other in later)
    if not gapless and 4 * fractional <= 3 * len(later):
        return False
    source.warn(
        f"took the whole numbers of column {quoted(header[column])} for ids, since row numbers stand before "
        f"them; {source.setting('id_column')} chooses another."
    )
    return True
