"""Links each CpG to the genes that its annotation names, and accounts for the links that it cannot make."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.ledger import ASKED_FOR, EXAMPLES, ROUTINE, UNEXPECTED
from catcore.base.text import counted, examples
from catcore.data.cohort.builds import FAR_BASES, Distance
from catcore.data.cohort.genes import gene_names, index_genes
from catcore.data.cohort.renamed import Renamed, find_renamed, sites_by_name
from catcore.data.inputs.identifiers import ENSEMBL, cpg_keys, report_dates
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.numbers import is_missing

_PLAUSIBLE_PROBES = 200


class _Links:
    """Each CpG and name that the probe annotation joins, once, and what the names stand for."""

    def __init__(self, probes: pa.Table) -> None:
        lists = pc.split_pattern(pc.replace_substring(probes["genes"].combine_chunks(), ",", ";"), ";")
        encoded = pc.utf8_trim_whitespace(lists.flatten()).dictionary_encode()
        self.names: list[str] = encoded.dictionary.to_pylist()
        codes, records = encoded.indices.to_numpy(), pc.list_parent_indices(lists).to_numpy()
        cpgs = cpg_keys(probes["probe"].combine_chunks()).dictionary_encode().indices.to_numpy()
        _, firsts = np.unique(cpgs[records].astype(np.int64) * len(self.names) + codes, return_index=True)
        self.codes = codes[firsts]
        self._probes, self._records = probes, records[firsts]
        self.cpg_rows = pc.fill_null(probes["cpg_row"], -1).to_numpy().astype(np.int64)[self._records]

    def column(self, name: str) -> pa.Array:
        return self._probes[name].combine_chunks().take(self._records)

    def where(self, test: Callable[[int], object]) -> np.ndarray:
        """The links whose name, given by its number, passes a test."""
        return np.array([bool(test(code)) for code in range(len(self.names))], bool)[self.codes]

    def commonest(self, marked: np.ndarray) -> list[int]:
        """The names with the most marked links."""
        counts = np.bincount(self.codes[marked], minlength=len(self.names))
        return [code for code in np.argsort(-counts, kind="stable")[:EXAMPLES].tolist() if counts[code]]

    def shown(self, marked: np.ndarray) -> tuple[list[str], int]:
        """Some of the marked links, and their number."""
        first = np.flatnonzero(marked)[:EXAMPLES]
        probes = self._probes["probe"].take(self._records[first]).to_pylist()
        shown = [f"{self.names[code]} {probe}" for code, probe in zip(self.codes[first], probes, strict=True)]
        return shown, int(marked.sum())


def link_genes(
    source: Source, probes: pa.Table, genes: pa.Table, cpgs: pa.Table, annotation: pa.Table | None
) -> tuple[pa.Table, int]:
    """Columns gene_row and cpg_row, sorted and without repeats; and how many links came in."""
    links, distance, log = _Links(probes), Distance(genes, cpgs), source.log
    names, in_matrix = links.names, links.cpg_rows >= 0
    report_dates(source, (names[code] for code in np.unique(links.codes[in_matrix])))
    found, records, renamed = _find_genes(links, genes, annotation)
    gene_rows = np.where(in_matrix, np.array([rows[0] if rows else -1 for rows in found])[links.codes], -1)

    placeholder = links.where(lambda code: is_missing(names[code]) and not found[code])
    if "" not in names and "." not in names:
        # With no other way to leave a gene out, NA may mean none: it links only where that is plausible.
        doubtful = links.where(lambda code: is_missing(names[code])) & (gene_rows >= 0)
        gaps = distance(gene_rows[doubtful], links.cpg_rows[doubtful])
        plausible = np.where(np.isnan(gaps), len(gaps) <= _PLAUSIBLE_PROBES, gaps <= FAR_BASES)
        placeholder[doubtful] = ~plausible
    moved = _near_renamed(links, renamed)
    unknown = links.where(lambda code: not records[code] and (code in renamed or not found[code])) & ~moved
    gene_rows[placeholder | unknown] = -1

    def by_name(marked: np.ndarray) -> tuple[list[str], int]:
        return [names[code] for code in links.commonest(marked)], int(marked.sum())

    log.leave(
        "links", "CpG not in the methylation matrix", *links.shown(~in_matrix & ~placeholder), ASKED_FOR
    )
    lost = in_matrix & ~placeholder & (gene_rows < 0)
    log.leave("links", "gene not in the expression matrix", *by_name(lost & ~unknown), ROUTINE)
    reason = "name not in the expression matrix, and no `genes` to find a renamed gene by"
    if annotation is not None:
        reason = (
            "name in neither the expression matrix nor the gene annotation, and no gene safely in its place"
        )
    log.leave("links", reason, *by_name(lost & unknown), UNEXPECTED)

    keys = _link_keys(links, found, gene_rows, distance, cpgs.num_rows)
    distinct, firsts = np.unique(keys, return_index=True)
    linked = np.flatnonzero(gene_rows >= 0)
    repeated = np.isin(np.arange(len(gene_rows)), np.delete(linked, firsts[firsts < len(linked)]))
    shown = links.shown(repeated)[0]
    log.leave("links", "the same gene under a second name", shown, len(keys) - len(distinct), ROUTINE)
    if (moved := moved & (gene_rows >= 0) & ~repeated).any():
        pairs = [
            f"{names[code]} as {genes['gene'][found[code][0]].as_py()}" for code in links.commonest(moved)
        ]
        log.change("links", "moved by position to a renamed gene", pairs, int(moved.sum()))
        count = counted(len(np.unique(links.codes[moved])), "name")
        source.note(
            f"took {count} that the gene annotation lacks for the gene in that place ({examples(pairs)})."
        )
    gene_rows, cpg_rows = np.divmod(distinct, cpgs.num_rows)
    came_in = int((~placeholder).sum()) + len(keys) - len(linked)
    return pa.table({"gene_row": gene_rows, "cpg_row": cpg_rows}), came_in


def _find_genes(
    links: _Links, genes: pa.Table, annotation: pa.Table | None
) -> tuple[list[list[int]], list[list[int]], dict[int, Renamed]]:
    """For each name its rows of the matrix and its records in the annotation, and the renamed genes."""
    index = index_genes(genes)
    found = [index.find(name) for name in links.names]
    if annotation is None:
        return found, [[] for _ in found], {}
    annotated, known, texts = index_genes(annotation), gene_names(annotation), annotation["id"].to_pylist()
    records = [annotated.find(name) for name in links.names]
    # A name that only the matrix has may still lead to a record, through the gene's id.
    own = gene_names(genes)
    claims = [
        listed or [record for row in rows for record in annotated.find("", own[row])]
        for listed, rows in zip(records, found, strict=True)
    ]
    # An id outlasts a renaming, so one that the annotation lacks is of a gene that it lacks.
    unknown = {
        code: name
        for code, name in enumerate(links.names)
        if not (found[code] or records[code] or is_missing(name) or ENSEMBL.fullmatch(name))
    }
    renamed = {}
    if unknown:
        sites = sites_by_name(
            links.codes, links.column("chrom"), links.column("pos").to_numpy(False).astype(float)
        )
        renamed = find_renamed(sites, claims, unknown, annotation)
    for code in range(len(found)):
        for record in [renamed[code].record] if code in renamed else records[code]:
            found[code] = found[code] or index.find(texts[record], known[record])
    return found, records, renamed


def _near_renamed(links: _Links, renamed: dict[int, Renamed]) -> np.ndarray:
    """The links of renamed genes, but for those whose own probe lies far from the gene."""
    near = links.where(renamed.__contains__)
    places = (links.column(name).filter(near).to_pylist() for name in ("chrom", "pos"))
    near[near] = [
        chrom == gene.chrom and gene.start - FAR_BASES <= pos <= gene.end + FAR_BASES
        for gene, chrom, pos in zip(map(renamed.__getitem__, links.codes[near]), *places, strict=True)
    ]
    return near


def _link_keys(
    links: _Links, found: list[list[int]], gene_rows: np.ndarray, distance: Distance, cpgs: int
) -> np.ndarray:
    """A number for each link that has a gene, and then one for each further gene that a link stands for."""
    gene_rows, further = gene_rows.copy(), []
    for link in np.flatnonzero(links.where(lambda code: len(found[code]) > 1) & (gene_rows >= 0)):
        rows = np.array(found[links.codes[link]])
        gaps = distance(rows, links.cpg_rows[link])
        # Of several genes with one symbol the nearest is meant; without positions, any may be.
        rows = rows if np.isnan(gaps).all() else rows[gaps == np.nanmin(gaps)]
        gene_rows[link] = rows[0]
        further.append(rows[1:] * cpgs + links.cpg_rows[link])
    return np.concatenate([(gene_rows * cpgs + links.cpg_rows)[gene_rows >= 0], *further])
