"""Decides which of the matched samples are analysed: by their type, a list, or their phenotypes."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from catcore.base.ledger import Log
from catcore.base.text import counted, examples, quoted, unmatched
from catcore.data.cohort import checks
from catcore.data.cohort.ingestion import Matrix
from catcore.data.cohort.phenotypes import (
    Joined,
    PhenotypeTable,
    as_labels,
    connect_patients,
    join_phenotypes,
    read_tables,
    require_samples,
)
from catcore.data.cohort.sample_types import (
    NO,
    NORMAL,
    YES,
    marked_ffpe,
    marked_types,
    possible_normals,
    type_codes,
    type_name,
)
from catcore.data.cohort.samples import (
    KINDS,
    OTHER_TYPE,
    IdIndex,
    Matching,
    Sample,
    SampleMap,
    loose_key,
    match_samples,
)
from catcore.data.inputs.identifiers import parse_barcode, patient_and_tissue
from catcore.data.inputs.lists import read_names
from catcore.data.inputs.phenotypes import read_sample_sheet, sample_sheets
from catcore.data.inputs.source import Source
from catcore.errors import CatcoreError

# A label for each sample's name, by the name of the column.
Labels = Mapping[str, Mapping[str, str]]
# Where it comes from, for a message; a column's name; and its label for each sample's name.
Mark = tuple[str, str, Mapping[str, str]]
COPY = "an exact copy of another sample"
COMPARED_ROWS = 2000
# What R, pandas, readr and anndata append to a repeated name.
_REPEAT = re.compile(r"(.+?)(?:[._-]\d{1,2}|\.\.\.\d+)")


class SelectedSamples(NamedTuple):
    matching: Matching
    tables: list[PhenotypeTable]
    phenotypes: Joined
    donors: list[str]  # each tumour's patient, where a table or its id gives one; empty for normal tissue

    def sample_table(self) -> pa.Table:
        samples = self.matching.samples
        table = {
            "sample": [sample.name for sample in samples],
            "expression_id": [sample.expression.id for sample in samples],
            "methylation_id": [sample.methylation.id for sample in samples],
            "phenotype_id": pa.array(self.phenotypes.ids, pa.string()),
        }
        return pa.table(table)


def select_samples(
    matrices: Mapping[str, Matrix],
    sample_map: SampleMap | None,
    config: Mapping[str, Any],
    log: Log,
) -> SelectedSamples:
    """A download's sample sheets tell types and patients as phenotypes do, but give no phenotypes."""
    settings, ids = config["samples"], {kind: matrix.samples for kind, matrix in matrices.items()}
    sheets = dict.fromkeys(path for matrix in matrices.values() for path in sample_sheets(matrix.source.path))
    all_ids = [*ids["expression"], *ids["methylation"], *(sample_map.columns["sample"] if sample_map else ())]
    paths = config["phenotypes"] or []
    sources = [
        Source.configured(path, "phenotypes", config, log)
        for path in (paths if isinstance(paths, list) else [paths])
    ]
    known = IdIndex(all_ids)
    listings = [
        PhenotypeTable(source, read_sample_sheet(source), {}, known)
        for source in (Source(path, "sample_sheet") for path in sheets)
    ]
    tables = read_tables(sources, known, sample_map.phenotype_ids() if sample_map else {}, listings)
    every = [*tables, *listings]
    matching = match_samples(ids, settings["types"], sample_map, log, lambda name: _is_ffpe(every, name))
    patients = connect_patients(every, matching.samples)
    for table in tables:
        require_samples(table, matching.samples)

    labels = _labels(tables, matching)
    columns = [*_own_labels(matrices, matching), *_labels(listings, matching).items(), *labels.items()]
    marks = _type_marks(matching, columns)
    _select_types(matching, marks, settings["types"])
    if (keep := settings["keep"]) is not None:
        finder = _SampleFinder(matching.samples, patients)
        if not isinstance(keep, list):
            source = Source.configured(keep, "keep", config, log)
            keep = read_names(source, lambda name: bool(finder.find(name) or known.find(name)))
        _select_listed(matching, keep, finder, known)
    if matching.samples:
        _select_where(matching, settings["where"], labels)
        for kind, matrix in matrices.items():
            _leave_copies(matching, kind, matrix)
    checks.require_samples(matching, ids, config)
    _report_relatives(matching.samples, patients, log)

    joined, types = join_phenotypes(tables, matching.samples, log), _sample_types(matching.samples, marks)
    _add_sample_type(joined.columns, types, log)
    donors = [
        "" if "normal" in own else patients.get(sample.name) or patient_and_tissue(sample.name)[0]
        for sample, own in zip(matching.samples, types, strict=True)
    ]
    return SelectedSamples(matching, tables, joined, donors)


def _labels(tables: Sequence[PhenotypeTable], matching: Matching) -> dict[str, dict[str, str]]:
    names = [sample.name for sample in matching.samples]
    values = join_phenotypes(tables, matching.samples, Log()).columns
    return {name: dict(zip(names, as_labels(column), strict=True)) for name, column in values.items()}


def _own_labels(matrices: Mapping[str, Matrix], matching: Matching) -> list[tuple[str, dict[str, str]]]:
    """The columns of types that stand beside a matrix's values."""
    return [
        (name, {sample.name: labels[getattr(sample, kind).position] for sample in matching.samples})
        for kind, matrix in matrices.items()
        for name, labels in matrix.sample_types.items()
    ]


def _is_ffpe(tables: Sequence[PhenotypeTable], name: str) -> bool | None:
    marks = (marked_ffpe(table.labels, table.find(name)) for table in tables)
    return next((mark for mark in marks if mark is not None), None)


def _ids(sample: Sample) -> tuple[str, str, str]:
    return sample.name, sample.expression.id, sample.methylation.id


def _type_marks(matching: Matching, columns: Iterable[tuple[str, Mapping[str, str]]]) -> list[Mark]:
    """All that may give the types of samples without a barcode: a suffix of their ids, and each column."""
    suffixes = {
        sample.name: max(patient_and_tissue(own)[1] for own in _ids(sample)) for sample in matching.samples
    }
    if "normal" in suffixes.values():
        # Where normals carry a suffix, tumours often go by the patient's bare id.
        suffixes = {name: suffix or "tumor" for name, suffix in suffixes.items()}
    marks: list[Mark] = [("their ids", "sample_type", suffixes)]
    return marks + [(f"column {quoted(name)}", name, column) for name, column in columns]


def _barcode_type(sample: Sample) -> str:
    return max(
        (barcode.sample_type for barcode in filter(None, map(parse_barcode, _ids(sample)))), default=""
    )


def _sample_types(samples: Sequence[Sample], marks: Sequence[Mark]) -> list[str]:
    """By a sample's barcode, or else by the first mark that tells the samples apart; else empty."""
    types = [type_name(frozenset([int(code)])) if code else "" for code in map(_barcode_type, samples)]
    for _, name, column in () if all(types) else marks:
        names = {label: type_name(own) for label, own in marked_types(name, list(column.values())).items()}
        marked = [own or names.get(column[one.name], "") for one, own in zip(samples, types, strict=True)]
        if len(set(marked) - {""}) > 1:
            return marked
    return types


def _add_sample_type(columns: dict[str, pa.Array], types: list[str], log: Log) -> None:
    """Types that are analysed together differ in nearly every gene, and must be able to explain a hit."""
    if len(counts := Counter(filter(None, types))) < 2:
        return
    given = as_labels(columns["sample_type"]) if "sample_type" in columns else []
    if len(set(given) - {""}) < 2:
        columns["sample_type"] = pa.array([own or None for own in types], pa.string())
    found = ", ".join(f"{count:,} {name}" for name, count in counts.most_common())
    log.warn(
        f"Several types of sample are analysed together ({found}), which can make hits that no type "
        "has alone. See which hits go with the phenotype sample_type, or choose one in samples.types."
    )


def _leave_copies(matching: Matching, kind: str, matrix: Matrix) -> None:
    """Of samples with the very same values, as a pooled file has under each of its ids, keep the first."""
    rows = np.unique(np.linspace(0, matrix.store.rows - 1, COMPARED_ROWS).astype(int))
    columns = [getattr(sample, kind).position for sample in matching.samples]
    values = np.vstack(
        [matrix.store.read(part)[:, columns] for part in np.array_split(rows, 10) if len(part)]
    )
    alike: dict[bytes, list[int]] = {}
    for place, own in enumerate(np.where(np.isnan(values), np.nan, values).T):
        alike.setdefault(own.tobytes(), []).append(place)
    groups = [group for group in alike.values() if len(group) > 1 and _beyond_chance(values, group[0])]
    if not groups:
        return
    shown = "; ".join(examples(matching.samples[place].name for place in group) for group in groups[:3])
    copies = {place for group in groups for place in group[1:]}
    matching.log.warn(
        f"Left out {counted(len(copies), 'sample')} whose {kind} values are exactly those of another "
        f"({shown}). The first of each is analysed: to keep another, use samples.keep."
    )
    matching.narrow(COPY, [place not in copies for place in range(len(columns))])


def _beyond_chance(values: np.ndarray, place: int) -> bool:
    """Whether no two samples should share this column of `values`, as they may with a few coarse rows."""
    own, n = values[:, place], values.shape[1]
    known = ~np.isnan(own)
    sharing = ((values[known] == own[known, None]).sum(axis=1) - 1) / (n - 1)
    return len(np.unique(own[known])) > 2 and bool(np.prod(sharing) * n * n / 2 < 0.01)


def _select_types(matching: Matching, marks: Sequence[Mark], types: Any) -> None:
    """Apply `samples.types` to the samples whose barcodes do not give theirs."""
    wanted, log = type_codes(types), matching.log
    untyped = {sample.name for sample in matching.samples if not _barcode_type(sample)}
    for origin, name, column in marks if untyped else ():
        codes = marked_types(name, list(column.values()))
        present = {sample.name: column[sample.name] for sample in matching.samples if sample.name in untyped}
        if not codes and not wanted & NORMAL and (doubtful := possible_normals(name, list(present.values()))):
            log.warn(
                f"By {origin}, {counted(sum(own in doubtful for own in present.values()), 'sample')} may be "
                f"normal tissue ({examples(doubtful)}). Among tumours they make false hits: to leave them "
                "out, use samples.where, or call the column sample_type."
            )
        unwanted = {name: own for name, own in present.items() if not codes.get(own, wanted) & wanted}
        found = ", ".join(f"{count:,} {quoted(label)}" for label, count in Counter(unwanted.values()).items())
        if unwanted and len(unwanted) == len(matching.samples):
            log.warn(
                f"samples.types is {types}, but by {origin} no sample is of that type ({found}). "
                "All are analysed."
            )
        elif unwanted:
            log.note(f"samples.types is {types}, which by {origin} leaves out {found}.")
            matching.narrow(OTHER_TYPE, [sample.name not in unwanted for sample in matching.samples])


class _SampleFinder:
    """The samples that a user's id stands for: its own, or all of a patient's."""

    def __init__(self, samples: Sequence[Sample], patients: Mapping[str, str]) -> None:
        self._names = [sample.name for sample in samples for _ in _ids(sample)]
        self.index = IdIndex([own for sample in samples for own in _ids(sample)])
        self._of_patient: dict[str, set[str]] = {}
        for sample in samples:
            for patient in {patients.get(sample.name), *(patient_and_tissue(own)[0] for own in _ids(sample))}:
                if patient:
                    self._of_patient.setdefault(loose_key(patient), set()).add(sample.name)

    def find(self, name: str) -> set[str]:
        own = {self._names[position] for position in self.index.find(name)}
        return own if own and not parse_barcode(name) else own | self._of_patient.get(loose_key(name), set())


def _select_listed(
    matching: Matching, listed: Sequence[str], finder: _SampleFinder, all_ids: IdIndex
) -> None:
    """Apply `samples.keep`. `finder` knows the samples as they are now."""
    found = {name: finder.find(name) for name in listed}
    absent = [name for name in found if not found[name]]
    unknown = [name for name in absent if not all_ids.find(name)]
    if len(unknown) == len(found):
        raise CatcoreError(
            f"samples.keep names none of the matrices' samples: {unmatched(unknown, all_ids.ids)}. "
            f"Their ids are such as {examples(all_ids.ids)}."
        )
    if unknown:
        matching.log.warn(
            f"samples.keep names {counted(len(unknown), 'id')} that no sample has: "
            f"{unmatched(unknown, all_ids.ids)}."
        )
    if unusable := [name for name in absent if all_ids.find(name)]:
        matching.log.warn(
            f"samples.keep names {counted(len(unusable), 'sample')} that only one matrix has, or that "
            f"samples.types leaves out ({examples(unusable)})."
        )
    kept = set().union(*found.values())
    matching.narrow("not in samples.keep", [sample.name in kept for sample in matching.samples])


def _select_where(matching: Matching, where: Mapping[str, Sequence[str | bool]], labels: Labels) -> None:
    """Apply `samples.where`: a sample needs one of the values of each phenotype."""
    present = [sample.name for sample in matching.samples]
    for name, values in where.items():
        spellings = [name] if name in labels else [own for own in labels if own.casefold() == name.casefold()]
        if len(spellings) != 1:
            fix = f"They include {examples(labels, 10)}." if labels else "Set `phenotypes`."
            raise CatcoreError(
                f"samples.where names {unmatched([name], labels)}, which is no column of the "
                f"phenotypes. {fix}"
            )
        column = labels[spellings[0]]
        levels = sorted({column[own] for own in present} - {""})
        found = {str(value): _matching_levels(value, levels) for value in values}
        wanted = set().union(*found.values())
        if absent := [value for value in found if not found[value]]:
            problem = (
                f"samples.where asks for {unmatched(absent, levels)} as {quoted(name)}, which no sample has. "
                f"Its values are {examples(levels, 12)}."
            )
            if matching.dropped[OTHER_TYPE]:
                problem += " Only samples of the types in samples.types are considered."
            if not wanted:
                raise CatcoreError(problem)
            matching.log.warn(problem)
        for reason, keep in (("is missing", set(levels)), (f"is not {examples(found)}", wanted)):
            matching.narrow(
                f"{name} {reason} (samples.where)",
                [column[sample.name] in keep for sample in matching.samples],
            )


def _matching_levels(value: str | bool, levels: Sequence[str]) -> set[str]:
    """YAML reads an unquoted yes or no as a truth value, and 01 as 1."""
    if isinstance(value, bool):
        return {level for level in levels if level.lower() in (YES if value else NO)}
    if value in levels:
        return {value}
    return {level for level in levels if _plain(level) == _plain(value)}


def _plain(value: str) -> str | float:
    try:
        return float(value)
    except ValueError:
        return value.strip().casefold()


def _report_relatives(samples: Sequence[Sample], patients: Mapping[str, str], log: Log) -> None:
    """Several samples of one patient are not independent, as every test takes them to be."""
    groups: dict[str, list[str]] = {}
    names = {loose_key(own): sample.name for sample in samples for own in _ids(sample)}
    for sample in samples:
        name = sample.name
        # Only the name's own presence tells `S1.1`, a repeat, from a name that merely ends so.
        if (repeat := _REPEAT.fullmatch(name)) and (loose_key(repeat[1]) in names or "..." in name):
            name = names.get(loose_key(repeat[1]), repeat[1])
        shown = (patient_and_tissue(own)[0] for own in (name, *_ids(sample)[1:]))
        patient = patients.get(name) or next(filter(None, shown), name)
        groups.setdefault(loose_key(patient), []).append(sample.name)
    if several := [own for own in groups.values() if len(own) > 1]:
        shown_groups = "; ".join([examples(own) for own in several[:5]] + ["..."] * (len(several) > 5))
        log.warn(
            f"There seem to be several samples each from {counted(len(several), 'patient')} "
            f"({shown_groups}). They are analysed as if independent, which makes p-values too small. "
            "To keep one each, use samples.types (such as [1] for primary tumours), "
            "samples.where or samples.keep."
        )
        for kind in KINDS:
            reason = "taken as independent, although its patient has another sample"
            log.change(f"{kind}_samples", reason, [name for own in several for name in own])
