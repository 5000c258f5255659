"""Matches samples between inputs: by their ids, through a sample map, and one vial of each."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from catcore.base.ledger import ASKED_FOR, ROUTINE, UNEXPECTED, Log
from catcore.base.text import counted, examples, quoted
from catcore.data.cohort.sample_types import type_codes
from catcore.data.inputs.identifiers import is_normal_barcode, parse_barcode, plain_digits
from catcore.data.inputs.lists import read_sample_map
from catcore.data.inputs.source import Source
from catcore.errors import CatcoreError

KINDS = ("expression", "methylation")
OTHER_TYPE = "not of the chosen sample types"

# Whether an id is of formalin-fixed tissue; None if nothing says.
Preservation = Callable[[str], bool | None]


def loose_key(name: str) -> str:
    """What is left of an id when its case changes, or R makes a column name of it (`01-A` to `X01.A`)."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[^\w.]", ".", plain_digits(name).casefold()))


class IdIndex:
    """Positions of ids, by the closest kind of match that there is."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = ids
        self._positions: dict[tuple[str, ...], list[int]] = {}
        self._types: dict[int, str] = {}
        for position, name in enumerate(ids):
            keys: list[tuple[str, ...]] = [("exact", name), ("loose", loose_key(name))]
            if barcode := parse_barcode(name):
                keys += [("vial", barcode.sample, barcode.vial), ("sample", barcode.sample)]
                keys += [("patient", barcode.patient)]
                self._types[position] = barcode.sample_type
            for key in keys if name else ():
                self._positions.setdefault(key, []).append(position)

    def find(self, name: str) -> list[int]:
        """All positions of the best match. A patient's id stands for any of their samples."""
        get = self._positions.get
        if exact := get(("exact", name)):
            return exact
        barcode = parse_barcode(name)
        if barcode is None:
            loose = get(("loose", loose_key(name)), [])
            return loose if len({self.ids[position] for position in loose}) == 1 else []
        for key in (
            ("vial", barcode.sample, barcode.vial),
            ("sample", barcode.sample),
            ("sample", barcode.patient),
        ):
            if found := get(key):
                return found
        own = [] if barcode.sample_type else get(("patient", barcode.patient), [])
        types = [self._types[position] for position in own]
        return [position for position, code in zip(own, types, strict=True) if code == min(types)]

    def count(self, names: Iterable[str]) -> int:
        return sum(bool(self.find(name)) for name in set(names))


@dataclass
class SampleMap:
    """Each row is one sample: its name, and its id in each input."""

    source: Source
    columns: Mapping[str, list[str]]

    @classmethod
    def read(cls, source: Source, ids: Mapping[str, Sequence[str]]) -> "SampleMap":
        """Columns that their names do not give away are told by the ids in them."""
        columns, roles = read_sample_map(source)
        for kind in sorted(ids, key=lambda kind: kind not in roles):
            index = IdIndex(ids[kind])
            taken = [roles[other] for other in roles if other not in (kind, "sample")]
            candidates = (
                [roles[kind]] if kind in roles else [i for i in range(len(columns)) if i not in taken]
            )
            counts = [index.count(columns[i]) for i in candidates]
            if not any(counts):
                raise source.error(
                    f"The sample map has none of the {kind} matrix's ids ({examples(ids[kind])}).",
                    "Give it a column `expression` and a column `methylation`, with each matrix's ids.",
                )
            best = [i for i, count in zip(candidates, counts, strict=True) if count == max(counts)]
            if any(columns[i][1:] != columns[best[0]][1:] for i in best):
                cause = f"Several columns could hold the {kind} matrix's ids."
                raise source.error(cause, "Name the columns `expression` and `methylation`.")
            roles[kind] = best[0]
        named = {role: columns[index] for role, index in roles.items()}
        return cls(source, named | {"sample": _names(named)})

    def rename(self, kind: str, ids: Sequence[str]) -> list[str]:
        """An id that the map leaves out stays, or becomes empty if the map gives its name to another."""
        index, names = IdIndex(self.columns[kind]), self.columns["sample"]
        given = {name for name, own in zip(names, self.columns[kind], strict=True) if own}
        renamed = []
        for own in ids:
            found = list(dict.fromkeys(names[row] for row in index.find(own)))
            if len(found) > 1:
                cause = f"The {kind} id {quoted(own)} is given to several samples ({examples(found)})."
                raise self.source.error(cause, "Keep one row for it.")
            renamed.append(found[0] if found else "" if own in given else own)
        return renamed

    def phenotype_ids(self) -> dict[str, str]:
        return dict(zip(self.columns["sample"], self.columns.get("phenotypes", ()), strict=False))


def _names(columns: Mapping[str, Any]) -> list[str]:
    """The `sample` column; else a TCGA barcode, which carries the type; else the expression id."""
    given = columns.get("sample") or [""] * len(columns["expression"])
    rows = zip(given, columns["expression"], columns["methylation"], strict=True)
    return [row[0] or next(filter(parse_barcode, row), row[1] or row[2]) for row in rows]


class Column(NamedTuple):
    """One column of a matrix."""

    position: int
    id: str


Groups = dict[str, list[Column]]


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


def match_samples(
    ids: Mapping[str, Sequence[str]],
    types: Any,
    sample_map: SampleMap | None,
    log: Log,
    is_ffpe: Preservation = lambda _: None,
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
    shared = {name: _choose_columns(first[name], second[name], is_ffpe) for name in first if name in second}
    samples = (Sample(_shown_name(name, *columns), *columns) for name, columns in shared.items())
    matching.samples = sorted(samples, key=lambda sample: (sample.name.casefold(), sample.name))
    for side, (kind, groups) in enumerate(zip(KINDS, (first, second), strict=True)):
        alone = [column for name in groups if name not in shared for column in groups[name]]
        nameless = [Column(i, ids[kind][i]) for i, name in enumerate(names[kind]) if not name]
        matching.leave(kind, f"not in the {KINDS[1 - side]} matrix", alone + nameless, UNEXPECTED)
        matching.dropped += {f"only in {kind}": len(groups) - len(shared) + len(nameless)}
        choices = {columns[side]: groups[name] for name, columns in shared.items()}
        further = _report_vials(kind, choices, is_ffpe, log)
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


def _choose_columns(
    first: list[Column], second: list[Column], is_ffpe: Preservation
) -> tuple[Column, Column]:
    """Not FFPE, then a vial that both have, the earliest vial, the latest plate, and the first column."""
    if len(first) == len(second) == 1:
        return first[0], second[0]
    first, second = ([c for c in side if not _fixed(c, is_ffpe)] or side for side in (first, second))
    shared = set(map(_vial, first)) & set(map(_vial, second))

    def choose(columns: list[Column]) -> Column:
        earliest = min(shared or map(_vial, columns))
        return max((column for column in columns if _vial(column) == earliest), key=_plate)

    return choose(first), choose(second)


def _report_vials(
    kind: str, choices: Mapping[Column, list[Column]], is_ffpe: Preservation, log: Log
) -> list[Column]:
    """Tell what was chosen among each sample's columns, and give those that were not."""
    unused = [column for chosen, columns in choices.items() for column in columns if column != chosen]
    if vials := [column.id for column in unused if parse_barcode(column.id)]:
        log.note(
            f"Left out {counted(len(vials), 'column')} of {kind} with further vials or aliquots "
            f"({examples(vials)}). Each sample keeps a vial that is not FFPE, then one that both "
            "matrices have, then the earliest vial, then the latest plate."
        )
    if repeats := [column.id for column in unused if not parse_barcode(column.id)]:
        log.warn(f"The {kind} matrix has several columns for {examples(repeats)}; the first of each is used.")
    if later := [
        chosen.id
        for chosen, columns in choices.items()
        if _vial(chosen) > "A" and "A" in map(_vial, columns) and is_ffpe(chosen.id) is None
    ]:
        log.warn(
            f"A later vial is used for {counted(len(later), 'sample')} of {kind} ({examples(later)}), since "
            "the other matrix lacks vial A. Later vials may be FFPE: to prefer frozen ones, give phenotypes "
            "with a row for each vial and a column is_ffpe or preservation_method."
        )
    return unused


def _fixed(column: Column, is_ffpe: Preservation) -> bool:
    """Vial Z is TCGA's diagnostic block."""
    return _vial(column) == "Z" or bool(is_ffpe(column.id))


def _vial(column: Column) -> str:
    barcode = parse_barcode(column.id)
    return barcode.vial if barcode else ""


def _plate(column: Column) -> tuple[str, str]:
    barcode = parse_barcode(column.id)
    portion, _, rest = (barcode.aliquot if barcode else "").partition("-")
    return (rest[:4], portion) if rest else ("", "")


def ids_in(key: str, samples: Sequence[Sample], sample_map: SampleMap | None) -> list[list[str]]:
    """Each sample's possible ids in a further input. The longest comes first, as it says most of the vial."""
    columns = sample_map.columns if sample_map else {}
    mapped = dict(zip(columns.get("sample", ()), columns.get(key, ()), strict=False))
    return [
        [mapped[name]] if mapped.get(name) else sorted((first.id, second.id, name), key=len, reverse=True)
        for name, first, second in samples
    ]


def find_samples(source: Source, ids: Sequence[str], names: list[list[str]]) -> list[list[int]]:
    """Each sample's places among a further input's `ids`. Normal tissue and tumour never share one."""
    index, places = IdIndex(ids), []
    for own in names:
        # An id that gives only the patient would find any of that patient's samples.
        typed = [name for name in own if (barcode := parse_barcode(name)) and barcode.sample_type]
        own = [name for name in own if name in typed or not (typed and parse_barcode(name))]
        found, normal = next(filter(None, map(index.find, own)), []), any(map(is_normal_barcode, own))
        places.append([i for i in found if not parse_barcode(ids[i]) or is_normal_barcode(ids[i]) == normal])
    if not (matched := set().union(*places)):
        raise source.error(
            f"None of its samples ({examples(ids)}) is among those analysed "
            f"({examples(own[-1] for own in names)}).",
            f"Add a column `{source.key}` to the table in samples.map. For files from the GDC, give the "
            "folder that holds them and their sample sheet.",
        )
    others = [name for place, name in enumerate(ids) if place not in matched]
    source.log.leave(f"{source.key}_samples", "not among the analysed samples", others, tolerance=ASKED_FOR)
    return places
