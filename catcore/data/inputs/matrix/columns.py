"""Which columns of a matrix hold values, and whether those are samples.

Where a sample has several columns, such as two signals, a `Recipe` says how its one value comes from them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from catcore.base.text import counted, examples, quoted
from catcore.data.inputs.column_names import column_key
from catcore.data.inputs.identifiers import GENE_ID, PROBE, PUBLIC_SAMPLE, mostly
from catcore.data.inputs.matrix import TYPE_ROLE
from catcore.data.inputs.matrix.labels import FirstCells, label_columns, label_roles
from catcore.data.inputs.source import Side, Source

_DETECTION = re.compile(r"detection[ ._]?p", re.IGNORECASE)

# What one sample's file may measure, best first.
MEASURES = ("betavalue", "unstranded", "normalizedcount", "rawcount", "rawcounts", "expectedcount")
COUNT_MEASURES = frozenset(
    {"unstranded", "strandedfirst", "strandedsecond", "rawcount", "rawcounts", "expectedcount"}
)

# Illumina's constant, which steadies the ratio of two weak signals.
SIGNAL_OFFSET = 100
_UNIT = r"(?:.?(?:signals?|intensity|intensities|counts?|reads))?"
# How a column's name says what it holds, before or after the sample's id.
_SPELLINGS = {
    "average_beta": r"avg.beta",
    "unmethylated": rf"un.?meth(?:ylated)?{_UNIT}|signal.?a|numts|u",
    "methylated": rf"meth(?:ylated)?{_UNIT}|signal.?b|numcs|m",
    "coverage": r"cov(?:erage)?|depth|total(?:.?(?:reads|counts?))?",
    "share": r"beta(?:.?values?)?|(?:meth(?:ylation)?.?)?(?:ratio|level|fraction|percent|pct)|methylation",
}
_MEASURE = "|".join(f"(?P<{measure}>{spelling})" for measure, spelling in _SPELLINGS.items())
_AFTER = re.compile(rf"(?P<sample>.+?)[ ._:-]+(?:{_MEASURE})", re.IGNORECASE)
_BEFORE = re.compile(rf"(?:{_MEASURE})(?:[ ._:-]+|(?=\d+$))(?P<sample>.+)", re.IGNORECASE)
_FIRST_COLUMNS = 60


class Recipe(NamedTuple):
    """`says` is for the user where the values are worked out."""

    form: str
    measures: tuple[str, ...]
    formula: Callable[..., np.ndarray]
    says: str = ""


_SIGNALS = Recipe(
    "signal intensities",
    ("methylated", "unmethylated"),
    lambda m, u: m / (m + u + SIGNAL_OFFSET),
    f"beta values worked out from signals, as M / (M + U + {SIGNAL_OFFSET})",
)
_READS = "beta values worked out as the methylated share of the reads"
_COVERED = Recipe("bisulfite table", ("share", "coverage"), lambda share, n: np.where(n == 0, np.nan, share))
_OF_COVERAGE = Recipe("bisulfite read counts", ("methylated", "coverage"), lambda m, n: m / n, _READS)
# The first that fits is used.
_RECIPES = [
    Recipe("GenomeStudio table", ("average_beta",), lambda beta: beta),
    _COVERED,
    Recipe("matrix", ("share", "methylated"), lambda share, _: share),
    _SIGNALS,
    Recipe("bisulfite read counts", ("methylated", "unmethylated"), lambda m, u: m / (m + u), _READS),
    _OF_COVERAGE,
    # A column `S1_meth` that cannot be a count of reads is their share.
    _COVERED._replace(measures=("methylated", "coverage")),
]


class Measured(NamedTuple):
    recipe: Recipe
    samples: list[str]
    # For each of the recipe's measures, the column of each sample.
    columns: list[list[int]]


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
    source: Source,
    header: list[str],
    first_cells: FirstCells,
    samples: list[str] | None = None,
    described: int = 0,
) -> ColumnRoles:
    """`samples` is the upper row where the header has two. Columns up to `described` are labels."""
    taken = (
        [0] if samples else sorted({*label_columns(source, header, first_cells), *range(1, described + 1)})
    )
    labels = label_roles(source, header, first_cells, taken)
    values = sorted(set(range(len(header))).difference(taken))
    if samples is not None or _is_one_sample(header, values):
        measure = _choose_measure(source, [header[column] for column in values])
        values = [column for column in values if column_key(header[column]) == measure]
        names = [samples[column] for column in values] if samples else [sample_name(source)]
        if "id" in labels:
            labels = {role: labels[role] for role in ("id", "symbol", "entrez") if role in labels}
        return ColumnRoles(labels, values, names, measure)
    measured = _find_measures(source, header, values, first_cells, mostly(PROBE, _ids(labels, first_cells)))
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


def samples_are_rows(source: Source, roles: ColumnRoles, first_cells: FirstCells) -> bool | None:
    """None where neither the header nor the first ids are of a known kind."""
    if chosen := source.settings.get("samples_in"):
        return chosen == "rows"
    names, ids = roles.names, _ids(roles.labels, first_cells)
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


def _ids(labels: dict[str, int], first_cells: FirstCells) -> list[str]:
    return first_cells(labels["id"]) if "id" in labels else []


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


def _find_measures(
    source: Source, header: list[str], values: list[int], first_cells: FirstCells, of_probes: bool
) -> Measured | None:
    """None where each column is a sample of its own."""
    for spelling in (_AFTER, _BEFORE):
        first = _by_measure(
            spelling, header, values[:_FIRST_COLUMNS] + values[_FIRST_COLUMNS:][-_FIRST_COLUMNS:]
        )
        if not first:
            continue
        found = _by_measure(spelling, header, values)
        for recipe in _RECIPES:
            own = [found.get(measure, {}) for measure in recipe.measures]
            whole = [name for name in own[0] if all(name in columns for columns in own)]
            if 2 * len(whole) <= max(map(len, own)):
                continue
            columns = [[column for name in whole for column in columns[name]] for columns in own]
            if recipe is _SIGNALS and not (
                of_probes or re.search("(?i)signal|intens", header[columns[0][0]])
            ):
                continue
            if recipe is _OF_COVERAGE and not _are_reads(first_cells, *columns):
                continue
            _require_all(source, header, recipe, own)
            return Measured(recipe, [name for name in whole for _ in own[0][name]], columns)
    return None


def _by_measure(
    spelling: re.Pattern[str], header: list[str], columns: list[int]
) -> dict[str, dict[str, list[int]]]:
    found: dict[str, dict[str, list[int]]] = {}
    for column in columns:
        if match := spelling.fullmatch(header[column]):
            measure = next(measure for measure in _SPELLINGS if match[measure])
            found.setdefault(measure, {}).setdefault(match["sample"], []).append(column)
    return found


def _are_reads(first_cells: FirstCells, methylated: list[int], coverage: list[int]) -> bool:
    for columns in zip(methylated[:20], coverage, strict=False):
        for cells in zip(*map(first_cells, columns), strict=False):
            part, total = (re.sub(r"[.,]0+$", "", cell) for cell in cells)
            if re.fullmatch(r"\d*[.,]\d{1,2}|0?[.,]\d+|\d+[.,]\d{4,}", part):
                return False
            if part.isdecimal() and total.isdecimal() and int(part) > int(total):
                return False
    return True


def _require_all(source: Source, header: list[str], recipe: Recipe, own: list[dict[str, list[int]]]) -> None:
    for columns in own:
        for name, given in columns.items():
            for measure, other in zip(recipe.measures, own, strict=True):
                if len(other.get(name, ())) < len(given):
                    raise source.error(
                        f"The column {quoted(header[given[-1]])} has no {measure} column to go with it.",
                        "Add that column, or remove this one.",
                    )
