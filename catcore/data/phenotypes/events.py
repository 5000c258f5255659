"""The values of survival columns: times, and the many ways of saying whether the event came."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np
import pandas as pd

from catcore.data.inputs.text.numbers import FLAGS
from catcore.data.phenotypes.names import open_codes
from catcore.stats.variable import holds_numbers

MIN_NUMERIC_SHARE = 0.8  # of a column of times

_DEAD, _ALIVE = "dead|deceased|died|death|expired", "alive|living"
_VITAL = re.compile(rf"(\d: ?)?({_DEAD}|{_ALIVE})")
_EVENT = re.compile(
    rf"{_DEAD}|event|dead with tumou?r|(died|dead) of disease|recurred|progressed|recurred/progressed|"
    r"recurrence|progression|relapsed?"
)
_CENSORED = re.compile(
    rf"{_ALIVE}|censored|alive or dead tumou?r free|(disease|progression|event|relapse|recurrence).?free|"
    r"not? (event|death|recurrence|recurred|progression|relapsed?)"
)
_UNKNOWN = re.compile(r"\[.*\]|'?--|unknown|pending|not reported|not allowed to collect|lost to follow.?up")
# A name may give the codes, as GEO's do: `status (0=dead, 1=alive)`.
_LEGEND = re.compile(r"(\d) ?[=:] ?([a-z]+(?: [a-z]+)*)")


def spelling(value: object) -> str:
    """1, 1.0 and "1" are one value, and so are "Dead" and "DEAD"."""
    return re.sub(r"^(\d+)\.0$", r"\1", unicodedata.normalize("NFKC", str(value)).strip().lower())


def stated_values(column: pd.Series) -> list[str]:
    """The distinct values, without those that say that nothing is known."""
    return sorted(
        text for text in set(map(spelling, column.dropna().unique())) if not _UNKNOWN.fullmatch(text)
    )


def read_times(column: pd.Series) -> np.ndarray | None:
    """NaN where a time is missing. None if the column holds something else."""
    cells = column if holds_numbers(column) else column.map(spelling, na_action="ignore")
    times = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
    read = np.isfinite(times)
    unread = cells[~read].isin(stated_values(cells[~read])).sum()
    return np.where(read, times, np.nan) if read.sum() >= MIN_NUMERIC_SHARE * (read.sum() + unread) else None


def read_events(name: str, column: pd.Series, event_values: Collection[object] = ()) -> np.ndarray | None:
    """1 for an event, 0 for censored and NaN for unknown. None if some value's meaning is not plain."""
    codes: dict[str, float | None] = {}
    for text in stated_values(column):
        named = any(is_value(text, value) for value in event_values)
        codes[text] = named if event_values else _meaning(name, text)
        if codes[text] is None:
            return None
    return column.map(lambda value: codes.get(spelling(value), np.nan)).to_numpy(float)


def is_value(text: str, value: object) -> bool:
    """YAML reads an unquoted yes as true."""
    return FLAGS.get(text) is value if isinstance(value, bool) else text == spelling(value)


def says_vital_status(column: pd.Series) -> bool:
    values = [] if holds_numbers(column) else stated_values(column)
    return bool(values) and all(map(_VITAL.fullmatch, values))


def _meaning(name: str, text: str) -> bool | None:
    """Words speak for themselves, and codes only under some names. R's 1 and 2 are used both ways round."""
    code, _, label = text.partition(":")
    legend = dict(_LEGEND.findall(name.lower()))
    for said in (text, label.strip(), legend.get(text, "")):
        if _EVENT.fullmatch(said) or _CENSORED.fullmatch(said):
            return _EVENT.fullmatch(said) is not None
    return None if code in open_codes(name) else FLAGS.get(code)
