"""Copy-number segments: .seg files of the GDC, Firehose, cBioPortal and Xena, or a GDC download of them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from catcore.base.ledger import Log
from catcore.base.text import counted, quoted
from catcore.data.inputs import coordinates
from catcore.data.inputs.column_names import column_key
from catcore.data.inputs.matrix.folder import listed_files
from catcore.data.inputs.source import Source, is_folder_input
from catcore.data.inputs.table import Columns, InputTable
from catcore.data.inputs.text.cells import Row
from catcore.data.inputs.text.numbers import guess_notation, parse_numbers

_ALIASES = {
    "sample": [
        *("sample", "sampleid", "samplename", "id", "tumorsamplebarcode", "barcode", "aliquotbarcode"),
        *("gdcaliquot", "gdcaliquotid", "modelid", "depmapid"),
    ],
    "chrom": coordinates.CHROM_NAMES,
    "start": ["start", "locstart", "startpos", "startposition", "chromstart", "startbp"],
    "end": ["end", "locend", "endpos", "endposition", "chromend", "endbp", "stop"],
    "value": [
        *("segmentmean", "segmean", "segcn", "log2", "log2ratio", "meanlog2copyratio"),
        *("copynumber", "modaltotalcn", "totalcn", "cn", "value"),
    ],
}
_GENE_COLUMNS = {"gene", "geneid", "genename", "genesymbol", "hugosymbol", "symbol"}
_EXPECTED = "segments, with columns such as Sample, Chromosome, Start, End and Segment_Mean"
_NOTATION_CELLS = 5000


class Segments(NamedTuple):
    """Columns sample, chrom, start, end and value. Segments without a place or a value are left out."""

    form: str
    table: pa.Table


def read_segments(source: Source) -> Segments | None:
    """None if the input holds no segments, and so may be a table of genes."""
    if not is_folder_input(source.path):
        table = _read_file(source, None)
        return None if table is None else Segments("segments", table)
    tables: list[pa.Table] = []
    for sample, path in listed_files(source):
        part = Source(path, source.key, source.settings, Log())
        if (table := _read_file(part, sample)) is None:
            if tables:
                raise part.error("This holds no segments, as the other files do.", "Keep files of one kind.")
            return None
        tables.append(table)
        source.columns = part.columns
    return Segments(f"GDC folder of {len(tables):,} x segments", pa.concat_tables(tables))


def _read_file(source: Source, sample: str | None) -> pa.Table | None:
    """`sample` is whose the file is, by a sample sheet: the GDC's own files give only an aliquot's UUID."""
    table = InputTable(source)

    def is_header(row: Row) -> bool:
        return table.match(row.cells[:30], _ALIASES).keys() >= {"chrom", "start"}

    named = any((source.settings.get("columns") or {}).values())
    if not (table.find_header(is_header) and is_header(Row(0, table.names))):
        if named or ".seg" in source.path.suffixes:
            raise table.lacks(_EXPECTED)
        return None
    roles = table.roles(_ALIASES)
    has_genes = not _GENE_COLUMNS.isdisjoint(map(column_key, table.names))
    if has_genes and not named and not roles.keys() >= {"sample", "value"}:
        return None
    if _ALIASES.keys() - roles.keys() - ({"sample"} if sample else set()):
        raise table.lacks(_EXPECTED)
    source.recognise(f"column {table.names[roles['value']]}")
    columns = table.read(roles)
    start, end = (coordinates.positions(source, columns, role) for role in ("start", "end"))
    if len(backwards := np.flatnonzero(start > end)):
        row = backwards[0]
        cause = f"The segment starts at {start[row]:.0f}, after its end at {end[row]:.0f}."
        raise source.error(cause, "Check the order of the columns.", int(columns.lines[row]))
    names = pa.repeat(sample, len(start)) if sample else columns.cells["sample"]
    chrom, value = coordinates.chromosomes(columns.cells["chrom"]), _values(table, columns)
    whole = np.isfinite(start + end + value) & chrom.is_valid().to_numpy(zero_copy_only=False)
    if not whole.all():
        source.note(f"left out {counted(int((~whole).sum()), 'segment')} with no place or no value.")
    segments = {"sample": names, "chrom": chrom, "start": start, "end": end, "value": value}
    return pa.table(segments).filter(whole)


def _values(table: InputTable, columns: Columns) -> np.ndarray:
    cells = columns.cells["value"]
    some = np.arange(0, len(cells), max(1, len(cells) // _NOTATION_CELLS))
    seen = zip(columns.lines[some].tolist(), cells.take(some).to_pylist(), strict=True)
    values, wrong = parse_numbers(cells, guess_notation(table.source, seen, table.delimiter))
    if len(wrong):
        cause = f"{quoted(cells[wrong[0]].as_py())} is not a copy number."
        raise table.source.error(cause, "Write a number, or NA.", int(columns.lines[wrong[0]]))
    return values
