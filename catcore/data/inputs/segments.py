"""Copy-number segments: .seg files, the tables of ASCAT and its like, or a GDC download of either."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.ledger import Log
from catcore.base.text import counted, quoted
from catcore.data.inputs import coordinates
from catcore.data.inputs.column_names import column_key
from catcore.data.inputs.matrix.folder import listed_files
from catcore.data.inputs.source import Source, is_folder_input
from catcore.data.inputs.table import Columns, InputTable
from catcore.data.inputs.text.cells import Row
from catcore.data.inputs.text.numbers import read_column
from catcore.errors import InputError

_LOG_RATIOS = ("segmentmean", "segmean", "segcn", "log2", "log2ratio", "meanlog2copyratio")
_ALIASES = {
    "sample": [
        *("sample", "sampleid", "samplename", "id", "tumorsamplebarcode", "barcode", "aliquotbarcode"),
        *("gdcaliquot", "gdcaliquotid", "modelid", "depmapid"),
    ],
    "chrom": coordinates.CHROM_NAMES,
    "start": ["start", "locstart", "startpos", "startposition", "chromstart", "startbp"],
    "end": ["end", "locend", "endpos", "endposition", "chromend", "endbp", "stop"],
    "value": [
        *_LOG_RATIOS,
        *("copynumber", "modaltotalcn", "totalcn", "cn", "value"),
        *("cnlrmedian", "logr", "copynum", "totalcopynumber", "tcnem", "tcn", "cnt", "ntot", "ntotal"),
    ],
}
# The copies of each allele, as ASCAT, the GDC, PURPLE and ABSOLUTE name them. Their sum is the copy number.
_ALLELES = {
    "major": ["nmajor", "nmaj", "majorcopynumber", "majorcn", "majorallelecopynumber", "modalhscn1", "na"],
    "minor": ["nminor", "nmin", "minorcopynumber", "minorcn", "minorallelecopynumber", "modalhscn2", "nb"],
}
# The share of the segments, or of their bases, that may lack a value without a warning.
MAX_MISSING_SHARE = 0.05
_PLACE = ("sample", "chrom", "start", "end")
_GENE_COLUMNS = {"gene", "geneid", "genename", "genesymbol", "hugosymbol", "symbol"}
_EXPECTED = (
    "segments, with columns such as Sample, Chromosome, Start, End and Segment_Mean (or nMajor and nMinor)"
)


class Segments(NamedTuple):
    """Columns sample, chrom, start, end and value. Segments without a place or a value are left out."""

    form: str
    table: pa.Table


def read_segments(source: Source) -> Segments | None:
    """None if the input holds no segments, and so may be a table of genes."""
    if not is_folder_input(source.path):
        table = _read_file(source, None)
        return None if table is None else Segments("segments", _with_values(source, table))
    tables: list[pa.Table] = []
    for sample, path in listed_files(source):
        part = Source(path, source.key, source.settings, Log())
        if (table := _read_file(part, sample)) is None:
            if tables:
                raise part.error("This holds no segments, as the other files do.", "Keep files of one kind.")
            return None
        own, first = (other.column_names[len(_PLACE)] for other in (table, (tables or [table])[0]))
        if (column_key(own) in _LOG_RATIOS) != (column_key(first) in _LOG_RATIOS):
            cause = f"Its values are {quoted(own)}, and those of the other files {quoted(first)}."
            raise part.error(cause, "Keep files of one kind.")
        tables.append(table if first in table.column_names else table.rename_columns({own: first}))
        source.columns = part.columns
    table = pa.concat_tables(tables, promote_options="default")
    return Segments(f"GDC folder of {len(tables):,} x segments", _with_values(source, table))


def _read_file(source: Source, sample: str | None) -> pa.Table | None:
    """The columns of `_PLACE`, and then each that may be the value, best first and under its own name.

    `sample` is whose the file is, by a sample sheet: the GDC's own files give only an aliquot's UUID.
    """
    table = InputTable(source)

    def is_header(row: Row) -> bool:
        return table.match(row.cells[:30], _ALIASES).keys() >= {"chrom", "start"}

    named = any((source.settings.get("columns") or {}).values())
    if not (table.find_header(is_header) and is_header(Row(0, table.names))):
        if named or ".seg" in source.path.suffixes:
            raise table.lacks(_EXPECTED)
        return None
    roles = table.roles(_ALIASES)
    measures = _measures(table, roles.pop("value", None))
    has_genes = not _GENE_COLUMNS.isdisjoint(map(column_key, table.names))
    if has_genes and not named and not (measures and "sample" in roles):
        return None
    if not measures or set(_PLACE) - roles.keys() - ({"sample"} if sample else set()):
        raise table.lacks(_EXPECTED)
    columns = table.read(roles | {str(column): column for own in measures for column in own})
    columns = columns.without_totals(source, "sample", "chrom")
    chrom = coordinates.chromosomes(columns.cells["chrom"])
    # A row without a chromosome, such as one sample's total, may have anything for its positions.
    columns.cells |= {
        role: pc.if_else(chrom.is_valid(), columns.cells[role], "") for role in ("start", "end")
    }
    start, end = (coordinates.positions(source, columns, role) for role in ("start", "end"))
    if len(backwards := np.flatnonzero(start > end)):
        row = backwards[0]
        cause = f"The segment starts at {start[row]:.0f}, after its end at {end[row]:.0f}."
        raise source.error(cause, "Check the order of the columns.", int(columns.lines[row]))
    names = pa.repeat(sample, len(start)) if sample else columns.cells["sample"]
    segments = {"sample": names, "chrom": chrom, "start": start, "end": end}
    for own in measures:
        parts = [_values(table, columns, column, strict=own is measures[0]) for column in own]
        segments[" + ".join(table.names[column] for column in own)] = np.sum(parts, axis=0)
    return pa.table(segments)


def _measures(table: InputTable, first: int | None) -> list[list[int]]:
    """For each measure of copy number that the table has, the columns whose sum it is."""
    measures = [] if first is None else [[first]]
    if measures and (table.source.settings.get("columns") or {}).get("value"):
        return measures
    keys = [column_key(name) for name in table.names]
    measures += [[keys.index(key)] for key in _ALIASES["value"] if key in keys and keys.index(key) != first]
    alleles = table.match(table.names, _ALLELES)
    return [*measures, list(alleles.values())] if len(alleles) == 2 else measures


def _values(table: InputTable, columns: Columns, column: int, strict: bool) -> np.ndarray:
    """A fault in a column that is only held in reserve stops nothing."""
    cells = columns.cells[str(column)]
    try:
        values, wrong = read_column(table.source, cells, columns.lines, table.delimiter)
        if len(wrong):
            cause = f"{quoted(cells[wrong[0]].as_py())} is not a copy number."
            raise table.source.error(cause, "Write a number, or NA.", int(columns.lines[wrong[0]]))
    except InputError:
        if strict:
            raise
        return np.full(len(cells), np.nan)
    return values


def _with_values(source: Source, segments: pa.Table) -> pa.Table:
    """The segments that have a place and a value. Some callers give no mean for neutral ones."""
    lengths = segments["end"].to_numpy() - segments["start"].to_numpy() + 1
    placed = np.isfinite(lengths) & segments["chrom"].is_valid().to_numpy()
    first, *others = segments.column_names[len(_PLACE) :]
    lacks = {name: placed & ~np.isfinite(segments[name].to_numpy()) for name in (first, *others)}

    def is_patchy(name: str) -> bool:
        sizes = (placed, np.where(placed, lengths, 0))
        return any(size[lacks[name]].sum() > MAX_MISSING_SHARE * size.sum() for size in sizes)

    chosen = next((name for name in lacks if not is_patchy(name)), first)
    if is_patchy(first):
        done = f"Column {quoted(chosen)} is used in its place" if chosen != first else "They are left out"
        source.warn(
            f"{lacks[first].sum():,} of {counted(int(placed.sum()), 'segment')} have no {quoted(first)}, as "
            f"where neutral segments get none. {done}; {source.setting('columns')}.value chooses a column."
        )
    source.recognise(f"column {chosen}")
    if not (whole := placed & ~lacks[chosen]).all():
        source.note(f"left out {counted(int((~whole).sum()), 'segment')} with no place or no value.")
    if not whole.any():
        raise source.error("No segment has both a place and a value.", "Check that this is the right file.")
    return segments.select([*_PLACE, chosen]).rename_columns([*_PLACE, "value"]).filter(whole)
