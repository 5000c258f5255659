"""A long table, as ICGC's: a row for each sample and gene or CpG.

It is spread into a matrix by way of the disk, so its rows may come in any order and any number.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.ledger import EXAMPLES, Log
from catcore.base.text import counted, examples, quoted
from catcore.data.inputs.column_names import PLACES, SYMBOLS, column_key, is_row_number_name, may_mark_normals
from catcore.data.inputs.matrix import TYPE_ROLE, MatrixBlock, MatrixStream, id_table
from catcore.data.inputs.matrix.columns import COUNT_MEASURES
from catcore.data.inputs.matrix.labels import RowLabels, region_ids
from catcore.data.inputs.source import SizeLimit, Source
from catcore.data.inputs.table import Columns, InputTable
from catcore.data.inputs.text.numbers import (
    Notation,
    grouped_notation,
    guess_notation,
    is_number,
    parse_numbers,
)

# Best first. A donor may have given a tumour and a normal, and DNA and RNA of one specimen are two samples.
_SAMPLES = ["icgcspecimenid", "sample", "sampleid", "samplename", "samplebarcode", "barcode", "specimenid"]
_SAMPLES += ["modelid", "depmapid", "cellline", "icgcdonorid", "donorid", "donor", "patient", "patientid"]
_SAMPLES += ["caseid", "subject", "subjectid", "variable"]
_GENES = ["geneid", "ensemblgeneid", "ensemblid", *SYMBOLS, "variable"]
_CPGS = ["probeid", "probe", "probename", "cpg", "cpgid", "idref", "ilmnid", "region", "variable"]
# ICGC's normalised read counts are on another scale in each project.
_COUNTS = ["rawreadcount", "count", "counts", *sorted(COUNT_MEASURES)]
_VALUES = ["normalizedexpressionvalue", "methylationvalue", "methylationratio", "value", "expression"]
_VALUES += ["methylation", "beta", "betavalue", "tpm", "fpkm", *_COUNTS, "normalizedreadcount"]
# What tells apart several measurements of one sample.
_RUNS = {"aliquot": ["icgcsampleid", "aliquot", "aliquotid"], "analysis": ["analysisid"]}
MAX_COLUMNS = 60
_CELL = np.dtype([("column", "i4"), ("feature", "i4"), ("value", "f4")])
_CELLS_AT_ONCE = 4 << 20


class _Sample(NamedTuple):
    """One column's cells, sorted by feature."""

    name: str
    features: np.ndarray
    values: np.ndarray


def long_roles(table: InputTable) -> dict[str, int] | None:
    """The columns of a long table, or None for any other."""
    if table.binary and len(table.binary.names) > MAX_COLUMNS:
        return None
    headers = (row for row in table.rows[: 1 if table.binary else 20] if len(row.cells) <= MAX_COLUMNS)
    header = next((row for row in headers if _roles(table, row.cells[: row.extent])), None)
    if header is None or not table.find_header(lambda row: row is header) or not table.body:
        return None
    roles = _roles(table, table.names)
    # A measure that a project did not fill in is passed over for the next.
    while roles and not any(map(is_number, table.first_cells(roles["value"]))):
        names = ["-" if index == roles["value"] else name for index, name in enumerate(table.names)]
        if not (other := _roles(table, names)) or not any(map(is_number, table.first_cells(other["value"]))):
            break
        roles = other
    return roles


def _roles(table: InputTable, names: list[str]) -> dict[str, int] | None:
    settings, of_cpgs = table.source.settings, table.source.key == "methylation"

    def chosen(setting: str, usual: list[str]) -> list[str]:
        return [column_key(settings[setting])] if settings.get(setting) else usual

    aliases = {"sample": chosen("id_column", _SAMPLES), "id": _CPGS if of_cpgs else _GENES}
    roles = table.match(names, aliases | {"value": chosen("value_column", _VALUES)} | _RUNS)
    if "id" not in roles and of_cpgs:
        roles |= table.match(names, {role: PLACES[role] for role in ("chrom", "start", "end")})
    if "sample" not in roles or not ("id" in roles or {"chrom", "start"} <= roles.keys()):
        return None
    others = [i for i, name in enumerate(names) if i not in roles.values() and not is_row_number_name(name)]
    if "value" not in roles and len(others) == 1 and not settings.get("value_column"):
        roles["value"] = others[0]
    roles |= {TYPE_ROLE + name: i for i, name in enumerate(names) if may_mark_normals(name)}
    return roles if "value" in roles else None


def read_long(table: InputTable, roles: dict[str, int], scratch: Path) -> MatrixStream:
    source, measure = table.source, table.names[roles["value"]]
    source.note(
        f"has a row for each value: read {quoted(measure)} for each {quoted(table.names[roles['sample']])}; "
        f"{source.setting('value_column')} and {source.setting('id_column')} choose other columns."
    )
    form = "ICGC long table" if any(name.startswith("icgc_") for name in table.names) else "long table"
    stream = MatrixStream(
        form, iter(()), id_table([]), samples_down=True, counts=column_key(measure) in _COUNTS
    )
    stream.blocks = _Spreader(table, roles).rows(stream, scratch)
    return stream


class _Names:
    """Numbers names in the order met: each spelling, and each name apart from its letter case."""

    def __init__(self) -> None:
        self.spellings: dict[str, int] = {}
        self.folded: dict[str, int] = {}
        # Of each spelling.
        self.name_of = np.empty(0, np.int32)
        self._uses = np.empty(0, np.int64)

    def number(self, cells: pa.Array) -> np.ndarray:
        """The number of each cell's spelling."""
        encoded = cells.dictionary_encode()
        distinct = encoded.dictionary.to_pylist()
        new = [cell.casefold() for cell in distinct if cell not in self.spellings]
        self.name_of = np.append(self.name_of, _numbered(new, self.folded))
        numbers = _numbered(distinct, self.spellings)[encoded.indices.to_numpy()]
        self._uses = np.pad(self._uses, (0, len(new))) + np.bincount(numbers, minlength=len(self.name_of))
        return numbers

    def shown(self) -> list[str]:
        """Each name in its commonest spelling."""
        ranked = sorted(zip(self._uses.tolist(), self.spellings, self.name_of.tolist(), strict=True))
        best = {name: spelling for _, spelling, name in ranked}
        return [best[name] for name in range(len(best))]


def _numbered(names: list[str], known: dict[str, int]) -> np.ndarray:
    return np.array([known.setdefault(name, len(known)) for name in names], np.int32)


class _Spreader:
    def __init__(self, table: InputTable, roles: dict[str, int]) -> None:
        self.table, self.roles, self.source = table, roles, table.source
        self.types = [role for role in roles if role.startswith(TYPE_ROLE)]
        # A column of the matrix is a sample, its types and its run, joined by tabs.
        self.columns, self.features = _Names(), _Names()
        self.ids: list[str] = []
        # The values that a sample has twice, equal and not.
        self.repeats = Log()

    def rows(self, stream: MatrixStream, scratch: Path) -> Iterator[MatrixBlock]:
        with TemporaryFile(dir=scratch) as file:
            parts = [self._spill(cells, file) for cells in self._cells()]
            self.ids = self.features.shown()
            row_labels = RowLabels(self.source, zero_based=False)
            labels, keep = row_labels.tidy(id_table(self.ids))
            row_labels.account(in_rows=False)
            further = self._further_rows(self._samples(file, parts, keep))
            for name, features, values in self._samples(file, parts, keep):
                sample, *rest = name.split("\t")
                own = pa.table({"id": [sample]} | {role: [rest[i]] for i, role in enumerate(self.types)})
                row = self._spread(sample, features, values, further)
                yield MatrixBlock(own, np.append(row[: len(keep)][keep], row[len(keep) :])[np.newaxis])
        repeated = [self.ids[feature] for feature in np.repeat(np.arange(len(further)), further)]
        stream.across = pa.concat_tables([labels, id_table(repeated)])
        self._report_repeats(repeated)

    def _cells(self) -> Iterator[np.ndarray]:
        table, value = self.table, self.roles["value"]
        head = [(row.line, row.cells[value]) for row in table.body if value < len(row.cells)]
        notation = grouped_notation(self.source, head) or guess_notation(self.source, head, table.delimiter)
        for part in table.parts(self.roles):
            part = part.without_totals(self.source, "sample")
            if (nameless := pc.index(part.cells["sample"], "").as_py()) >= 0:
                line = int(part.lines[nameless])
                raise self.source.error("The row names no sample.", "Name it, or remove the row.", line)
            runs = [part.cells[role] for role in ("sample", *self.types, *_RUNS) if role in part.cells]
            ids = part.cells["id"] if "id" in part.cells else region_ids(self.source, part.cells)
            cells = np.empty(len(part.lines), _CELL)
            cells["column"] = self.columns.number(pc.binary_join_element_wise(*runs, "\t"))
            cells["feature"] = self.features.number(ids)
            with np.errstate(over="ignore"):
                cells["value"] = _numbers(self.source, part, notation)
            samples, features = len(self.columns.folded), len(self.features.folded)
            what = f"As a matrix, its first {samples:,} samples and {features:,} ids"
            SizeLimit(self.source).add(4 * samples * features, what=what)
            yield cells

    def _spill(self, cells: np.ndarray, file: IO[bytes]) -> tuple[int, np.ndarray]:
        """Write the cells sorted by column; give where they start, and where each column does."""
        start, columns = file.tell(), self.columns.name_of[cells["column"]]
        file.write(cells[np.argsort(columns, kind="stable")].tobytes())
        return start, np.concatenate([[0], np.cumsum(np.bincount(columns))]).astype(np.int32)

    def _by_column(self, file: IO[bytes], parts: list[tuple[int, np.ndarray]]) -> Iterator[np.ndarray]:
        count, step = len(self.columns.folded), max(1, _CELLS_AT_ONCE // max(1, len(self.ids)))
        for first in range(0, count, step):
            last, band = min(first + step, count), []
            for start, bounds in parts:
                begin, end = bounds.take([first, last], mode="clip").tolist()
                file.seek(start + begin * _CELL.itemsize)
                band.append(np.frombuffer(file.read((end - begin) * _CELL.itemsize), _CELL))
            cells = np.concatenate(band)
            columns = self.columns.name_of[cells["column"]]
            order = np.argsort(columns, kind="stable")
            yield from np.split(cells[order], np.searchsorted(columns[order], np.arange(first + 1, last)))

    def _samples(
        self, file: IO[bytes], parts: list[tuple[int, np.ndarray]], keep: np.ndarray
    ) -> Iterator[_Sample]:
        """Spellings of a sample's id are one sample, unless each has most of the features."""
        spellings = list(self.columns.spellings)
        for name, cells in zip(self.columns.shown(), self._by_column(file, parts), strict=True):
            groups = {name: cells}
            if cells["column"].min() < cells["column"].max():
                apart = {spellings[own]: cells[cells["column"] == own] for own in np.unique(cells["column"])}
                if min(map(len, apart.values())) > len(np.unique(cells["feature"])) / 2:
                    groups = apart
            for own, group in groups.items():
                features = self.features.name_of[group["feature"]]
                order = np.lexsort((group["feature"], features))
                order = order[keep[features[order]]]
                yield _Sample(own, features[order], group["value"][order])

    def _further_rows(self, samples: Iterator[_Sample]) -> np.ndarray:
        """How many further rows each feature needs. A symbol that most samples have twice is two genes."""
        present, repeated, differing, most = np.zeros((4, len(self.ids)), np.int64)
        for name, features, values in samples:
            own, counts, low, high = _ranges(features, values)
            if 2 * np.count_nonzero(low < high) > len(own):
                sample, named = name.split("\t")[0], examples(self.ids[i] for i in own[low < high])
                raise self.source.error(
                    f"{quoted(sample)} has several values for most ids ({named}), as if it were several.",
                    f"Set {self.source.setting('id_column')} to the column that tells such samples apart.",
                )
            present[own] += 1
            repeated[own] += counts > 1
            differing[own] += low < high
            most[own] = np.maximum(most[own], counts)
        further = np.where((2 * repeated > present) & (differing > 1), most - 1, 0)
        SizeLimit(self.source).add(4 * int(further.sum()) * len(self.columns.folded), what="Its repeated ids")
        return further

    def _spread(
        self, sample: str, features: np.ndarray, values: np.ndarray, further: np.ndarray
    ) -> np.ndarray:
        """One sample's row: a value for each feature, and then those of the further rows."""
        row = np.full(len(further) + further.sum(), np.nan, np.float32)
        own, counts, low, high = _ranges(features, values)
        row[own] = low
        for index in np.flatnonzero(low < high):
            feature = own[index]
            given = values[slice(*np.searchsorted(features, [feature, feature + 1]))]
            row[feature] = np.unique(given[~np.isnan(given)]).mean(dtype=np.float64)
        for kind, marked in (("equal", (counts > 1) & ~(low < high)), ("different", low < high)):
            repeated = own[marked & (further[own] == 0)]
            named = [f"{self.ids[feature]} of {sample}" for feature in repeated[:EXAMPLES]]
            self.repeats.change("", kind, named, len(repeated))
        if (several := further[features] > 0).any():
            features, values = features[several], values[several]
            repeat = np.arange(len(features)) - np.searchsorted(features, features)
            first_further = len(further) + np.cumsum(further) - further
            row[np.where(repeat, first_further[features] + repeat - 1, features)] = values
        return row

    def _report_repeats(self, repeated: list[str]) -> None:
        for entry in self.repeats.entries:
            told = f"gives {counted(entry['count'], 'value')} a second time ({examples(entry['examples'])})"
            if entry["reason"] == "equal":
                self.source.note(f"{told}.")
            else:
                self.source.warn(f"{told}, and not the same. Their mean is used.")
        if ids := dict.fromkeys(repeated):
            self.source.warn(
                f"gives most samples several values of {counted(len(ids), 'id')} ({examples(ids)}). They are "
                "taken for repeated rows of a matrix, in the order in which each sample has them."
            )


def _ranges(features: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each of the sorted features once, with the number of its values and their lowest and highest."""
    starts = np.flatnonzero(np.diff(features, prepend=-1))
    counts = np.diff(starts, append=len(features))
    return features[starts], counts, np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def _numbers(source: Source, part: Columns, notation: Notation) -> np.ndarray:
    cells = part.cells["value"]
    values, wrong = parse_numbers(cells, notation)
    if len(wrong):
        raise source.error(
            f"The value {quoted(cells[wrong[0]].as_py())} is not a number.",
            "Correct it, or write NA for a missing value.",
            int(part.lines[wrong[0]]),
        )
    return values
