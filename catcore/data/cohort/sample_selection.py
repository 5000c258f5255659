"""Decides which samples are analysed, and gives them their phenotypes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from catcore.base.read_log import Log
from catcore.data.cohort import checks, selection
from catcore.data.cohort.ingestion import Matrix
from catcore.data.cohort.phenotype_tables import PhenotypeTable, as_labels, connect_patients, read_tables
from catcore.data.cohort.phenotypes import Joined, join_phenotypes, require_samples
from catcore.data.cohort.sample_ids import IdIndex, SampleMap
from catcore.data.cohort.sample_types import marked_ffpe
from catcore.data.cohort.samples import Matching, match_samples
from catcore.data.inputs.lists import read_names
from catcore.data.inputs.sample_sheet import read_sample_sheet, sample_sheets
from catcore.data.inputs.source import Source


class Enrolment(NamedTuple):
    matching: Matching
    tables: list[PhenotypeTable]
    phenotypes: Joined

    def sample_table(self) -> pa.Table:
        samples = self.matching.samples
        table = {
            "sample": [sample.name for sample in samples],
            "expression_id": [sample.expression.id for sample in samples],
            "methylation_id": [sample.methylation.id for sample in samples],
            "phenotype_id": pa.array(self.phenotypes.ids, pa.string()),
        }
        return pa.table(table)


def enrol(
    matrices: Mapping[str, Matrix],
    sample_map: SampleMap | None,
    config: Mapping[str, Any],
    log: Log,
) -> Enrolment:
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
    marks = [*_own_labels(matrices, matching), *_labels(listings, matching).items(), *labels.items()]
    selection.select_types(matching, marks, settings["types"])
    if (keep := settings["keep"]) is not None:
        finder = selection.SampleFinder(matching.samples, patients)
        if not isinstance(keep, list):
            source = Source.configured(keep, "keep", config, log)
            keep = read_names(source, lambda name: bool(finder.find(name) or known.find(name)))
        selection.select_listed(matching, keep, finder, known)
    if matching.samples:
        selection.select_where(matching, settings["where"], labels)
    checks.require_samples(matching, ids, config)
    selection.report_relatives(matching.samples, patients, log)
    return Enrolment(matching, tables, join_phenotypes(tables, matching.samples, log))


def _labels(tables: Sequence[PhenotypeTable], matching: Matching) -> dict[str, dict[str, str]]:
    names = [sample.name for sample in matching.samples]
    values = join_phenotypes(tables, matching.samples, Log()).values
    return {name: dict(zip(names, as_labels(values[name]), strict=True)) for name in values.column_names}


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
