"""Reads GMT files, and finds their genes in the cohort."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from catcore.base.text import examples, quoted
from catcore.data.cohort.reader import Cohort
from catcore.data.inputs.source import Source, checksum
from catcore.data.inputs.text.cells import clean, is_blank, is_comment, split
from catcore.data.inputs.text.lines import read_lines

MIN_GENES = 5  # of a set, among those that are tested
_ENRICHR_WEIGHT = re.compile(r",[\d.]+$")
_LAYOUT = "A GMT file has a line for each set: its name, a description and its genes, parted by tabs."


class GeneSets(NamedTuple):
    names: list[str]
    members: csr_array  # sets x genes: 1 for a member
    inputs: dict[str, Any]  # each file's record, for run.json

    def among(self, gene_rows: np.ndarray) -> Self:
        """With only these genes, and without the sets that have too few of them, or all."""
        members = self.members[:, gene_rows]
        sizes = np.diff(members.indptr)
        kept = np.flatnonzero((sizes >= MIN_GENES) & (sizes < len(gene_rows)))
        return self._replace(names=[self.names[row] for row in kept], members=members[kept])

    def save(self, path: Path) -> None:
        described = json.dumps([self.names, self.members.shape, self.inputs])
        np.savez(path, described=described.encode(), indices=self.members.indices, indptr=self.members.indptr)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as stored:
            names, shape, inputs = json.loads(stored["described"].item())
            return cls(names, _members(stored["indices"], stored["indptr"], shape[1]), inputs)


def _members(indices: np.ndarray, indptr: np.ndarray, n_genes: int) -> csr_array:
    return csr_array((np.ones(len(indices), np.float32), indices, indptr), (len(indptr) - 1, n_genes))


def read_gene_sets(cohort: Cohort, paths: list[str]) -> GeneSets:
    """A set that stands twice counts once. Another set of the same name gets its place added."""
    sets: dict[str, list[int]] = {}
    inputs = {}
    for number, path in enumerate(paths, 1):
        source = Source(Path(path), "gene_sets")
        # The file is read twice, since a large collection's names would take much memory.
        names = list(dict.fromkeys(gene for _, _, genes in _read_gmt(source) for gene in genes))
        if not names:
            raise source.error("No set has a gene.", _LAYOUT)
        rows, sizes = dict(zip(names, cohort.find_genes(names), strict=True)), []
        if not any(rows.values()):
            raise source.error(
                f"The expression matrix has none of its genes ({examples(names)}), but genes such as "
                f"{examples(cohort.genes['gene'].tolist())}.",
                "Give gene sets of the same species and kind of id, or set `genes` to join ids to symbols.",
            )
        for line, name, genes in _read_gmt(source):
            members = sorted({row for gene in genes for row in rows[gene]})
            sizes.append(len(genes))
            if sets.setdefault(name, members) != members:
                sets[f"{name} ({source.path.name}, line {line})"] = members
        inputs["gene_sets" if number == 1 else f"gene_sets_{number}"] = {
            "path": path,
            "sha256": checksum(source.path),
            "format": source.describe("GMT"),
            "rows": len(sizes),
            "columns": 2 + max(sizes),
        }
    indices = np.fromiter((row for members in sets.values() for row in members), np.int32)
    indptr = np.cumsum([0, *map(len, sets.values())], dtype=np.int32)
    return GeneSets(list(sets), _members(indices, indptr, len(cohort.genes)), inputs)


def _read_gmt(source: Source) -> Iterator[tuple[int, str, list[str]]]:
    """Each set's line, name and genes. A spreadsheet may have saved it with commas or semicolons."""
    delimiter = None
    for number, line in read_lines(source):
        if is_blank(line) or is_comment(line):
            continue
        delimiter = delimiter or ("\t" if "\t" in line else max(",;", key=line.count))
        cells = split(line, delimiter)
        # In a file that no spreadsheet wrote, a quote is a letter of the name.
        cells = line.split(delimiter) if cells[-1].endswith("\n") else cells
        if len(cells) < 2 or not clean(cells[0]):
            raise source.error(f"The line {quoted(line)} is no gene set.", _LAYOUT, number)
        genes = (clean(_ENRICHR_WEIGHT.sub("", cell) if "," in cell else cell) for cell in cells[2:])
        yield number, clean(cells[0]), [gene for gene in genes if gene]
