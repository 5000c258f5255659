"""Finds the survival endpoints of a table: those that the settings name, and those that its names show."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catcore.base.text import nearest
from catcore.data.phenotypes.names import (
    LAST_CONTACT,
    OVERALL,
    UNNAMED,
    SurvivalName,
    follows_death,
    is_standard,
    parse_name,
    words,
)
from catcore.errors import CatcoreError

MIN_EVENTS = 5
_SET_IT = "name the pair in the `survival` setting"
# TCGA-CDR and Xena count in days, and do not say so.
_IN_DAYS = re.compile(r"(OS|DSS|DFI|PFI|RFS)\.time|_(OS|RFS|TIME_TO_EVENT)")

_EVENT = re.compile(
    r"1(:.*)?|true|yes|y|event|dead|deceased|died|death|dead with tumou?r|died of disease|"
    r"recurred|progressed|recurred/progressed|recurrence|progression|relapsed?"
)
_CENSORED = re.compile(
    r"0(:.*)?|false|no|n|censored|alive|living|alive or dead tumou?r free|disease ?free|progression ?free|"
    r"no (event|recurrence|progression|relapse)"
)
_UNKNOWN = re.compile(r"\[.*\]|'?--|unknown|not reported|not allowed to collect|lost to follow.?up")


@dataclass(frozen=True)
class Endpoint:
    """`event` is 1, or 0 for censored. Both arrays are NaN for a sample that lacks either value."""

    name: str
    time: np.ndarray
    event: np.ndarray
    unit: str = ""
    columns: tuple[str, ...] = ()

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.time)

    @property
    def n_events(self) -> int:
        return int(np.nansum(self.event))


def find_endpoints(
    table: pd.DataFrame, named: Mapping[str, Mapping[str, Any]]
) -> tuple[list[Endpoint], dict[str, str]]:
    """The endpoints to test, and for each survival column why it is no ordinary phenotype."""
    found = [_configured(table, name, setting) for name, setting in named.items()]
    taken = {column for endpoint in found for column in endpoint.columns}
    readings = {name: _with_role(name, table[name]) for name in table if name not in taken}
    paired = list(_paired(table, readings))
    # A time that names its endpoint is surest. One of mere follow-up may stop short of a known death.
    vague = [endpoint for endpoint in paired if readings[endpoint.columns[0]].endpoint == UNNAMED]
    found += [endpoint for endpoint in paired if readings[endpoint.columns[0]].endpoint != UNNAMED]
    found += _from_vital_status(table, readings) + vague

    kept: list[Endpoint] = []
    reasons: dict[str, str] = {}
    for endpoint in found:
        twin = next((other for other in kept if _is_repeat(endpoint, other)), None)
        if endpoint.n_events < MIN_EVENTS:
            reason = f"survival, with fewer than {MIN_EVENTS} events"
        elif (twin and endpoint.name not in named) or (twin and twin.name == endpoint.name):
            reason = f"survival, which repeats the endpoint {twin.name}"
        else:
            kept.append(endpoint)
            reason = f"survival, tested as the endpoint {endpoint.name}"
        reasons = dict.fromkeys(endpoint.columns, reason) | reasons
    for name, reading in readings.items():
        if reading.certain and any(endpoint.name == reading.endpoint for endpoint in kept):
            reasons.setdefault(name, f"survival, which repeats the endpoint {reading.endpoint}")
        if name not in reasons and (lone := _why_unpaired(name, reading, table, readings)):
            reasons[name] = lone
    return kept, reasons


def _endpoint(name: str, time: np.ndarray, event: np.ndarray, columns: tuple[str, ...]) -> Endpoint:
    known = ~np.isnan(time + event)
    in_days = _IN_DAYS.fullmatch(columns[0].strip()) and (time > 365).any()
    unit = parse_name(columns[0]).unit or ("days" if in_days else "")
    return Endpoint(name, np.where(known, time, np.nan), np.where(known, event, np.nan), unit, columns)


def _configured(table: pd.DataFrame, name: str, setting: Mapping[str, Any]) -> Endpoint:
    for role in ("time", "event"):
        if setting[role] not in table:
            near = nearest(setting[role], table, cutoff=0)
            fix = f"The nearest is '{near}'." if near else "Set `phenotypes` to a table that has it."
            raise CatcoreError(
                f"survival.{name}.{role}: the phenotypes have no column '{setting[role]}'. {fix}"
            )
    values = setting.get("event_values")
    values = [] if values is None else values if isinstance(values, list) else [values]
    time, event = read_times(table[setting["time"]]), read_events(table[setting["event"]], values)
    if time is None:
        raise CatcoreError(
            f"survival.{name}.time: column '{setting['time']}' does not hold numbers. Name a column of "
            "times to the event or to the last contact, in one unit."
        )
    if event is None or (values and not (event == 1).any()):
        held = ", ".join(sorted(map(str, table[setting["event"]].dropna().unique()))[:6])
        raise CatcoreError(
            f"survival.{name}.event: column '{setting['event']}' holds {held}. Set "
            f"survival.{name}.event_values to those of them that mean that the event came."
        )
    return _endpoint(name, time, event, (setting["time"], setting["event"]))


def _with_role(name: str, column: pd.Series) -> SurvivalName:
    """A bare `OS` is the event in TCGA-CDR, and `_OS` the time in Xena's older files."""
    reading = parse_name(name)
    if reading.role:
        return reading
    timed = column.nunique() > 3 and read_times(column) is not None
    return reading._replace(role="time" if timed else "event")


def _paired(table: pd.DataFrame, readings: dict[str, SurvivalName]) -> Iterator[Endpoint]:
    for time_name, reading in readings.items():
        plain = reading.certain or "time" in words(time_name).split()
        if reading.role != "time" or not plain or (time := read_times(table[time_name])) is None:
            continue
        stems = [reading.endpoint, *([OVERALL] if reading.endpoint == UNNAMED else [])]
        for event_name, event in _event_columns(table, readings, stems):
            # Days to death or to surgery are no endpoint by themselves: the censored have none.
            timed = time[event == 0] > 0
            if timed.mean() >= 0.5 if len(timed) else is_standard(reading.endpoint):
                yield _endpoint(readings[event_name].endpoint, time, event, (time_name, event_name))
                break


def _event_columns(
    table: pd.DataFrame, readings: dict[str, SurvivalName], stems: list[str]
) -> Iterator[tuple[str, np.ndarray]]:
    """Readable event columns of these endpoints. Vital status comes last: it may be of another date."""
    names = [
        name for stem in stems for name, r in readings.items() if (r.endpoint, r.role) == (stem, "event")
    ]
    for name in sorted(names, key=lambda name: "vital" in words(name)):
        if (event := read_events(table[name])) is not None:
            yield name, event


def _from_vital_status(table: pd.DataFrame, readings: dict[str, SurvivalName]) -> list[Endpoint]:
    """The GDC gives the dead their days to death, and the living their days to the last follow-up."""
    times = {
        name: time
        for name, reading in readings.items()
        if reading.role == "time" and (time := read_times(table[name])) is not None
    }
    death = next((name for name in times if "death" in words(name).split()), None)
    vital = next(
        (found for found in _event_columns(table, readings, [OVERALL]) if "vital" in words(found[0])), None
    )
    contacts = [name for name in times if LAST_CONTACT.search(words(name))]
    contacts = [name for name in contacts if not death or readings[name].unit == readings[death].unit]
    if not (death and vital and contacts):
        return []
    time = np.where(vital[1] == 1, times[death], np.fmax.reduce([times[name] for name in contacts]))
    return [_endpoint(OVERALL, time, vital[1], (death, *contacts, vital[0]))]


def _is_repeat(one: Endpoint, other: Endpoint) -> bool:
    return one.name == other.name or (
        np.array_equal(one.time, other.time, equal_nan=True)
        and np.array_equal(one.event, other.event, equal_nan=True)
    )


def _why_unpaired(
    name: str, reading: SurvivalName, table: pd.DataFrame, readings: dict[str, SurvivalName]
) -> str | None:
    if follows_death(name):
        return "survival, known only after the event"
    if not reading.certain:
        return None
    if reading.role == "time":
        return f"a time with no event column; to test it, {_SET_IT}"
    if reading.role == "censor" or read_events(table[name]) is None:
        timed = any((other.endpoint, other.role) == (reading.endpoint, "time") for other in readings.values())
        return f"survival, but which value is the event is unclear; {_SET_IT}" if timed else None
    return f"a survival event with no time column; to test it, {_SET_IT}"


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
