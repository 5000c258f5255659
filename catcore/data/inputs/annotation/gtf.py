"""Genes from a GENCODE, Ensembl, RefSeq or UCSC GTF file, or a GFF3 file."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from catcore.data.inputs.source import Source
from catcore.data.inputs.text.cells import Row, clean, is_blank, is_comment, split
from catcore.data.inputs.text.lines import read_blocks, read_lines
from catcore.data.inputs.text.rows import ragged_row
from catcore.data.inputs.text.table import Columns, Table

_ROLES = ("gene", "symbol", "chrom", "start", "end", "strand", "entrez")
_GENE_ID = re.compile(r'\bgene_id[\s=]+"*([^";]+)|\bID=(?:gene[:-])?([^;]+)', re.IGNORECASE)
_GENE_NAME = re.compile(r'(?:\bgene_name[\s=]+"*|\bName=|;\s*gene\s+"+)([^";]+)', re.IGNORECASE)
_ENTREZ = re.compile(r"\bGeneID:(\d+)")
_GENE_FEATURES = ("gene", "ncrna_gene", "pseudogene")


def is_gtf(table: Table) -> bool:
    return any(map(_is_feature, table.rows))


def _is_feature(row: Row) -> bool:
    """A row with a faulty position counts too, so that it is refused rather than passed over."""
    if len(row.cells) < 9 or not (
        row.cells[3].isdecimal() or (row.cells[6] in ("+", "-") and not row.comment)
    ):
        return False
    return _GENE_ID.search(row.cells[8]) is not None


def read_gtf(table: Table) -> Columns:
    """The rows of type `gene`; in a file with none, the span of each gene's transcripts and exons."""
    source, delimiter = table.source, table.delimiter
    first = next(filter(_is_feature, table.rows)).line
    genes = list(_records(source, _gene_lines(source, delimiter, first), delimiter, genes_only=True))
    if not genes:
        lines = ((number, line) for number, line in read_lines(source) if number >= first)
        genes = _spans(source, _records(source, lines, delimiter, genes_only=False))
    cells = {role: pa.array([gene[i] for _, gene in genes], pa.string()) for i, role in enumerate(_ROLES)}
    return Columns(cells, np.array([line for line, _ in genes]))


def _gene_lines(source: Source, delimiter: str, first_line: int) -> Iterator[tuple[int, str]]:
    """Only one line in fifty is a gene's, so look at the third cell before splitting any further."""
    for block in read_blocks(source, first_line):
        for number, line in block.lines():
            cells = line.split(delimiter, 3)
            if len(cells) < 4 or "gene" in cells[2].lower():
                yield number, line


def _records(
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


def _spans(source: Source, records: Iterator[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    spans: dict[tuple[str, str, str], tuple[int, list[str]]] = {}
    for number, record in records:
        gene, _, chrom, start, end, strand, _ = record
        if not (start.isdecimal() and end.isdecimal()):
            raise source.error("The start or the end is not a position.", "Write whole numbers.", number)
        _, span = spans.setdefault((gene, chrom, strand), (number, record))
        span[3], span[4] = min(span[3], start, key=int), max(span[4], end, key=int)
    return list(spans.values())
