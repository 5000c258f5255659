"""The values of survival columns: times, and the many ways of saying whether the event came."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

_EVENT = re.compile(
    r"1(:.*)?|true|yes|y|event|dead|deceased|died|death|dead with tumou?r|died of disease|"
    r"recurred|progressed|recurred/progressed|recurrence|progression|relapsed?"
)
_CENSORED = re.compile(
    r"0(:.*)?|false|no|n|censored|alive|living|alive or dead tumou?r free|disease ?free|progression ?free|"
    r"no (event|recurrence|progression|relapse)"
)
_UNKNOWN = re.compile(r"\[.*\]|'?--|unknown|not reported|not allowed to collect|lost to follow.?up")


def spelling(value: object) -> str:
    """1, 1.0 and "1" are one value, and so are "Dead" and "DEAD"."""
    return re.sub(r"^(\d+)\.0$", r"\1", str(value).strip().lower())


def read_times(column: pd.Series) -> np.ndarray | None:
    """NaN where a time is missing or negative. None if the column holds something else."""
    present = column.notna() & ~column.map(lambda value: bool(_UNKNOWN.fullmatch(spelling(value))))
    times = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if np.isfinite(times).sum() < 0.8 * present.sum():
        return None
    return np.where(np.isfinite(times) & (times >= 0), times, np.nan)


def read_events(column: pd.Series, event_values: Collection[object] = ()) -> np.ndarray | None:
    """1 for an event, 0 for censored and NaN for unknown. None if some value's meaning is not plain.

    R's 1 and 2 are not plain: others write 1 for dead and 2 for alive.
    """
    named = {spelling(value) for value in event_values}
    codes = {}
    for value in column.dropna().unique():
        text = spelling(value)
        if text in named or (not named and _EVENT.fullmatch(text)):
            codes[value] = 1.0
        elif _UNKNOWN.fullmatch(text):
            continue
        elif named or _CENSORED.fullmatch(text):
            codes[value] = 0.0
        else:
            return None
    return np.array([codes.get(value, np.nan) for value in column.to_numpy(object, na_value=None)], float)
