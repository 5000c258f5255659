"""Numbers and missing values as people write them.

A table's column is read by `read_column`. A matrix, which streams, takes its two steps apart:
it settles the notation on its first cells, and calls `parse_numbers` on each block.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import quoted
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.cells import clean_column
from catcore.errors import InputError

MISSING_TEXT = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "<na>", "#n/a", "#na", "#nv", "\\n", ".", "--", "?", "missing"}
    | {"#value!", "#div/0!", "#num!", "#null!", "#ref!", "not reported", "not available"}
    | {"[not available]", "[not applicable]", "[not evaluated]", "[unknown]", "[discrepancy]"}
)
# Among words these may be answers, as in a receptor status of "-" or a treatment of "none".
MISSING_NUMBER = MISSING_TEXT | {"none", "nil", "-", "\u2013", "\u2014", "nd", "n.d.", "-nan", "unknown"}
MISSING_NUMBER |= {"nat", "na days"}  # A missing duration, in pandas and in R.
FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"], True)
FLAGS |= dict.fromkeys(["false", "f", "no", "n", "0", "0.0", "falsch", "faux"], False)

_GROUPING_SPACE = "[ '\u2019\xa0\u2009\u202f]"
_PLAIN = r"(?i)^[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|infinity)$"
_ANY_NUMBER = re.compile(
    rf"[-+\u2212]?(?:(?:\d+(?:(?:[.,]|{_GROUPING_SPACE})\d{{3}})*(?:[.,]\d*)?|[.,]\d+)(?:e[-+\u2212]?\d+)?|inf)",
    re.IGNORECASE | re.ASCII,
)
_MAYBE_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
# As pandas, R and Python print a duration: `12 days`, `12 days 06:00:00`, `1 day, 6:00:00`.
_DURATION = re.compile(r"(-?\d+(?:\.\d+)?) days?(?:,? \+?(\d\d?):(\d\d):(\d\d(?:\.\d+)?))?")
# Up to so many values such as `7 days` are the names of a study's visits.
MAX_VISITS = 10
NOTATION_CELLS = 5000
SECONDS_PER_DAY = 86_400


class Notation(NamedTuple):
    """The decimal mark, and what else the other mark is known to do in this file."""

    decimal: str = "."
    grouped: bool = False
    # Spreadsheets convert only the columns that they take for numbers, and leave both marks in use.
    mixed: bool = False


def is_number(cell: str) -> bool:
    """In any notation."""
    return _ANY_NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_NUMBER


def without_placeholders(names: list[str]) -> list[str]:
    """A gene may be called NA, but a column in which NA recurs uses it for no name."""
    recurring = {name for name in set(names) if name and is_missing(name) and names.count(name) > 1}
    return ["" if name in recurring else name for name in names]


def read_column(
    source: Source,
    cells: Sequence[str] | pa.Array,
    lines: Sequence[int] | np.ndarray,
    delimiter: str = "\t",
    others: Iterable[str] = (),
) -> tuple[np.ndarray, np.ndarray]:
    """A column's values (NaN where missing or wrong), and the positions of the cells that are not numbers.

    Durations come out in days. `others` are cells from the rest of the table, which may show what a
    comma means where the column itself does not.
    """
    cells = _durations_in_days(cells if isinstance(cells, pa.Array) else pa.array(cells, pa.string()))
    step = max(1, len(cells) // NOTATION_CELLS)
    seen = list(zip(map(int, lines[::step]), cells[::step].to_pylist(), strict=True))
    try:
        notation = grouped_notation(source, seen) or guess_notation(source, seen, delimiter)
    except InputError:
        notation = guess_notation(source, [*seen, *((0, cell) for cell in others)], delimiter)
        if notation.mixed:
            raise
        notation = notation._replace(grouped=True)
    return parse_numbers(cells, notation)


def _durations_in_days(cells: pa.Array) -> pa.Array:
    if not pc.any(pc.match_substring(cells, " day")).as_py():
        return cells
    texts = cells.to_pylist()
    days, timed = {}, False
    for match in filter(None, map(_DURATION.fullmatch, set(texts))):
        whole, hours, minutes, seconds = (float(part or 0) for part in match.groups())
        days[match.string] = f"{whole + (3600 * hours + 60 * minutes + seconds) / SECONDS_PER_DAY:.9f}"
        timed = timed or match[2] is not None
    return pa.array([days.get(text, text) for text in texts]) if timed or len(days) > MAX_VISITS else cells


def grouped_notation(source: Source, cells: list[tuple[int, str]], min_share: float = 0) -> Notation | None:
    """Beside 432 and 987, a mark that always has three digits after it separates thousands.

    A matrix asks for a `min_share` of unmarked numbers, since it may hold a row of days among its logs.
    """
    numbers = [(line, cell.lstrip("+-\u2212")) for line, cell in cells if is_number(cell)]
    for mark in "" if source.settings.get("decimal") else ",.":
        marked = [number for _, number in numbers if mark in number]
        grouped = re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{_other(mark)}]\d*)?")
        hundreds = {own: line for line, own in numbers if mark not in own and re.match(r"[1-9]\d\d", own)}
        is_spread = not min_share or len(set(hundreds.values())) > 2
        is_common = len(hundreds) > 1 and len(marked) <= (1 - min_share) * len(numbers)
        if marked and is_spread and is_common and all(map(grouped.fullmatch, marked)):
            source.recognise("thousands separators")
            return Notation(_other(mark), grouped=True)
    return None


def guess_notation(
    source: Source, cells: Iterable[tuple[int, str]], delimiter: str, large: bool = False
) -> Notation:
    """Tell decimal commas from thousands separators, given cells with their line numbers.

    `large` values, such as signals, are expected to run into the thousands.
    """
    if chosen := source.settings.get("decimal"):
        return Notation("," if chosen == "comma" else ".", grouped=True)
    votes = {".": 0, ",": 0}
    unclear: dict[str, tuple[int, str]] = {}
    grouped, whole_numbers = False, 0
    for line, cell in cells:
        marks = [mark for mark in cell if mark in ".,"] if is_number(cell) else None
        if marks is None:
            continue
        if not marks:
            whole_numbers += cell != "0" and len(cell) <= 3
        elif len(marks) > 1:
            grouped = True
            votes[marks[-1] if marks[0] != marks[-1] else _other(marks[0])] += 1
        elif _MAYBE_GROUPED.fullmatch(cell):
            unclear.setdefault(marks[0], (line, cell))
        else:
            votes[marks[0]] += 1
    if any(votes.values()):
        decimal = "," if votes[","] > votes["."] else "."
    else:
        # Semicolons go with decimal commas. There, 1.234 beside 987 may well be a count.
        decimal = "," if delimiter == ";" and "," in unclear else "."
        may_group = large or (delimiter == ";" and whole_numbers)
        doubtful = unclear.get(_other(decimal)) or (may_group and unclear.get("."))
        if doubtful:
            raise source.error(
                f"{quoted(doubtful[1])} may have a decimal mark or a thousands separator.",
                f"Set {source.setting('decimal')} to point or comma.",
                doubtful[0],
            )
    if decimal == ",":
        source.recognise("decimal commas")
    return Notation(decimal, grouped, mixed=min(votes.values()) > 2)


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def parse_numbers(cells: pa.Array, notation: Notation) -> tuple[np.ndarray, np.ndarray]:
    """The values (NaN where missing or wrong), and the positions of the cells that are not numbers."""
    text = pc.utf8_lower(clean_column(pc.fill_null(cells, "")))
    missing = pc.is_in(text, pa.array(sorted(MISSING_NUMBER)))
    text = pc.replace_substring(text, "\u2212", "-")
    decimal, other = re.escape(notation.decimal), re.escape(_other(notation.decimal))
    separator = f"(?:{_GROUPING_SPACE}|{other})" if notation.grouped else _GROUPING_SPACE
    grouped = pc.match_substring_regex(
        text, rf"^[-+]?[1-9]\d{{0,2}}(?:{separator}\d{{3}})+(?:{decimal}\d*)?$"
    )
    if pc.any(grouped).as_py():
        text = pc.if_else(grouped, pc.replace_substring_regex(text, separator, ""), text)
    if notation.mixed:
        certain = pc.invert(pc.match_substring_regex(text, rf"^[-+]?[1-9]\d{{0,2}}{other}\d{{3}}$"))
        text = pc.if_else(certain, pc.replace_substring_regex(text, other, notation.decimal), text)
    if notation.decimal == ",":
        text = pc.replace_substring(pc.replace_substring(text, ".", "!"), ",", ".")
    valid = pc.match_substring_regex(text, _PLAIN)
    values = pc.cast(pc.if_else(valid, text, "nan"), pa.float64()).to_numpy(
        zero_copy_only=False, writable=True
    )
    return values, np.flatnonzero(~pc.or_(valid, missing).to_numpy(zero_copy_only=False))
