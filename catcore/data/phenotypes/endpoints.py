"""Builds a survival endpoint from a clinical table's columns, and checks it before it is used."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from catcore.base.text import counted, examples, quoted, unmatched
from catcore.data.inputs.text.numbers import is_number
from catcore.data.phenotypes.events import is_value, read_events, read_times, says_vital_status, stated_values
from catcore.data.phenotypes.names import (
    DEATHS,
    LAST_CONTACT,
    OVERALL,
    follows_event,
    parse_name,
    words,
)

MIN_EVENTS = 5
SET_IT = "name the pair in the `survival` setting"
# TCGA-CDR, Xena and the ICGC count in days, and do not say so.
_IN_DAYS = re.compile(r"(OS|DSS|DFI|PFI|RFS)\.time|_(OS|RFS|TIME_TO_EVENT)|donor_survival_time")


@dataclass(frozen=True)
class Endpoint:
    """`event` is 1, or 0 for censored. Both arrays are NaN for a sample that lacks either value."""

    name: str
    time: np.ndarray
    event: np.ndarray
    unit: str = ""
    columns: Sequence[str] = ()

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.time)

    @property
    def n_events(self) -> int:
        return int(np.nansum(self.event))


class Definition(NamedTuple):
    """An endpoint's name, and the columns that make it."""

    name: str
    event_times: list[str]  # of the patients with the event
    censored_times: list[str]  # of the others
    events: list[str]
    event_values: Collection[object] = ()
    last_contacts: Sequence[str] = ()  # for the censored who have no other time

    @property
    def columns(self) -> list[str]:
        return list(
            dict.fromkeys([*self.event_times, *self.censored_times, *self.last_contacts, *self.events])
        )


class Checked(NamedTuple):
    """An endpoint, or the `fault` that keeps it from being tested."""

    endpoint: Endpoint | None
    fault: str
    warnings: list[str]


class ClinicalTable:
    """A row for each sample, followed by the rows of the samples that have several."""

    def __init__(self, table: pd.DataFrame, visits: pd.DataFrame | None) -> None:
        table = table.reset_index(drop=True)
        self.rows = table if visits is None or visits.empty else pd.concat([table.astype(object), visits])
        self.n_samples, self.sample = len(table), self.rows.index.to_numpy()
        self.names = {name: parse_name(name) for name in table}
        for name, parsed in self.names.items():
            # A bare `OS` is the event in TCGA-CDR, and `_OS` the time in Xena's older files.
            if not parsed.role:
                timed = self.rows[name].nunique() > 3 and read_times(self.rows[name]) is not None
                self.names[name] = parsed._replace(role="time" if timed else "event")
        times = {name: read_times(self.rows[name]) for name in table if self.names[name].role == "time"}
        self.times = {
            name: time for name, time in times.items() if time is not None and not follows_event(name)
        }
        self.days_of_death = [name for name in self.times if "death" in words(name).split()]
        self.contacts = [name for name in self.times if LAST_CONTACT.search(words(name))]
        self.vital = [
            name for name in table if "vital status" in words(name) or says_vital_status(self.rows[name])
        ]

    def latest(self, *columns: np.ndarray) -> np.ndarray:
        """Each sample's highest value in any of its rows."""
        highest = np.full(self.n_samples, np.nan)
        for column in columns:
            np.fmax.at(highest, self.sample, column)
        return highest

    def in_unit_of(self, first: str, names: list[str]) -> list[str]:
        return [name for name in names if self.names[name].unit == self.names[first].unit]


def build_endpoint(table: ClinicalTable, definition: Definition) -> Checked:
    """Of a patient's rows, any event and the latest time; but an event that can recur has its first."""
    events = [read_events(name, table.rows[name], definition.event_values) for name in definition.events]
    if any(event is None for event in events):
        name = definition.events[0]
        held = f"{quoted(name)} ({examples(stated_values(table.rows[name]))})"
        return Checked(
            None, f"which value is the event is unclear in column {held}; {SET_IT}, with event_values", []
        )
    came = np.fmax.reduce(np.array(events, float))
    read = {
        name: read_times(table.rows[name]) for name in definition.columns if name not in definition.events
    }
    times = {name: time for name, time in read.items() if time is not None}

    def latest(names: Sequence[str]) -> np.ndarray:
        return table.latest(*(times[name] for name in names))

    event, censored = table.latest(came), latest(definition.censored_times)
    time = np.where(np.isnan(censored), latest(definition.last_contacts), censored)
    time = np.where(event == 1, latest(definition.event_times), time)
    status = definition.events[0]
    if status not in table.vital and DEATHS.isdisjoint([definition.name, table.names[status].endpoint]):
        first = -table.latest(np.where(came == 1, -times[definition.event_times[0]], np.nan))
        time = np.where(np.isnan(first), time, first)

    unread = {name: stated_values(table.rows[name][np.isnan(own)]) for name, own in times.items()}
    if fault := _fault(definition, time, event, unread):
        return Checked(None, fault, [])
    known, first_column = (time >= 0) & ~np.isnan(event), definition.columns[0]
    in_days = _IN_DAYS.fullmatch(first_column.strip()) and (time > 365).any()
    unit = table.names[first_column].unit or ("days" if in_days else "")
    kept_time, kept_event = np.where(known, [time, event], np.nan)
    endpoint = Endpoint(definition.name, kept_time, kept_event, unit, definition.columns)
    doubts = _contradictions(table, definition, time, event, came, unread)
    return Checked(endpoint, "", [f"The endpoint {definition.name}: {doubt}." for doubt in doubts])


def _fault(definition: Definition, time: np.ndarray, event: np.ndarray, unread: dict[str, list[str]]) -> str:
    """What would leave the endpoint with a biased part of the patients, such as the dead alone."""
    for name, cells in unread.items():
        if numbers := [cell for cell in cells if is_number(cell)]:
            return f"{examples(numbers)} in {quoted(name)} is in doubt; set formats.phenotypes.decimal"
    for code, who, columns in (
        (0, "without", definition.censored_times),
        (1, "with", definition.event_times),
    ):
        lacking, total = int((~(time[event == code] > 0)).sum()), int((event == code).sum())
        if 2 * lacking > total:
            fix = "; for the GDC, add its follow_up.tsv to `phenotypes`" * ("follow" in words(columns[0]))
            share = f"{lacking:,} of the {total:,} patients {who} the event"
            return f"{share} have no time in {examples(columns)}{fix}"
    if not (event == 0).any() and (blank := int((np.isnan(event) & (time > 0)).sum())) >= MIN_EVENTS:
        return (
            f"no patient is censored, and {blank:,} have a time and nothing in {examples(definition.events)}"
        )
    return ""


def _contradictions(
    table: ClinicalTable,
    definition: Definition,
    time: np.ndarray,
    event: np.ndarray,
    came: np.ndarray,
    unread: dict[str, list[str]],
) -> Iterator[str]:
    """`time` and `event` have a value for each sample, and `came` is the event of each row."""
    if negative := int((time < 0).sum()):
        columns = examples(dict.fromkeys([*definition.event_times, *definition.censored_times]))
        yield f"left out {counted(negative, 'patient')} with a negative time in {columns}"
    for name, cells in unread.items():
        if cells:
            yield f"{examples(cells)} in column {quoted(name)} is no time, and counts as missing"
    values = stated_values(table.rows[definition.events[0]])
    matches = {value: [text for text in values if is_value(text, value)] for value in definition.event_values}
    if absent := [str(value) for value in matches if not matches[value]]:
        censored = sorted(set(values).difference(*matches.values()))
        yield (
            f"event_values has {unmatched(absent, values)}, which column "
            f"{quoted(definition.events[0])} never holds. So {examples(censored)} count as censored"
        )
    if definition.name != OVERALL:
        return
    for name in table.days_of_death:
        died = table.latest(table.times[name])
        if dated := int(((event == 0) & (died > 0) & (died != time)).sum()):
            yield (
                f"{counted(dated, 'patient')} alive by {examples(definition.events)} also have a day of "
                f"death in {quoted(name)}. They count as alive: correct one of the two columns"
            )
    own = table.times.get(definition.event_times[0])
    if own is not None and definition.event_times == definition.censored_times:
        seen_alive, died = (table.latest(np.where(came == code, own, np.nan)) for code in (0, 1))
        if revived := int((seen_alive > died).sum()):
            column = quoted(definition.events[0])
            yield f"{column} has {counted(revived, 'patient')} alive after their death. They count as dead"
