"""Gene annotation: GTF, Xena gene maps, BED and plain tables."""

import numpy as np
import pyarrow as pa

from catcore.data.inputs.annotation import coordinates
from catcore.data.inputs.annotation.gtf import is_gtf, read_gtf
from catcore.data.inputs.annotation.probes import Annotation
from catcore.data.inputs.identifiers import ENSEMBL, PROBE, column_key, mostly, parse_gene, report_dates
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.cells import Row
from catcore.data.inputs.text.numbers import without_placeholders
from catcore.data.inputs.text.table import Columns, Table

_SYMBOLS = [
    "symbol",
    "genesymbol",
    "genename",
    "hgncsymbol",
    "hugosymbol",
    "externalgenename",
    "gene",
    "name",
]
_ALIASES = {
    "gene": ["ensembl", "ensemblgeneid", "ensemblid", "genestableid", "geneid", "id", "gene", *_SYMBOLS],
    "symbol": _SYMBOLS,
    "entrez": ["entrez", "entrezid", "entrezgeneid", "entrezgene", "ncbigeneid"],
    "chrom": coordinates.CHROM_NAMES,
    "start": ["start", "chromstart", "genestart", "genestartbp", "startposition", "txstart", "tss"],
    "end": ["end", "chromend", "geneend", "geneendbp", "endposition", "txend", "stop"],
    "strand": ["strand"],
}
_EXPECTED = "gene annotation, with columns such as gene, chrom, start, end and strand"


def read_genes(source: Source) -> Annotation:
    """Columns id, symbol, ensembl, entrez (empty if unknown), and chrom, start, end, strand, tss (null)."""
    form, columns, zero_based = _read_columns(Table(source))
    ids, symbols = columns.text("gene"), columns.text("symbol")
    if not any(ids + symbols):
        raise source.error("No row has a gene id.", f"Name their column in {source.setting('columns')}.gene.")
    if mostly(PROBE, ids):
        raise source.error("This annotates probes, not genes.", "Give it as `probes`.")
    if "symbol" in columns.cells:
        ids, symbols = without_placeholders(ids), without_placeholders(symbols)
    report_dates(source, symbols if any(symbols) else ids)
    names = [parse_gene(*cells) for cells in zip(ids, symbols, columns.text("entrez"), strict=True)]
    table = {"id": pa.array(ids, pa.string())}
    table |= {
        part: pa.array([name[i] for name in names], pa.string()) for i, part in enumerate(names[0]._fields)
    }
    return Annotation(form, pa.table(table | _places(source, columns, zero_based)))


def _read_columns(table: Table) -> tuple[str, Columns, bool]:
    def is_header(row: Row) -> bool:
        roles = table.match(row.cells, _ALIASES).keys()
        return roles >= {"chrom", "start"} or ("gene" in roles and bool(roles & {"symbol", "entrez"}))

    if is_gtf(table):
        return "GTF", read_gtf(table), False
    if not table.find_header(is_header):
        if bed := coordinates.start_bed(table):
            bed["gene"] = bed.pop("name")
            return "BED", table.read(bed), True
        raise table.lacks(_EXPECTED)
    roles = table.roles(_ALIASES)
    if "gene" not in roles and not table.names[0]:
        roles["gene"] = 0
    if "gene" not in roles or len(roles) < 2 or ("chrom" in roles) != ("start" in roles):
        raise table.lacks(_EXPECTED)
    if "symbol" in roles and mostly(ENSEMBL, table.sample(roles["symbol"])):
        roles["gene"], roles["symbol"] = roles["symbol"], roles["gene"]
    start = column_key(table.names[roles["start"]]) if "start" in roles else ""
    if start == "tss":
        roles["tss"] = roles["end"] = roles["start"]
    elif start and "end" not in roles:
        raise table.lacks(_EXPECTED)
    if coordinates.has_bed_header(table):
        return "BED", table.read(roles), True
    # Xena's gene maps copy the GTF's 1-based starts, in spite of the column's name.
    return "Xena gene map" if start == "chromstart" else "gene table", table.read(roles), start == "txstart"


def _places(source: Source, columns: Columns, zero_based: bool) -> dict[str, pa.Array]:
    count = len(columns.lines)
    chrom, start, end = pa.nulls(count, pa.string()), np.full(count, np.nan), np.full(count, np.nan)
    if "chrom" in columns.cells:
        chrom = coordinates.chromosomes(columns.cells["chrom"])
        offset = coordinates.zero_based_offset(source, zero_based)
        start = coordinates.positions(source, columns, "start") + offset
        end = start if "tss" in columns.cells else coordinates.positions(source, columns, "end")
    if len(backwards := np.flatnonzero(start > end + 1)):
        row = backwards[0]
        cause = f"The gene starts at {start[row]:.0f}, after its end at {end[row]:.0f}."
        raise source.error(
            cause, "Give the lower position as the start on both strands.", int(columns.lines[row])
        )
    unplaced = chrom.is_null().to_numpy(zero_copy_only=False) | np.isnan(start + end)
    start, end = np.where(unplaced, np.nan, np.maximum(start, 1)), np.where(unplaced, np.nan, end)
    strand = np.array(coordinates.strands(source, columns), dtype=object)
    tss = np.where(strand == "-", end, np.where((strand == "+") | (start == end), start, np.nan))
    return {
        "chrom": pa.array(chrom.to_pylist(), pa.string(), mask=unplaced),
        "start": coordinates.as_integers(start),
        "end": coordinates.as_integers(end),
        "strand": pa.array(strand, pa.string()),
        "tss": coordinates.as_integers(tss),
    }
