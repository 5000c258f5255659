"""Tables with several columns for each sample, and how each sample's one value comes from them."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from catcore.base.read_log import quoted
from catcore.data.inputs.matrix.labels import Sample
from catcore.data.inputs.source import Source

# Illumina's constant, which steadies the ratio of two weak signals.
_OFFSET = 100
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
    lambda m, u: m / (m + u + _OFFSET),
    f"beta values worked out from signals, as M / (M + U + {_OFFSET})",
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


def find_measures(
    source: Source, header: list[str], values: list[int], sample: Sample, of_probes: bool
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
            if recipe is _OF_COVERAGE and not _are_reads(sample, *columns):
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


def _are_reads(sample: Sample, methylated: list[int], coverage: list[int]) -> bool:
    for columns in zip(methylated[:20], coverage, strict=False):
        for cells in zip(*map(sample, columns), strict=False):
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
