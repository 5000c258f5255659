"""Which columns of a matrix hold values, and whether those are samples."""

import re
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from catcore.base.read_log import counted, examples, quoted
from catcore.data.inputs.identifiers import GENE_ID, PROBE, PUBLIC_SAMPLE, column_key, mostly
from catcore.data.inputs.matrix.labels import Sample, label_columns, label_roles
from catcore.data.inputs.matrix.measures import Measured, find_measures
from catcore.data.inputs.matrix.stream import TYPE_ROLE
from catcore.data.inputs.source import Side, Source

_DETECTION = re.compile(r"detection[ ._]?p", re.IGNORECASE)

# What one sample's file may measure, best first.
MEASURES = ("betavalue", "unstranded", "normalizedcount", "rawcount", "rawcounts", "expectedcount")
COUNT_MEASURES = frozenset(
    {"unstranded", "strandedfirst", "strandedsecond", "rawcount", "rawcounts", "expectedcount"}
)


@dataclass
class ColumnRoles:
    labels: dict[str, int]
    # The columns to read, in order, and the name of each column that comes of them.
    values: list[int]
    names: list[str]
    # The column that was chosen where a sample has several, or else how they are combined.
    measure: str = ""
    measured: Measured | None = None
    annotation: list[str] = field(default_factory=list)
    further: list[str] = field(default_factory=list)
    # Whether the places are a BED file's, which count from 0.
    zero_based: bool = False

    def operands(self) -> list[list[int]]:
        return self.measured.columns if self.measured else [self.values]

    def combine(self, *operands: np.ndarray) -> np.ndarray:
        if not self.measured:
            return operands[0]
        # An infinite signal would pass for a beta value of 0.
        finite = (np.where(np.isinf(operand), np.nan, operand) for operand in operands)
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.measured.recipe.formula(*(finite if self.measured.recipe.says else operands))


def assign_columns(
    source: Source, header: list[str], sample: Sample, samples: list[str] | None = None, described: int = 0
) -> ColumnRoles:
    """`samples` is the upper row where the header has two. Columns up to `described` are labels."""
    taken = [0] if samples else sorted({*label_columns(source, header, sample), *range(1, described + 1)})
    labels = label_roles(source, header, sample, taken)
    values = sorted(set(range(len(header))).difference(taken))
    if samples is not None or _is_one_sample(header, values):
        measure = _choose_measure(source, [header[column] for column in values])
        values = [column for column in values if column_key(header[column]) == measure]
        names = [samples[column] for column in values] if samples else [sample_name(source)]
        if "id" in labels:
            labels = {role: labels[role] for role in ("id", "symbol", "entrez") if role in labels}
        return ColumnRoles(labels, values, names, measure)
    measured = find_measures(source, header, values, sample, mostly(PROBE, _ids(labels, sample)))
    if measured:
        kept, names, firsts = sorted(chain(*measured.columns)), measured.samples, measured.columns[0]
    else:
        firsts = kept = [column for column in values if not _DETECTION.search(header[column])]
        names = [header[column] for column in kept]
    if not kept:
        raise source.error(
            f"No column holds numbers; the columns are {examples(header)}.",
            f"Give a matrix of values, not annotation, or set {source.setting('delimiter')}.",
        )
    roles = ColumnRoles(labels, kept, names, measured=measured)
    used = [column for role, column in labels.items() if not role.startswith(TYPE_ROLE)]
    roles.annotation = [header[column] or f"column {column + 1}" for column in taken if column not in used]
    if len(firsts) < len(values):
        roles.further = [header[column] for column in sorted(set(values).difference(firsts))]
    if "start" in labels:
        is_bed = ".bed" in source.path.suffixes or "phenotype_id" in header[:4]
        roles.zero_based = is_bed or column_key(header[labels["start"]]) == "chromstart"
    return roles


def sample_name(source: Source) -> str:
    """The sample of a file that holds only one."""
    barcode = re.search(r"TCGA-\w\w-\w{4}(?:-[0-9A-Z]+)*", source.path.name)
    return barcode[0] if barcode else source.path.name


def samples_are_rows(source: Source, roles: ColumnRoles, sample: Sample) -> bool | None:
    """None where neither the header nor the first ids are of a known kind."""
    if chosen := source.settings.get("samples_in"):
        return chosen == "rows"
    names, ids = roles.names, _ids(roles.labels, sample)
    if mostly(PUBLIC_SAMPLE, names) or mostly(PROBE, ids) or mostly(GENE_ID, ids):
        return False
    if mostly(PUBLIC_SAMPLE, ids) or mostly(PROBE, names) or mostly(GENE_ID, names):
        return True
    return False if roles.measured or "start" in roles.labels else None


def account_for_columns(source: Source, roles: ColumnRoles, in_rows: bool) -> None:
    side: Side = "features" if in_rows else "samples"
    for names, what in (
        (roles.annotation, "annotation or row numbers"),
        (roles.further, "detection p-values, signals or reads"),
    ):
        if names:
            source.note(f"has {counted(len(names), 'further column')} of {what} ({examples(names)}).")
            source.set_aside(side, f"a column of {what}", names)
    if roles.measured and (says := roles.measured.recipe.says):
        source.note(f"{says}.")
        source.reinterpret(side, says, roles.names)


def _ids(labels: dict[str, int], sample: Sample) -> list[str]:
    return sample(labels["id"]) if "id" in labels else []


def _is_one_sample(header: list[str], values: list[int]) -> bool:
    keys = [column_key(header[column]) for column in values[:20]]
    return len(values) < 20 and any(keys.count(measure) == 1 for measure in MEASURES)


def _choose_measure(source: Source, names: list[str]) -> str:
    available = {column_key(name): name for name in names}
    chosen = source.settings.get("value_column")
    wanted = [column_key(chosen)] if chosen else [*MEASURES, *available]
    measure = next((key for key in wanted if key in available), None)
    if measure is None:
        fix = f"Set {source.setting('value_column')} to one of {examples(available.values(), 10)}."
        raise source.error(f"There is no column {quoted(chosen)}.", fix)
    if len(available) > 1:
        source.recognise(f"column {available[measure]}")
    return measure
