"""Joins the phenotype tables to the samples, so that each analysed sample has one row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa

from catcore.base.ledger import ASKED_FOR, Log
from catcore.base.text import counted, examples, quoted
from catcore.data.cohort.sample_types import NO, YES
from catcore.data.cohort.samples import IdIndex, Sample
from catcore.data.inputs.column_names import column_key, names_patients
from catcore.data.inputs.identifiers import patient_and_tissue
from catcore.data.inputs.phenotypes import PhenotypeRows, read_phenotypes
from catcore.data.inputs.source import Source

# The GDC gives a patient a row for each diagnosis. These columns tell the one that the samples are of.
_MAIN_DIAGNOSIS = {"diagnosisisprimarydisease": YES, "classificationoftumor": frozenset(["primary"])}
_OF_A_DIAGNOSIS = re.compile(r"(?:^|\.)(?:diagnoses|treatments)(?:\.|$)")


def as_labels(column: pa.Array | pa.ChunkedArray) -> list[str]:
    """A column as text, with whole numbers as they are usually written; empty where missing."""
    # NaN is the one value that differs from itself.
    cells = ("" if cell is None or cell != cell else cell for cell in column.to_pylist())
    return [cell if isinstance(cell, str) else str(cell).removesuffix(".0") for cell in cells]


class PhenotypeTable:
    """One file. `patients` leads from a sample's name to its patient, where another table has to."""

    def __init__(
        self, source: Source, read: PhenotypeRows, mapped: Mapping[str, str], samples: IdIndex
    ) -> None:
        self.source, self.ids, self.values, self.id_name = source, *read
        self.patients: Mapping[str, str] = {}
        self._index, self._samples = IdIndex(self.ids), samples
        # Of several tables, only some may go by the sample map's ids.
        self._mapped = mapped if self._index.count(mapped.values()) else {}

    @cached_property
    def labels(self) -> dict[str, list[str]]:
        return {name: as_labels(self.values[name]) for name in self.values.column_names}

    def find(self, name: str) -> list[int]:
        return self._index.find(name)

    def rows_of(self, sample: Sample) -> list[int]:
        if self.patients:
            return self.find(self.patients.get(sample.name, ""))
        if mapped := self._mapped.get(sample.name):
            return self.find(mapped)
        # The longer id of a patient's sample is the one that gives its type.
        own = [sample.expression.id, sample.methylation.id]
        names = [name for name in own if name.upper().startswith(sample.name.upper())] + [sample.name]
        names += [name for name in own if not sample.name.upper().startswith(name.upper())]
        # CPTAC's tumours go by their patient's id, and such a row is not the normal's too.
        patient = patient_and_tissue(sample.name)[0]
        names += [] if self._samples.find(patient) else [patient]
        return next(filter(None, map(self.find, names)), [])

    @cached_property
    def patient_labels(self) -> list[str]:
        """The patient of each row of a table of samples; empty if it has no such column."""
        if names_patients(self.id_name):
            return []
        return next((labels for name, labels in self.labels.items() if names_patients(name)), [])

    def patient_of(self, sample: Sample) -> str:
        found = {self.patient_labels[row] for row in self.rows_of(sample)} if self.patient_labels else set()
        return found.pop() if len(found) == 1 else ""

    @cached_property
    def other_diagnoses(self) -> set[int]:
        """The rows of a patient's earlier, later or second cancers."""
        # A row that is not marked at all may be the primary disease's; one that is marked as not, cannot.
        marked = set(self.not_primary)
        unmarked = {own for row, own in enumerate(self.ids) if row not in marked}
        other = {row for row in marked if self.ids[row] in unmarked}
        for key, main in _MAIN_DIAGNOSIS.items():
            for name, labels in self.labels.items():
                if key in column_key(name):
                    chosen = {row for row, label in enumerate(labels) if label.lower() in main} - other
                    settled = {self.ids[row] for row in chosen}
                    other |= {row for row, own in enumerate(self.ids) if own in settled} - chosen
        return other

    def cells(self, name: str) -> list[float | str | None]:
        """A column, without what it says of a diagnosis that is marked as not the primary disease."""
        cells = [cell if cell == cell else None for cell in self.values[name].to_pylist()]
        if _OF_A_DIAGNOSIS.search(name):
            for row in self.not_primary:
                cells[row] = None
        return cells

    @cached_property
    def not_primary(self) -> list[int]:
        key = next(iter(_MAIN_DIAGNOSIS))
        flags = next((labels for name, labels in self.labels.items() if key in column_key(name)), [])
        return [row for row, flag in enumerate(flags) if flag.lower() in NO]


def read_tables(
    sources: Sequence[Source], samples: IdIndex, mapped: Mapping[str, str], listings: Sequence[PhenotypeTable]
) -> list[PhenotypeTable]:
    """`mapped` leads from some `samples` to their ids in a table. `listings` may give their patients."""
    ids = samples.ids
    known = IdIndex([*ids, *mapped.values()]) if mapped else samples

    def read(source: Source, known: IdIndex) -> PhenotypeTable:
        source = replace(source, log=Log())
        return PhenotypeTable(source, read_phenotypes(source, known.count, len(sources) > 1), mapped, samples)

    tables = [read(source, known) for source in sources]
    # A table may list patients, whom only the samples' ids or another table connect to the cohort.
    listed = [name for table in (*tables, *listings) for name in table.patient_labels if name]
    for place, (source, table) in enumerate(zip(sources, tables, strict=True)):
        if not known.count(table.ids) or (listed and names_patients(table.id_name)):
            patients = dict.fromkeys([*listed, *(patient_and_tissue(name)[0] for name in ids)])
            tables[place] = read(source, IdIndex([*known.ids, *patients]))
        source.log.absorb(tables[place].source.log.saved())
        tables[place].source = source
    return tables


def connect_patients(tables: Sequence[PhenotypeTable], samples: Sequence[Sample]) -> dict[str, str]:
    """Each sample's patient, as far as the tables say. A table of patients is then joined through them."""
    patients: dict[str, str] = {}
    for table in reversed(tables):
        patients |= {sample.name: own for sample in samples if (own := table.patient_of(sample))}
    for table in tables:
        direct = {sample.name: table.rows_of(sample) for sample in samples}
        through = {name: rows for name, patient in patients.items() if (rows := table.find(patient))}
        differs = any(direct[name] != rows for name, rows in through.items())
        by_patient = names_patients(table.id_name) or not any(direct.values())
        if by_patient and differs:
            table.patients = patients
            table.source.note(
                f"joined through the patients that another table gives ({quoted(table.id_name)})."
            )
    return patients


class Joined(NamedTuple):
    """Each sample's id in the first table that has it, its phenotypes, and how many rows gave them.

    `visits` keeps the rows of a sample that has several, with the sample's place in an unnamed column.
    """

    ids: list[str | None]
    columns: dict[str, pa.Array]
    rows: int
    visits: pa.Table


def require_samples(table: PhenotypeTable, samples: Sequence[Sample]) -> None:
    if samples and not any(map(table.rows_of, samples)):
        source = table.source
        raise source.error(
            f"None of its samples ({examples(table.ids)}) is among those analysed "
            f"({examples(sample.name for sample in samples)}).",
            f"Set {source.setting('id_column')}, or add a column `phenotypes` to the table in samples.map.",
        )


def join_phenotypes(tables: Sequence[PhenotypeTable], samples: Sequence[Sample], log: Log) -> Joined:
    ids: list[str | None] = [None] * len(samples)
    columns: dict[str, pa.Array] = {}
    joined, visits = 0, [pa.table({"": pa.array([], pa.int64())})]
    for table in tables:
        rows = _main_rows(table, samples, log)
        joined += len({row for found in rows for row in found})
        ids = [own or (table.ids[found[0]] if found else None) for own, found in zip(ids, rows, strict=True)]
        repeated = [(place, row) for place, found in enumerate(rows) for row in found if len(found) > 1]
        own = {"": pa.array([place for place, _ in repeated], pa.int64())}
        for name, column in _agreed(table, rows, log).items():
            unique, cells = _add_column(columns, name, column, table, log), table.cells(name)
            own[unique] = pa.array(as_labels(pa.array([cells[row] for _, row in repeated])), pa.string())
        visits.append(pa.table(own))
    return Joined(ids, columns, joined, pa.concat_tables(visits, promote_options="default"))


def with_own_columns(columns: dict[str, pa.Array], own: dict[str, pa.Array], log: Log) -> dict[str, pa.Array]:
    """Adds the mutations, whose names are fixed, to the user's phenotypes."""
    for name in sorted(columns.keys() & own.keys()):
        log.warn(f"The phenotype {quoted(name)} is replaced by the one that `mutations` gives.")
    return columns | own


def _main_rows(table: PhenotypeTable, samples: Sequence[Sample], log: Log) -> list[list[int]]:
    """Each sample's rows, without those of its patient's other cancers."""
    file, rows = table.source.path.name, [table.rows_of(sample) for sample in samples]
    if absent := [sample.name for sample, found in zip(samples, rows, strict=True) if not found]:
        log.warn(f"{file}: has no row for {counted(len(absent), 'analysed sample')} ({examples(absent)}).")
    used = {row for found in rows for row in found}
    for reason, left in (
        (f"of no analysed sample, in {file}", set(range(len(table.ids))) - used),
        (f"of another diagnosis than the primary disease, in {file}", used & table.other_diagnoses),
    ):
        log.leave("phenotype_rows", reason, [table.ids[row] for row in sorted(left)], tolerance=ASKED_FOR)
    emptied = [table.ids[row] for row in table.not_primary if row in used - table.other_diagnoses]
    log.change(
        "phenotype_rows", f"without its diagnosis, which is not the primary disease, in {file}", emptied
    )
    return [[row for row in found if row not in table.other_diagnoses] for found in rows]


def _agreed(table: PhenotypeTable, rows: list[list[int]], log: Log) -> dict[str, pa.Array]:
    """One row for each sample. Where a sample has several, a value stands only if none contradicts it."""
    columns, disputed, affected = {}, [], set()
    for name in table.values.column_names:
        cells = table.cells(name)
        values = [{cells[row] for row in found} - {None} for found in rows]
        if unsure := [row for found, own in zip(rows, values, strict=True) if len(own) > 1 for row in found]:
            disputed.append(name)
            affected.update(unsure)
        kind = table.values[name].type
        columns[name] = pa.array([own.pop() if len(own) == 1 else None for own in values], kind)
    if disputed:
        file, names = table.source.path.name, dict.fromkeys(table.ids[row] for row in sorted(affected))
        log.warn(
            f"{file}: some samples ({examples(names)}) have several rows that disagree on "
            f"{examples(disputed)}; as phenotypes, those values count as missing. "
            "Survival takes the latest contact and any event."
        )
        reason = f"without the values on which a sample's rows disagree, in {file}"
        log.change("phenotype_rows", reason, names, len(affected))
    return columns


def _add_column(
    columns: dict[str, pa.Array], name: str, column: pa.Array, table: PhenotypeTable, log: Log
) -> str:
    """Columns of one name become one if no sample has different values in them. Gives the column's name."""
    earlier = columns.setdefault(name, column)
    if earlier is column or column.null_count == len(column):
        return name
    if earlier.null_count == len(earlier):
        columns[name] = column
        return name
    pairs = list(zip(as_labels(earlier), as_labels(column), strict=True))
    differing = [pair for pair in pairs if all(pair) and pair[0].casefold() != pair[1].casefold()]
    if not differing and earlier.type == column.type:
        cells = list(zip(earlier.to_pylist(), column.to_pylist(), strict=True))
        spelling = {second: first for first, second in cells if first is not None and second is not None}
        merged = [spelling.get(second, second) if first is None else first for first, second in cells]
        columns[name] = pa.array(merged, column.type)
        return name
    file = table.source.path.name
    stem = file.removesuffix(".gz").rpartition(".")[0] or file
    spellings = (f"{name} ({stem})" if n == 1 else f"{name} ({stem} {n})" for n in range(1, len(columns) + 2))
    unique = next(spelling for spelling in spellings if spelling not in columns)
    columns[unique] = column
    cause = f"for {counted(len(differing), 'sample')}" if differing else "in holding numbers or text"
    log.warn(
        f"{file}: column {quoted(name)} differs from an earlier table's {cause}, "
        f"and is called {quoted(unique)}."
    )
    return unique
