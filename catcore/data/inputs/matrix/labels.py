"""The labels of a matrix's rows: which columns hold them, which is the id, and which rows are no data."""

import re
from collections.abc import Callable
from enum import IntEnum, auto

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import counted, examples, quoted
from catcore.data.inputs import column_names as names
from catcore.data.inputs.column_names import column_key
from catcore.data.inputs.coordinates import as_integers, chromosomes, positions
from catcore.data.inputs.identifiers import BARCODE, ENSEMBL, PROBE, PUBLIC_SAMPLE, is_row_numbers, mostly
from catcore.data.inputs.matrix import TYPE_ROLE
from catcore.data.inputs.source import Source
from catcore.data.inputs.table import Columns
from catcore.data.inputs.text.numbers import is_missing, is_number
from catcore.errors import InputError

# Gives a column's first cells.
FirstCells = Callable[[int], list[str]]
# Annotation stands at either end of a table, though not always in one run.
_EDGE = 50
MIN_IDS = 10
_COUNTERS = ("id", "n", "num", "number", "sno", "serial")

# The rows to leave out: the label that shows it, its pattern, and what such a row is.
_NOT_DATA = [
    (
        "id",
        # Comments, the tallies that STAR and HTSeq put among the genes, and a spreadsheet's totals.
        r"(?i)^(?:[#!]|__|(?:N_(?:unmapped|multimapping|noFeature|ambiguous)"
        r"|no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique"
        rf"|{names.SUMMARY})$)",
        "summary or comment row",
    ),
    ("chrom", rf"(?i)^(?:{names.SUMMARY})$", "summary or comment row"),
    ("id", rf"(?i)^(?:{names.CLINICAL})$", "clinical row"),
    ("default", r"(?i)^(?:no?|f(?:alse)?|0)$", "non-default row"),
]
_STRANDS = pa.array(["+", "-"])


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


def label_columns(source: Source, header: list[str], first_cells: FirstCells) -> list[int]:
    """The columns of ids, annotation and row numbers."""
    chosen = column_key(source.settings.get("id_column") or "")
    inner = header[len(header) // 4 : -(len(header) // 4) or None]
    among_probes = len(inner) > 1 and all(map(PROBE.fullmatch, inner[:: max(1, len(inner) // 200)]))

    def is_label(column: int) -> bool:
        name, key = header[column], names.plain_key(header[column])
        if names.is_id_name(name) or names.is_descriptive(name) or (chosen and column_key(name) == chosen):
            return True
        # A sample's column that is full of words must be an error, and most sample ids have a digit.
        return not re.search(r"\d", key) and (_is_text(first_cells(column)) or (among_probes and bool(key)))

    # One patient's column may well be called "patient" or "sample".
    if len(header) == 2 and column_key(header[1]) in ("patient", "sample") and not _is_text(first_cells(1)):
        return [0]
    numbered = 0
    while numbered < len(header) - 1 and _counts_rows(header[numbered], first_cells(numbered)):
        numbered += 1
    first, last = 1, len(header)
    if numbered and (
        is_label(numbered)
        or _is_text(first_cells(numbered))
        or _has_numbered_ids(source, header, first_cells, numbered)
    ):
        first = numbered + 1
    while first < last and is_label(first):
        first += 1
    while last > first and is_label(last - 1):
        last -= 1
    edges = {*range(first, min(first + _EDGE, last)), *range(max(first, last - _EDGE), last)}
    apart = [column for column in sorted(edges) if header[column] and is_label(column)]
    ids_follow = (
        last < len(header) and re.search(r"\d", header[0]) and not numbered and _plain_numbers(first_cells(0))
    )
    if first == 1 and not is_label(0) and (ids_follow or _holds_values(header[0], first_cells(0))):
        if last == len(header) and not _is_text(first_cells(last - 1)):
            cause = f"No column holds ids: the first, {quoted(header[0])}, holds values."
            raise source.error(cause, "Save the matrix with its row names.")
        first, last = 0, min(last, len(header) - 1)
    return sorted({*range(first), *apart, *range(last, len(header))})


def label_roles(
    source: Source, header: list[str], first_cells: FirstCells, columns: list[int]
) -> dict[str, int]:
    """The columns to keep, by role. Without an `id`, a row is named by its place."""
    named = {names.plain_key(header[column]): column for column in reversed(columns)}

    def find(keys: tuple[str, ...] | list[str], besides: int | None = None) -> int | None:
        return next((named[key] for key in keys if named.get(key, besides) != besides), None)

    places = {role: column for role, keys in names.PLACES.items() if (column := find(keys)) is not None}
    if not {"chrom", "start"} <= places.keys() or _is_text(first_cells(places["start"])):
        places = {}
    ids = _id_column(source, header, first_cells, columns, places)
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
        cells = first_cells(named["description"])
        if (
            mostly(ENSEMBL, first_cells(ids))
            and not any(" " in c for c in cells)
            and not all(map(is_missing, cells))
        ):
            found["symbol"] = named["description"]
    roles = {role: column for role, column in found.items() if column is not None}
    if not places:
        roles |= {TYPE_ROLE + header[i]: i for i in columns if i != ids and names.may_mark_normals(header[i])}
    return roles if ids in places.values() else roles | places


def _id_column(
    source: Source, header: list[str], first_cells: FirstCells, columns: list[int], places: dict[str, int]
) -> int | None:
    if chosen := source.settings.get("id_column"):
        if found := [column for column in columns if column_key(header[column]) == column_key(chosen)]:
            return found[0]
        fix = f"Set {source.setting('id_column')} to one of {examples(header[i] for i in columns)}."
        raise source.error(f"There is no column of ids named {quoted(chosen)}.", fix)

    kinds = {i: _kind(header[i], first_cells(i), i == 0) for i in columns if i not in places.values()}

    def names_each_row(column: int) -> bool:
        cells, kind = first_cells(column), kinds[column]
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


def _has_numbered_ids(source: Source, header: list[str], first_cells: FirstCells, column: int) -> bool:
    """Whether the column after the row numbers has distinct whole numbers that can hardly be values."""
    cells, later = _plain_numbers(first_cells(column)), range(column + 1, min(column + _EDGE, len(header)))
    counter = _plain_numbers(first_cells(column - 1))
    distinct = len(set(cells)) == len(cells) >= MIN_IDS
    if not distinct or re.search(r"\d", header[column]) or not is_row_numbers(counter):
        return False
    gapless = max(map(int, cells)) - min(map(int, cells)) < len(cells)
    fractional = sum(not _plain_numbers(first_cells(other)) for other in later)
    if not gapless and 4 * fractional <= 3 * len(later):
        return False
    source.warn(
        f"took the whole numbers of column {quoted(header[column])} for ids, since row numbers stand before "
        f"them; {source.setting('id_column')} chooses another."
    )
    return True


class RowLabels:
    """Takes a matrix's labels a block at a time, and accounts for its rows at the end."""

    def __init__(self, source: Source, zero_based: bool) -> None:
        self.source, self.zero_based = source, zero_based
        self.left: dict[str, list[str]] = {}

    def tidy(self, labels: pa.Table) -> tuple[pa.Table, np.ndarray]:
        """The labels of the rows that stand for a gene, CpG or sample, and which rows those are."""
        cells = {role: labels[role].combine_chunks() for role in labels.column_names}
        if "id" not in cells:
            cells["id"] = region_ids(self.source, cells)
        keep = np.ones(labels.num_rows, bool)
        for role, pattern, what in _NOT_DATA:
            if role in cells:
                marked = keep & pc.match_substring_regex(cells[role], pattern).to_numpy(zero_copy_only=False)
                self.left.setdefault(what, []).extend(cells["id"].filter(marked).to_pylist())
                keep &= ~marked
        cells.pop("default", None)
        if "start" in cells:
            cells |= self._places(cells)
        return pa.table(cells) if keep.all() else pa.table(cells).filter(keep), keep

    def account(self, in_rows: bool) -> None:
        for what, ids in self.left.items():
            if ids:
                self.source.note(f"left out {counted(len(ids), what)} ({examples(ids)}).")
                self.source.set_aside("samples" if in_rows else "features", f"a {what}", ids)

    def _places(self, cells: dict[str, pa.Array]) -> dict[str, pa.Array]:
        """Null where a cell is no one place, as in featureCounts' lists of exons."""
        start, end = (_whole_numbers(cells.get(role, cells["start"])) for role in ("start", "end"))
        strand = cells.get("strand", pa.nulls(len(start), pa.string()))
        start = start + (self.zero_based and "end" in cells)
        return {
            "chrom": chromosomes(pc.if_else(np.isnan(start), "", cells["chrom"])),
            "start": as_integers(start),
            "end": as_integers(np.maximum(start, end)),
            "strand": _STRANDS.take(pc.index_in(strand, _STRANDS)),
        }


def _whole_numbers(cells: pa.Array) -> np.ndarray:
    plain = pc.match_substring_regex(cells, r"^\d{1,10}(?:\.0)?$|^\d(?:\.\d+)?e\+0?\d$")
    return pc.cast(pc.if_else(plain, cells, "nan"), pa.float64()).to_numpy()


def region_ids(source: Source, cells: dict[str, pa.Array]) -> pa.Array:
    """`chr1:11000-11500` or `chr1:11000`, with the numbers as written. Empty for a row with no place."""
    columns = Columns(cells, np.zeros(len(cells["start"]), int))
    try:
        bounds = [positions(source, columns, role) for role in ("start", "end") if role in cells]
    except InputError as error:
        raise source.error(error.cause, error.fix) from None  # A block's rows no longer know their lines.
    texts = [pc.cast(pa.array(bound, from_pandas=True).cast(pa.int64()), pa.string()) for bound in bounds]
    span = pc.binary_join_element_wise(*texts, "-")
    return pc.fill_null(pc.binary_join_element_wise(chromosomes(cells["chrom"]), span, ":"), "")
