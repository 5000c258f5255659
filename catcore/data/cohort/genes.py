"""The cohort's genes: one row each, named and placed, and found by Ensembl id, Entrez id or symbol."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import counted, examples
from catcore.data.cohort.ingestion import Matrix
from catcore.data.cohort.values import Scale
from catcore.data.inputs.coordinates import PRIMARY_CHROM
from catcore.data.inputs.identifiers import GeneName, is_date, name_genes, parse_gene
from catcore.data.inputs.text.numbers import without_placeholders

_PLACE_TYPES = {
    "chrom": pa.string(),
    "start": pa.int64(),
    "end": pa.int64(),
    "strand": pa.string(),
    "tss": pa.int64(),
}


def loose_symbol(symbol: str) -> str:
    """In a header, R writes HLA-A as `HLA.A` and NA as `NA.`."""
    return symbol.upper().replace("-", ".").rstrip(".")


def _keys(text: str, name: GeneName) -> tuple[str, ...]:
    """From the surest to the least sure."""
    return name.ensembl, text, name.symbol, name.symbol.upper(), name.entrez, loose_symbol(name.symbol)


class GeneIndex:
    """Rows of genes, each given as its id's text and what is known of it."""

    def __init__(self, genes: Iterable[tuple[int, str, GeneName]]) -> None:
        self._rows: list[dict[str, list[int]]] = [{} for _ in _keys("", GeneName())]
        self._ensembl: dict[int, str] = {}
        for row, text, name in genes:
            self._ensembl[row] = name.ensembl
            # A gene's keys share one list until another gene has the same key, to save memory.
            alone = [row]
            for by_key, key in zip(self._rows, _keys(text, name), strict=True):
                if key and (rows := by_key.setdefault(key, alone))[-1] != row:
                    if len(rows) == 1:
                        rows = by_key[key] = rows.copy()
                    rows.append(row)

    def find(self, text: str, name: GeneName | None = None) -> list[int]:
        """The rows of the surest match. Genes with different Ensembl ids never match by symbol."""
        name = name or parse_gene(text)
        for by_key, key in zip(self._rows, _keys(text, name), strict=True):
            rows = by_key.get(key, ())
            if found := [row for row in rows if not name.ensembl or self._ensembl[row] in ("", name.ensembl)]:
                return found
        return []


def gene_names(table: pa.Table) -> list[GeneName]:
    return [
        GeneName(*parts)
        for parts in zip(*(table[part].to_pylist() for part in GeneName._fields), strict=True)
    ]


def index_genes(table: pa.Table) -> GeneIndex:
    """Of the gene annotation or the cohort's genes, whose shown names are found too."""
    names = gene_names(table)
    texts = [table[column].to_pylist() for column in ("id", "gene") if column in table.column_names]
    return GeneIndex(
        (row, text, name)
        for row, (name, *own) in enumerate(zip(names, *texts, strict=True))
        for text in dict.fromkeys(own)
    )


def symbol_finder(genes: pa.Table | None) -> Callable[[GeneName], str]:
    """Gives the symbol that a table of genes has for an Ensembl or Entrez id; empty if none or several."""

    def find(name: GeneName) -> str:
        part = "ensembl" if name.ensembl else "entrez"
        if genes is None or not getattr(name, part):
            return ""
        symbols = genes["symbol"].filter(pc.equal(genes[part], getattr(name, part))).unique().to_pylist()
        return symbols[0] if len(symbols) == 1 and not is_date(symbols[0]) else ""

    return find


def describe_genes(matrix: Matrix, scale: Scale, annotation: pa.Table | None) -> tuple[pa.Table, np.ndarray]:
    """The table of genes, without their status, and the matrix row of each."""
    ids, symbols, entrez = map(matrix.labels, ("id", "symbol", "entrez"))
    if any(entrez):
        ids = without_placeholders(ids)
    given = name_genes(matrix.source, ids, without_placeholders(symbols), entrez, symbol_finder(annotation))
    rows = _one_row_each(matrix, given, scale)
    ids, names = [ids[row] for row in rows], [given[row] for row in rows]
    places = {column: pa.nulls(len(rows), kind) for column, kind in _PLACE_TYPES.items()}
    if annotation is not None:
        records, names = _annotate(matrix, ids, names, annotation)
        places = {column: annotation[column].take(records) for column in _PLACE_TYPES}
    elif "start" in matrix.features.column_names:
        places = _own_places(matrix.features.take(rows))
    table = {
        "gene": _shown_names(ids, names),
        "gene_id": pa.array([name.ensembl or name.entrez or None for name in names], pa.string()),
        **places,
        "id": ids,
        **{part: [name[index] for name in names] for index, part in enumerate(GeneName._fields)},
    }
    return pa.table(table), np.array(rows)


def _own_places(own: pa.Table) -> dict[str, pa.ChunkedArray]:
    """From the matrix's coordinates. A phenotype BED has no strand, but its one base is the TSS."""
    strand = pc.coalesce(own["strand"], pc.if_else(pc.equal(own["start"], own["end"]), "+", None))
    tss = pc.if_else(pc.equal(strand, "+"), own["start"], own["end"])
    own = own.append_column("tss", pc.if_else(pc.is_valid(own["chrom"]), tss, None))
    return {column: own[column] for column in _PLACE_TYPES}


def _one_row_each(matrix: Matrix, names: list[GeneName], scale: Scale) -> list[int]:
    """Of a gene's repeated rows keep the most expressed. Averaging would blend in a silent copy."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, name in enumerate(names):
        groups.setdefault((name.ensembl,) if name.ensembl else (name.symbol.upper(), name.entrez), []).append(
            row
        )
    if nameless := groups.pop(("", ""), None):
        matrix.source.warn(f"left out {counted(len(nameless), 'row')} with no gene id.")
        matrix.source.log.leave("genes", "no id", [f"row {row + 1}" for row in nameless])
    if not groups:
        raise matrix.source.error("No row has a gene id.", f"Set {matrix.source.setting('id_column')}.")

    def most_expressed(rows: list[int]) -> int:
        values = scale.select(matrix.store.read(rows))
        present = np.count_nonzero(~np.isnan(values), axis=1)
        means = np.nansum(values, axis=1, dtype=np.float64) / np.maximum(present, 1)
        merits = list(zip(2 * present > present.max(), means, strict=True))
        # The values themselves break a tie, so that the order of the rows does not.
        return rows[max(range(len(rows)), key=lambda i: (*merits[i], values[i].tobytes()))]

    if repeated := [matrix.ids[rows[0]].as_py() for rows in groups.values() if len(rows) > 1]:
        matrix.source.note(
            f"has several rows for {counted(len(repeated), 'gene')} ({examples(repeated)}); "
            "the row with the highest mean is kept."
        )
    further = matrix.store.rows - len(nameless or ()) - len(groups)
    matrix.source.log.leave("genes", "a further row of a gene, with a lower mean", repeated, further)
    return [rows[0] if len(rows) == 1 else most_expressed(rows) for rows in groups.values()]


def _annotate(
    matrix: Matrix, ids: list[str], names: list[GeneName], annotation: pa.Table
) -> tuple[pa.Array, list[GeneName]]:
    """Each gene's record in the annotation, and its names completed from there."""
    index, known = index_genes(annotation), gene_names(annotation)
    texts, chroms, starts, ends = (
        annotation[column].to_pylist() for column in ("id", "chrom", "start", "end")
    )

    def preference(record: int) -> tuple[bool, bool, int, str]:
        chrom = chroms[record]
        length = ends[record] - starts[record] if chrom else -1
        whole = str(annotation.slice(record, 1).to_pylist())  # breaks a tie, whatever the order of the rows
        return bool(chrom and PRIMARY_CHROM.fullmatch(chrom)), chrom != "chrY", length, whole

    records: list[int | None] = []
    completed, several = [], []
    for text, name in zip(ids, names, strict=True):
        found = index.find(name.symbol if is_date(text) and name.symbol else text, name)
        record = (found[0] if len(found) == 1 else max(found, key=preference)) if found else None
        if len({(chroms[other], starts[other], ends[other]) for other in found}) > 1:
            several.append(text)
        if record is not None:
            other = known[record]
            # A symbol that was matched through another id is the user's own, and stays.
            same = (
                name.ensembl
                or texts[record] == text
                or loose_symbol(name.symbol) in ("", loose_symbol(other.symbol))
            )
            symbol = (other.symbol or name.symbol) if same and not is_date(other.symbol) else name.symbol
            name = GeneName(symbol, name.ensembl or other.ensembl, name.entrez or other.entrez)
        records.append(record)
        completed.append(name)
    if several:
        matrix.source.log.note(
            "The gene annotation has several records for "
            f"{counted(len(several), 'gene')} ({examples(several)}); "
            "the longest on a primary chromosome is used, X before Y."
        )
    return pa.array(records, pa.int64()), completed


def _shown_names(ids: list[str], names: list[GeneName]) -> list[str]:
    """The symbol, followed by the id where genes share it; the id where there is no symbol."""
    shown = [name.symbol or name.ensembl or name.entrez for name in names]
    for suffixes in ([name.ensembl or name.entrez for name in names], ids, map(str, range(1, len(ids) + 1))):
        counts = Counter(shown)
        shown = [
            f"{name}_{suffix}" if counts[name] > 1 and suffix not in ("", name) else name
            for name, suffix in zip(shown, suffixes, strict=True)
        ]
    return shown
