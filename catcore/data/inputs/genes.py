"""Gene annotation: GTF and GFF3 files, Xena gene maps, BED and plain tables. Positions come out 1-based."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from catcore.data.inputs import coordinates
from catcore.data.inputs.column_names import column_key
from catcore.data.inputs.identifiers import ENSEMBL, PROBE, mostly, name_genes
from catcore.data.inputs.probes import Annotation
from catcore.data.inputs.source import Source
from catcore.data.inputs.table import Columns, InputTable
from catcore.data.inputs.text.cells import Row, clean, is_blank, is_comment, ragged_row, split
from catcore.data.inputs.text.lines import read_blocks, read_lines
from catcore.data.inputs.text.numbers import without_placeholders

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

_GTF_ROLES = ("gene", "symbol", "chrom", "start", "end", "strand", "entrez")
_GENE_ID = re.compile(r'\bgene_id[\s=]+"*([^";]+)|\bID=(?:gene[:-])?([^;]+)', re.IGNORECASE)
_GENE_NAME = re.compile(r'(?:\bgene_name[\s=]+"*|\bName=|;\s*gene\s+"+)([^";]+)', re.IGNORECASE)
_ENTREZ = re.compile(r"\bGeneID:(\d+)")
_GENE_FEATURES = ("gene", "ncrna_gene", "pseudogene")


def read_genes(source: Source) -> Annotation:
    """Columns id, symbol, ensembl, entrez (empty if unknown), and chrom, start, end, strand, tss (null)."""
    form, columns, zero_based = _read_columns(InputTable(source))
    ids, symbols = columns.text("gene"), columns.text("symbol")
    if not any(ids + symbols):
        raise source.error("No row has a gene id.", f"Name their column in {source.setting('columns')}.gene.")
    if mostly(PROBE, ids):
        raise source.error("This annotates probes, not genes.", "Give it as `probes`.")
    if "symbol" in columns.cells:
        ids, symbols = without_placeholders(ids), without_placeholders(symbols)
    names = name_genes(source, ids, symbols, columns.text("entrez"))
    table = {"id": pa.array(ids, pa.string())}
    table |= {
        part: pa.array([name[i] for name in names], pa.string()) for i, part in enumerate(names[0]._fields)
    }
    return Annotation(form, pa.table(table | _places(source, columns, zero_based)))


def _read_columns(table: InputTable) -> tuple[str, Columns, bool]:
    def is_header(row: Row) -> bool:
        roles = table.match(row.cells, _ALIASES).keys()
        return roles >= {"chrom", "start"} or ("gene" in roles and bool(roles & {"symbol", "entrez"}))

    if _is_gtf(table):
        return "GTF", _read_gtf(table), False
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
    if "symbol" in roles and mostly(ENSEMBL, table.first_cells(roles["symbol"])):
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


def _is_gtf(table: InputTable) -> bool:
    return any(map(_is_feature, table.rows))


def _is_feature(row: Row) -> bool:
    """A row with a faulty position counts too, so that it is refused rather than passed over."""
    if len(row.cells) < 9 or not (
        row.cells[3].isdecimal() or (row.cells[6] in ("+", "-") and not row.comment)
    ):
        return False
    return _GENE_ID.search(row.cells[8]) is not None


def _read_gtf(table: InputTable) -> Columns:
    """The rows of type `gene`; in a file with none, the span of each gene's transcripts and exons."""
    source, delimiter = table.source, table.delimiter
    first, source.columns = next(filter(_is_feature, table.rows)).line, 9
    genes = list(_gtf_records(source, _gene_lines(source, delimiter, first), delimiter, genes_only=True))
    if not genes:
        lines = ((number, line) for number, line in read_lines(source) if number >= first)
        genes = _gene_spans(source, _gtf_records(source, lines, delimiter, genes_only=False))
    cells = {role: pa.array([gene[i] for _, gene in genes], pa.string()) for i, role in enumerate(_GTF_ROLES)}
    return Columns(cells, np.array([line for line, _ in genes]))


def _gene_lines(source: Source, delimiter: str, first_line: int) -> Iterator[tuple[int, str]]:
    """Only one line in fifty is a gene's, so look at the third cell before splitting any further."""
    for block in read_blocks(source, first_line):
        for number, line in block.lines():
            cells = line.split(delimiter, 3)
            if len(cells) < 4 or "gene" in cells[2].lower():
                yield number, line


def _gtf_records(
    source: Source, lines: Iterator[tuple[int, str]], delimiter: str, genes_only: bool
) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        if line.startswith("##FASTA"):
            return
        if is_blank(line) or is_comment(line):
            continue
        cells = [clean(cell) for cell in split(line, delimiter)]
        if len(cells) < 9:
            raise ragged_row(source, number, len(cells), 9)
        if genes_only and cells[2].lower() not in _GENE_FEATURES:
            continue
        attributes = delimiter.join(cells[8:])
        gene, name = _GENE_ID.search(attributes), _GENE_NAME.search(attributes)
        if gene is None:
            raise source.error("The row has no gene_id.", "Mend the row.", number)
        names = [(gene[1] or gene[2]).strip(), name[1].strip() if name else ""]
        entrez = _ENTREZ.search(attributes)
        yield number, [*names, cells[0], cells[3], cells[4], cells[6], entrez[1] if entrez else ""]


def _gene_spans(source: Source, records: Iterator[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    spans: dict[tuple[str, str, str], tuple[int, list[str]]] = {}
    for number, record in records:
        gene, _, chrom, start, end, strand, _ = record
        if not (start.isdecimal() and end.isdecimal()):
            raise source.error("The start or the end is not a position.", "Write whole numbers.", number)
        _, span = spans.setdefault((gene, chrom, strand), (number, record))
        span[3], span[4] = min(span[3], start, key=int), max(span[4], end, key=int)
    return list(spans.values())
