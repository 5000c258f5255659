"""Gives each of the cohort's genes its copy number in each analysed sample."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.genome import on_axis
from catcore.base.ledger import ASKED_FOR, Log
from catcore.base.text import counted, examples
from catcore.data.cohort.builds import check_segments
from catcore.data.cohort.genes import GeneIndex, gene_names, symbol_finder
from catcore.data.cohort.ingestion import Matrix, ingest
from catcore.data.cohort.reader import store_path
from catcore.data.cohort.samples import IdIndex, Sample, SampleMap, find_samples, ids_in
from catcore.data.cohort.store import Store, as_bytes, spans, transpose
from catcore.data.inputs.identifiers import name_genes
from catcore.data.inputs.segments import read_segments
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.numbers import without_placeholders

ACCOUNT = "copy_number_samples"  # in the ledger


class CopyNumber(NamedTuple):
    """What was read, and how much of the cohort it covers."""

    form: str
    rows: int
    columns: int
    summary: dict[str, Any]


def write_copy_number(
    source: Source,
    samples: list[Sample],
    sample_map: SampleMap | None,
    genes: pa.Table,
    build: str | None,
    out: Path,
) -> CopyNumber:
    """Write the store of genes x samples, with NaN for what the input lacks. `build` is that of the genes."""
    target, names = store_path(out, "copy_number"), ids_in(source.key, samples, sample_map)
    with TemporaryDirectory(dir=out) as scratch:
        if segments := read_segments(source):
            ids = pc.unique(segments.table["sample"]).to_pylist()
            form, size = segments.form, (len(segments.table), source.columns)
            places = _places(source, ids, names)
            check_segments(source, segments.table, build)
            _from_segments(source, segments.table, places, genes, Path(scratch), target)
        else:
            matrix = read_gene_table(source, names, Path(scratch))
            ids = matrix.samples
            form, size, places = matrix.form, (matrix.store.rows, len(ids)), _places(source, ids, names)
            _from_table(source, matrix, places, genes, target)
    summary = _summarise(source, Store(target, len(genes), len(samples)), samples, genes, bool(segments))
    rows, columns = size
    return CopyNumber(
        form, rows, columns, summary | {"given": len(ids), "joined": len(set(places.tolist()) - {-1})}
    )


def _places(source: Source, ids: Sequence[str], names: list[list[str]]) -> np.ndarray:
    """Each sample's place among `ids`, or -1. Of several aliquots it has the latest."""
    found = find_samples(source, ids, names)
    places = [max(own, key=ids.__getitem__, default=-1) for own in found]
    repeated = [ids[place] for place in sorted(set().union(*found).difference(places))]
    source.log.leave(ACCOUNT, "a further vial or aliquot of a sample", repeated, tolerance=ASKED_FOR)
    return np.array(places)


def _from_segments(
    source: Source, segments: pa.Table, places: np.ndarray, genes: pa.Table, scratch: Path, target: Path
) -> None:
    if genes["start"].null_count == len(genes):
        raise source.error(
            "Segments need the genes' positions, and no gene has one.",
            "Set `genes` to a gene annotation, or give copy number as a table of genes.",
        )
    chromosomes = pc.unique(segments["chrom"])
    gene_spans, segment_spans = _spans_on_axis(genes, chromosomes), _spans_on_axis(segments, chromosomes)
    ids = pc.unique(segments["sample"])
    owner, values = pc.index_in(segments["sample"], ids).to_numpy(), segments["value"].to_numpy()
    order = np.argsort(owner, kind="stable")
    rows_of = np.split(order, np.flatnonzero(np.diff(owner[order])) + 1)
    with (scratch / "by_sample").open("wb") as file:
        for place in places:
            means = np.full(len(genes), np.nan)
            if place >= 0:
                means = mean_over(gene_spans, segment_spans[:, rows_of[place]], values[rows_of[place]])
            file.write(as_bytes(means))
    transpose(scratch / "by_sample", [len(genes)] * len(places), target)


def _spans_on_axis(table: pa.Table, chromosomes: pa.Array) -> np.ndarray:
    """Starts and ends (exclusive) as two rows, NaN where a row is on none of the chromosomes."""
    numbers = pc.index_in(table["chrom"], chromosomes).to_numpy()
    return on_axis(numbers, np.array([table["start"].to_numpy(), table["end"].to_numpy() + 1], float))


def mean_over(genes: np.ndarray, segments: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The mean of the segments that overlap each gene, weighted by the overlap; NaN where none does."""
    order = np.argsort(segments[0], kind="stable")
    (starts, ends), values = segments[:, order], values[order]
    first, stop = np.searchsorted(np.maximum.accumulate(ends), genes[0]), np.searchsorted(starts, genes[1])
    counts = np.maximum(stop - first, 0)
    gene = np.repeat(np.arange(len(counts)), counts)
    segment = np.arange(len(gene)) + np.repeat(first - np.cumsum(counts) + counts, counts)
    overlap = (np.minimum(ends[segment], genes[1, gene]) - np.maximum(starts[segment], genes[0, gene])).clip(
        0
    )
    covered = np.bincount(gene, overlap, len(counts))
    return np.bincount(gene, overlap * values[segment], len(counts)) / np.where(covered > 0, covered, np.nan)


def read_gene_table(source: Source, names: list[list[str]], scratch: Path) -> Matrix:
    """A table of genes x samples, turned if it is its rows that have these samples' `names`."""
    ingest(source.key, {source.key: source.path, "formats": {source.key: source.settings}}, scratch)
    log = Log()
    matrix = Matrix.load(scratch, log)
    source.log.notes += log.notes
    source.log.warnings += log.warnings
    source.traits.clear()  # the matrix's form names them
    known = IdIndex([name for own in names for name in own])
    if not matrix.oriented and known.count(matrix.labels("id")) > known.count(matrix.samples):
        return matrix.transposed(scratch / "turned")
    return matrix


def _from_table(source: Source, matrix: Matrix, columns: np.ndarray, genes: pa.Table, target: Path) -> None:
    # GISTIC adds the chromosome to a symbol that stands on several.
    ids = [text.partition("|chr")[0] for text in matrix.labels("id")]
    symbols = without_placeholders(matrix.labels("symbol"))
    given = name_genes(source, ids, symbols, matrix.labels("entrez"), symbol_finder(genes))
    index = GeneIndex(zip(range(len(ids)), ids, given, strict=True))
    found = map(index.find, genes["id"].to_pylist(), gene_names(genes))
    rows = np.array([_fullest_row(matrix, own) for own in found])
    if rows.max() < 0:
        raise source.error(
            f"None of its genes ({examples(ids)}) is among those of the expression matrix "
            f"({examples(genes['id'][:5].to_pylist())}).",
            "If the two use different kinds of id, set `genes` to an annotation that has both.",
        )
    with target.open("wb") as file:
        for span in spans(len(rows), matrix.store.columns):
            values = matrix.store.read(rows[span].clip(0))[:, columns]
            known = (rows[span, None] >= 0) & (columns >= 0) & np.isfinite(values)
            file.write(as_bytes(np.where(known, values, np.nan)))


def _fullest_row(matrix: Matrix, rows: list[int]) -> int:
    """Of a gene's rows the one with most values, and then by its id (X before Y); -1 if it has none."""

    def rank(row: int) -> tuple[int, str, bytes]:
        values = matrix.store.read([row])
        return np.isnan(values).sum(), matrix.features["id"][row].as_py(), values.tobytes()

    return rows[0] if len(rows) == 1 else min(rows, key=rank, default=-1)


def _summarise(
    source: Source, store: Store, samples: list[Sample], genes: pa.Table, segmented: bool
) -> dict[str, Any]:
    has_gene: list[bool] = []
    has_sample, negative, whole = np.zeros(store.columns, bool), False, True
    for values in store.blocks():
        known = ~np.isnan(values)
        has_gene += known.any(axis=1).tolist()
        has_sample |= known.any(axis=0)
        negative, whole = negative or bool((values < 0).any()), whole and not (values % 1 > 0).any()
    if not has_sample.any():
        cause = "It has no value for any gene in an analysed sample."
        raise source.error(cause, "Check that this is the right file.")
    usable = pc.equal(genes["status"], "ok").to_numpy()
    lacking = [sample.name for sample, has in zip(samples, has_sample, strict=True) if not has]
    lacking_genes = genes["gene"].filter(usable & ~np.array(has_gene)).to_pylist()
    _report_lacking(source, "expression_samples", "sample", lacking, len(samples))
    _report_lacking(source, "genes", "usable gene", lacking_genes, int(usable.sum()))
    if whole:
        units = "GISTIC call" if negative else "copies"
    else:
        units = "log2 ratio" if negative and segmented else "as given"
    return {
        "samples": len(samples) - len(lacking),
        "genes": int(usable.sum()) - len(lacking_genes),
        "samples_without": len(lacking),
        "genes_without": len(lacking_genes),
        "units": units,
    }


def _report_lacking(source: Source, account: str, noun: str, names: list[str], total: int) -> None:
    source.log.change(account, "screened without copy number", names)
    if names:
        say = source.warn if 2 * len(names) > total else source.note
        share = f"{len(names):,} of {counted(total, noun)}"
        say(f"has no value for {share} ({examples(names)}). They are still screened.")
