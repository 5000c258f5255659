"""A long table, as ICGC's: a row for each sample and gene or CpG.

It is spread into a matrix by way of the disk, so its rows may come in any order and any number.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import counted, examples, quoted
from catcore.data.inputs.column_names import PLACES, SYMBOLS, column_key, is_row_number_name, may_mark_normals
from catcore.data.inputs.matrix import TYPE_ROLE, MatrixBlock, MatrixStream, id_table
from catcore.data.inputs.matrix.columns import COUNT_MEASURES
from catcore.data.inputs.matrix.labels import RowLabels, region_ids
from catcore.data.inputs.source import Source
from catcore.data.inputs.table import Columns, InputTable
from catcore.data.inputs.text.numbers import Notation, guess_notation, is_number, parse_numbers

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


class _Spreader:
    def __init__(self, table: InputTable, roles: dict[str, int]) -> None:
        self.table, self.roles, self.source = table, roles, table.source
        self.types = [role for role in roles if role.startswith(TYPE_ROLE)]
        # In the order met. A column is a sample, its types and its run, joined by tabs.
        self.columns: dict[str, int] = {}
        self.features: dict[str, int] = {}
        # The further rows of features that a sample has several times: (feature, repeat).
        self.repeats: dict[tuple[int, int], int] = {}
        self.copies: list[str] = []
        self.copied = 0

    def rows(self, stream: MatrixStream, scratch: Path) -> Iterator[MatrixBlock]:
        with TemporaryFile(dir=scratch) as file:
            parts = [self._spill(cells, file) for cells in self._cells()]
            ids = list(self.features)
            row_labels = RowLabels(self.source, zero_based=False)
            labels, keep = row_labels.tidy(id_table(ids))
            row_labels.account(in_rows=False)
            for name, cells in zip(self.columns, self._by_column(file, parts), strict=True):
                sample, *rest = name.split("\t")
                own = pa.table({"id": [sample]} | {role: [rest[i]] for i, role in enumerate(self.types)})
                row = self._spread(sample, cells[keep[cells["feature"]]], ids)
                yield MatrixBlock(own, np.append(row[: len(ids)][keep], row[len(ids) :])[np.newaxis])
        stream.across = pa.concat_tables([labels, id_table([ids[feature] for feature, _ in self.repeats])])
        if self.copied:
            self.source.note(
                f"gives {counted(self.copied, 'value')} a second time ({examples(self.copies)})."
            )

    def _cells(self) -> Iterator[np.ndarray]:
        table, value = self.table, self.roles["value"]
        head = [(row.line, row.cells[value]) for row in table.body if value < len(row.cells)]
        notation = guess_notation(self.source, head, table.delimiter)
        for part in table.parts(self.roles):
            if (nameless := pc.index(part.cells["sample"], "").as_py()) >= 0:
                line = int(part.lines[nameless])
                raise self.source.error("The row names no sample.", "Name it, or remove the row.", line)
            runs = [part.cells[role] for role in ("sample", *self.types, *_RUNS) if role in part.cells]
            ids = part.cells["id"] if "id" in part.cells else region_ids(self.source, part.cells)
            cells = np.empty(len(part.lines), _CELL)
            cells["column"] = _numbered(pc.binary_join_element_wise(*runs, "\t"), self.columns)
            cells["feature"] = _numbered(ids, self.features)
            with np.errstate(over="ignore"):
                cells["value"] = _numbers(self.source, part, notation)
            yield cells

    @staticmethod
    def _spill(cells: np.ndarray, file: IO[bytes]) -> tuple[int, np.ndarray]:
        """Write the cells sorted by column; give where they start, and where each column does."""
        start, order = file.tell(), np.argsort(cells["column"], kind="stable")
        file.write(cells[order].tobytes())
        return start, np.concatenate([[0], np.cumsum(np.bincount(cells["column"]))]).astype(np.int32)

    def _by_column(self, file: IO[bytes], parts: list[tuple[int, np.ndarray]]) -> Iterator[np.ndarray]:
        step = max(1, _CELLS_AT_ONCE // max(1, len(self.features)))
        for first in range(0, len(self.columns), step):
            last, band = min(first + step, len(self.columns)), []
            for start, bounds in parts:
                begin, end = bounds.take([first, last], mode="clip").tolist()
                file.seek(start + begin * _CELL.itemsize)
                band.append(np.frombuffer(file.read((end - begin) * _CELL.itemsize), _CELL))
            cells = np.concatenate(band)
            cells = cells[np.argsort(cells["column"], kind="stable")]
            yield from np.split(cells, np.searchsorted(cells["column"], np.arange(first + 1, last)))

    def _spread(self, sample: str, cells: np.ndarray, ids: list[str]) -> np.ndarray:
        """One sample's values. Those of a feature that it has several times go on in further rows."""
        cells = cells[np.argsort(cells["feature"], kind="stable")]
        feature, value = cells["feature"], cells["value"]
        repeat = np.arange(len(cells)) - np.searchsorted(feature, feature)
        first = value[np.arange(len(cells)) - repeat]
        copy = (repeat > 0) & ((value == first) | np.isnan(value))
        self.copied += int(copy.sum())
        self.copies += [f"{ids[own]} of {sample}" for own in feature[copy][: 5 - len(self.copies)]]
        further = np.flatnonzero((repeat > 0) & ~copy)
        if 2 * len(np.unique(feature[further])) > np.count_nonzero(repeat == 0):
            named = examples(ids[own] for own in feature[further])
            raise self.source.error(
                f"{quoted(sample)} has several values for most ids ({named}), as if it were several samples.",
                f"Set {self.source.setting('id_column')} to the column that tells them apart, or keep one.",
            )
        keys = zip(feature[further].tolist(), repeat[further].tolist(), strict=True)
        places = [len(ids) + self.repeats.setdefault(key, len(self.repeats)) for key in keys]
        row = np.full(len(ids) + len(self.repeats), np.nan, np.float32)
        row[feature[repeat == 0]], row[places] = value[repeat == 0], value[further]
        return row


def _numbered(cells: pa.Array, known: dict[str, int]) -> np.ndarray:
    encoded = cells.dictionary_encode()
    numbers = [known.setdefault(cell, len(known)) for cell in encoded.dictionary.to_pylist()]
    return np.array(numbers, np.int32)[encoded.indices.to_numpy()]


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
