"""Pairs the samples of the two matrices, and selects them by their barcodes' sample type."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from catcore.base.read_log import ASKED_FOR, ROUTINE, UNEXPECTED, Log, counted, examples
from catcore.data.cohort.sample_ids import SampleMap, loose_key
from catcore.data.cohort.sample_types import type_codes
from catcore.data.cohort.vials import Column, choose_columns, report_vials
from catcore.data.inputs.identifiers import parse_barcode
from catcore.errors import CatcoreError

KINDS = ("expression", "methylation")
OTHER_TYPE = "not of the chosen sample types"


class Sample(NamedTuple):
    name: str
    expression: Column
    methylation: Column


@dataclass
class Matching:
    """The samples, and how many others there were. `log` counts each matrix's own columns."""

    samples: list[Sample]
    log: Log
    dropped: Counter[str] = field(default_factory=Counter)
    # Whether a list or a phenotype's values left any out.
    selected: bool = False

    def narrow(self, reason: str, keep: Sequence[bool]) -> None:
        """Leave out the samples that the user does not want."""
        left = [sample for sample, wanted in zip(self.samples, keep, strict=True) if not wanted]
        self.samples = [sample for sample, wanted in zip(self.samples, keep, strict=True) if wanted]
        for kind in KINDS:
            self.leave(kind, reason, [getattr(sample, kind) for sample in left], ASKED_FOR)
        self.dropped += {reason: len(left)}
        self.selected |= bool(left) and reason != OTHER_TYPE

    def leave(self, kind: str, reason: str, columns: Sequence[Column], tolerance: float) -> None:
        self.log.leave(f"{kind}_samples", reason, [column.id for column in columns], tolerance=tolerance)


Groups = dict[str, list[Column]]


def match_samples(
    ids: Mapping[str, Sequence[str]],
    types: Any,
    sample_map: SampleMap | None,
    log: Log,
    is_ffpe: Callable[[str], bool | None] = lambda _: None,
) -> Matching:
    """Samples come out sorted by name, so that the order of a file's columns does not change a result."""
    names = {kind: sample_map.rename(kind, ids[kind]) if sample_map else ids[kind] for kind in KINDS}
    first, second = (_group(ids[kind], names[kind]) for kind in KINDS)
    _join_respelled(first, second, log)
    if not _patients(first) & _patients(second):
        raise CatcoreError(
            "The expression and methylation matrices share no samples. "
            f"Expression has {examples(ids['expression'])}; methylation has {examples(ids['methylation'])}. "
            "If these are the same samples under other ids, join them with a table in samples.map."
        )
    matching = Matching([], log)
    _leave_other_types(matching, first, second, types)
    _join_patients(first, second, log)
    _join_patients(second, first, log)
    shared = {name: choose_columns(first[name], second[name], is_ffpe) for name in first if name in second}
    samples = (Sample(_shown_name(name, *columns), *columns) for name, columns in shared.items())
    matching.samples = sorted(samples, key=lambda sample: (sample.name.casefold(), sample.name))
    for side, (kind, groups) in enumerate(zip(KINDS, (first, second), strict=True)):
        alone = [column for name in groups if name not in shared for column in groups[name]]
        nameless = [Column(i, ids[kind][i]) for i, name in enumerate(names[kind]) if not name]
        matching.leave(kind, f"not in the {KINDS[1 - side]} matrix", alone + nameless, UNEXPECTED)
        matching.dropped += {f"only in {kind}": len(groups) - len(shared) + len(nameless)}
        choices = {columns[side]: groups[name] for name, columns in shared.items()}
        further = report_vials(kind, choices, is_ffpe, log)
        matching.leave(kind, "a further vial, aliquot or column of a sample", further, ROUTINE)
    further_vials = sum(max(len(first[name]), len(second[name])) - 1 for name in shared)
    matching.dropped += {"further vials or aliquots": further_vials}
    return matching


def _shown_name(name: str, expression: Column, methylation: Column) -> str:
    """A TCGA sample is known by its short barcode. Another keeps the id that both matrices give it."""
    barcode = parse_barcode(expression.id)
    shortened = barcode and barcode.sample == name and not name.startswith("TCGA")
    if shortened and loose_key(expression.id) == loose_key(methylation.id):
        return _plainer(expression.id, methylation.id)
    return name


def _plainer(*spellings: str) -> str:
    return min(spellings, key=lambda name: (len(name), name.count(".")))


def _leave_other_types(matching: Matching, first: Groups, second: Groups, types: Any) -> None:
    codes = type_codes(types)
    found = {name: _type_code(name, first, second) for name in first | second}
    unwanted = {name: code for name, code in found.items() if code and int(code) not in codes}
    for kind, groups in zip(KINDS, (first, second), strict=True):
        columns = [column for name in unwanted for column in groups.pop(name, ())]
        matching.leave(kind, OTHER_TYPE, columns, ASKED_FOR)
    matching.dropped += {OTHER_TYPE: len(unwanted)}
    if unwanted:
        counts = sorted(Counter(unwanted.values()).items())
        by_type = ", ".join(f"{count:,} of type {code}" for code, count in counts)
        matching.log.note(f"samples.types is {types}, which leaves out {by_type}.")


def _group(ids: Sequence[str], names: Sequence[str]) -> Groups:
    groups: Groups = {}
    for position, (own, name) in enumerate(zip(ids, names, strict=True)):
        barcode = parse_barcode(name)
        if name:
            groups.setdefault(barcode.sample if barcode else name, []).append(Column(position, own))
    return groups


def _patients(groups: Groups) -> set[str]:
    return {barcode.patient if (barcode := parse_barcode(name)) else name for name in groups}


def _type_code(name: str, first: Groups, second: Groups) -> str | None:
    """By the name's barcode, or where a sample map gave another name, by the barcodes in the matrices."""
    own = [column.id for side in (first, second) for column in side.get(name, ())]
    barcodes = filter(None, map(parse_barcode, [name, *own]))
    return next((barcode.sample_type for barcode in barcodes if barcode.sample_type), None)


def _join_respelled(first: Groups, second: Groups, log: Log) -> None:
    """Join unmatched ids that differ only by case or by R's renaming, where that is one to one."""
    spellings: dict[str, tuple[list[str], list[str]]] = {}
    for index, side in enumerate((first, second)):
        for name in side:
            spellings.setdefault(loose_key(name), ([], []))[index].append(name)
    joined = [(a[0], b[0]) for a, b in spellings.values() if len(a) == len(b) == 1 and a != b]
    for one, other in joined:
        name = _plainer(one, other)
        first[name], second[name] = first.pop(one), second.pop(other)
    if joined:
        log.note(
            f"Matched {counted(len(joined), 'sample')} whose ids differ only by "
            "letter case or by R's renaming, "
            f"such as {examples(joined[0])}."
        )


def _join_patients(short: Groups, full: Groups, log: Log) -> None:
    """Give each column that has only a patient's barcode the name of that patient's first sample type."""
    joined = 0
    for name in sorted(full):
        barcode = parse_barcode(name)
        if barcode and name not in short and barcode.patient in short and barcode.patient not in full:
            short[name] = short.pop(barcode.patient)
            joined += 1
    if joined:
        log.note(
            "One matrix has only patients' barcodes, so "
            f"{counted(joined, 'sample')} were matched by patient, "
            "each to the lowest of the chosen sample types that the other matrix has."
        )
