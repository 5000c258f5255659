"""Chromosomes, positions and strands in one spelling, and the BED format's rules."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import quoted
from catcore.data.inputs.column_names import column_key
from catcore.data.inputs.source import Source
from catcore.data.inputs.table import Columns, InputTable
from catcore.data.inputs.text.cells import Row
from catcore.data.inputs.text.numbers import Notation, is_missing, parse_numbers

CHROM_NAMES = ["chrom", "chr", "chromosome", "cpgchrm", "seqnames", "seqname", "chromosomename"]
CHROM_NAMES += ["chromosomescaffoldname"]
PRIMARY_CHROM = re.compile(r"chr(?:\d+|[XYM])")
_RENAMED = {"MT": "M", "23": "X", "24": "Y"}
# The accessions of the human chromosomes, of any build, in RefSeq and in GenBank.
_FIRST_ACCESSIONS = (("NC_", 1), ("CM", 663), ("NC_", 60925))  # The last is T2T-CHM13.
_ACCESSIONS = {f"{kind}{first + i:06d}": str(i + 1) for kind, first in _FIRST_ACCESSIONS for i in range(24)}
_ACCESSIONS |= {"NC_012920": "M", "NC_001807": "M", "J01415": "M"}
_STRANDS = {"+": "+", "1": "+", "+1": "+", "f": "+", "plus": "+", "forward": "+"}
_STRANDS |= {"-": "-", "-1": "-", "r": "-", "minus": "-", "reverse": "-", "\u2212": "-", "\u2013": "-"}
_REGION = (
    r"(?i)^(?P<chrom>(?:chr)?(?:\d\d?|X|Y|MT?):|chr(?:\d\d?|X|Y|MT?)[._-])"
    r"(?P<start>\d{1,10})(?:[:._-](?P<end>\d{1,10}))?$"
)
MAX_POSITION = 2**40


def chromosomes(cells: pa.Array) -> pa.Array:
    """`1`, `Chr1`, `chr01` and `NC_000001.11` become `chr1`; null where a row is unmapped."""
    encoded = cells.dictionary_encode()
    return pa.array(map(_chromosome, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)


def _chromosome(text: str) -> str | None:
    name = re.sub(r"(?i)^chr(?:om(?:osome)?)?[ _]?", "", text)
    name = _ACCESSIONS.get(name.upper().partition(".")[0], name)
    if re.fullmatch(r"\d{1,15}(?:[.,]0+)?|\d[.,]?0*[eE]\+?0+|\d[.,]?\d?0*[eE]\+?0*1", name):
        name = f"{float(name.replace(',', '.')):.0f}"
    if is_missing(name) or name.upper() in ("0", "*", "MULTI"):
        return None
    return "chr" + (_RENAMED.get(name.upper(), name.upper()) if len(name) <= 2 else name)


def positions(source: Source, columns: Columns, role: str) -> np.ndarray:
    """Whole numbers as floats, NaN where missing or negative."""
    cells = columns.cells[role]
    try:
        values = pc.cast(cells, pa.int64()).to_numpy().astype(float)
    except pa.ArrowInvalid:
        # A position has no fraction, so marks between groups of three digits separate thousands.
        grouped = pc.match_substring_regex(cells, r"^\d{1,3}(?:[.,]\d{3})+(?:[.,]\d\d?)?$")
        text = pc.if_else(grouped, pc.replace_substring_regex(cells, r"[.,](\d{3})", r"\1"), cells)
        values, wrong = parse_numbers(pc.replace_substring(text, ",", "."), Notation())
        with np.errstate(invalid="ignore"):
            wrong = np.union1d(wrong, np.flatnonzero((values % 1 > 0) | (np.abs(values) > MAX_POSITION)))
        if len(wrong):
            raise source.error(
                f"{quoted(cells[wrong[0]].as_py())} in the {role} column is not a position.",
                "Write a whole number, or NA.",
                int(columns.lines[wrong[0]]),
            ) from None
    return np.where(values < 0, np.nan, values)


def named_places(ids: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The chromosome and the middle of each id such as `chr1:11000-11500`; null for other ids."""
    parts = pc.extract_regex(ids, _REGION)
    if parts.null_count == len(ids):
        return pa.nulls(len(ids), pa.string()), pa.nulls(len(ids), pa.int64())
    chrom, start, end = parts.flatten()
    end = pc.if_else(pc.equal(end, ""), start, end)
    middle = pc.divide(pc.add(pc.cast(start, pa.int64()), pc.cast(end, pa.int64())), 2)
    return chromosomes(pc.utf8_rtrim(chrom, ":._-")), middle


def as_integers(values: np.ndarray) -> pa.Array:
    unknown = ~(values > 0)
    return pa.array(np.where(unknown, 0, values).astype(np.int64), mask=unknown)


def strands(source: Source, columns: Columns) -> list[str | None]:
    cells = columns.text("strand")
    known = {cell: _STRANDS.get(re.sub(r"[.,]0+$", "", cell.lower())) for cell in dict.fromkeys(cells)}
    for cell, strand in known.items():
        if strand is None and not is_missing(cell) and cell not in ("*", "0"):
            line = int(columns.lines[cells.index(cell)])
            raise source.error(f"{quoted(cell)} is not a strand.", "Write + or -.", line)
    return [known[cell] for cell in cells]


def start_bed(table: InputTable) -> dict[str, int] | None:
    """If the table is a BED file without a header, start at its first row and give its columns."""

    def is_interval(row: Row) -> bool:
        return (
            not row.comment and len(row.cells) >= 3 and row.cells[1].isdecimal() and row.cells[2].isdecimal()
        )

    rows = [row for row in table.rows if not row.comment]
    first = next(filter(is_interval, rows), None)
    if first is None or not any(PRIMARY_CHROM.fullmatch(_chromosome(row.cells[0]) or "") for row in rows):
        return None
    if any(
        table.is_full(row) and not row.cells[0].startswith(("track", "browser"))
        for row in rows[: rows.index(first)]
    ):
        return None
    if first.extent < 4:
        raise table.source.error("The BED file has no names.", "Put the ids in a fourth column.", first.line)
    table.start_at(first, min(first.extent, 6))
    roles = {"chrom": 0, "start": 1, "end": 2, "name": 3}
    if signed := [i for i in range(4, len(table.names)) if {"+", "-"} & set(table.first_cells(i))]:
        roles["strand"] = signed[-1]
    return roles


def has_bed_header(table: InputTable) -> bool:
    keys = [column_key(name) for name in table.names[:3]]
    if keys[0] not in CHROM_NAMES or keys[1:] not in (["start", "end"], ["chromstart", "chromend"]):
        return False
    return keys[1] == "chromstart" or table.names[0].startswith("#") or ".bed" in table.source.path.suffixes


def zero_based_offset(source: Source, by_format: bool) -> int:
    """What to add to a start to make it 1-based."""
    chosen = source.settings.get("zero_based")
    zero_based = by_format if chosen is None else chosen
    source.recognise("0-based" if zero_based else "1-based")
    return int(zero_based)
