"""Builds the survival endpoints of a table, and checks each before it is used."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catcore.base.text import counted, did_you_mean, examples, quoted, unmatched
from catcore.data.inputs.text.numbers import FLAGS, is_number
from catcore.data.phenotypes.events import is_value, read_events, read_times, says_vital_status, stated_values
from catcore.data.phenotypes.names import (
    DEATHS,
    LAST_CONTACT,
    OVERALL,
    UNNAMED,
    follows_event,
    is_standard,
    mentions_survival,
    parse_name,
    words,
)
from catcore.errors import CatcoreError

MIN_EVENTS = 5
_SET_IT = "name the pair in the `survival` setting"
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


class Endpoints(NamedTuple):
    """`reasons` says for each survival column why it is no ordinary phenotype."""

    tested: list[Endpoint]
    reasons: dict[str, str]
    warnings: list[str]


class _Recipe(NamedTuple):
    """The columns that make an endpoint."""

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


class _Checked(NamedTuple):
    """An endpoint, or the `fault` that keeps it from being tested."""

    endpoint: Endpoint | None
    fault: str
    warnings: list[str]


class _ClinicalTable:
    """A row for each sample, followed by the rows of the samples that have several."""

    def __init__(self, table: pd.DataFrame, visits: pd.DataFrame | None) -> None:
        table = table.reset_index(drop=True)
        self.rows = table if visits is None or visits.empty else pd.concat([table.astype(object), visits])
        self.n_samples, self.sample = len(table), self.rows.index.to_numpy()
        self.names = {name: parse_name(name) for name in table}
        for name, parsed in self.names.items():
            if (
                not parsed.role
            ):  # A bare `OS` is the event in TCGA-CDR, and `_OS` the time in Xena's older files.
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


def find_endpoints(
    table: pd.DataFrame, named: Mapping[str, Mapping[str, Any]], visits: pd.DataFrame | None = None
) -> Endpoints:
    """`named` is the `survival` setting. `visits` has further rows of some samples, by their places."""
    clinical = _ClinicalTable(table, visits)
    recipes = [_configured(clinical, name, setting) for name, setting in named.items()]
    taken = {column for recipe in recipes for column in recipe.columns}
    recipes += [recipe for recipe in _recognised(clinical) if taken.isdisjoint(recipe.columns)]

    tested: list[Endpoint] = []
    reasons: dict[str, str] = {}
    warnings: list[str] = []
    faults: dict[str, str] = {}
    for place, recipe in enumerate(recipes):
        own = _own_rows(clinical, recipe.name) if place < len(named) else clinical
        endpoint, fault, doubts = _build(own, recipe)
        twin = endpoint and next((other for other in tested if _is_repeat(endpoint, other)), None)
        if endpoint is None:
            reason = f"survival, not tested: {fault}"
            faults.setdefault(recipe.name, fault)
        elif twin and place >= len(named):
            reason = f"survival, which repeats the endpoint {twin.name}"
        elif endpoint.n_events < MIN_EVENTS:
            reason = f"survival, with fewer than {MIN_EVENTS} events"
            warnings += doubts
        else:
            tested.append(endpoint)
            warnings += doubts
            continue
        reasons = dict.fromkeys(recipe.columns, reason) | reasons
    for endpoint in reversed(tested):
        reasons |= dict.fromkeys(endpoint.columns, f"survival, tested as the endpoint {endpoint.name}")
        if endpoint.name not in named:
            faults.pop(endpoint.name, None)
    warnings += [f"The endpoint {name} is not tested: {fault}." for name, fault in faults.items()]
    lone = {name: _why_lone(clinical, name, tested) for name in clinical.names if name not in reasons}
    return Endpoints(tested, reasons | {name: why for name, why in lone.items() if why}, warnings)


def _configured(table: _ClinicalTable, name: str, setting: Mapping[str, Any]) -> _Recipe:
    for role in ("time", "event"):
        if setting[role] not in table.names:
            fix = did_you_mean(setting[role], table.names) if table.names else "Set `phenotypes`."
            raise CatcoreError(
                f"survival.{name}.{role}: the phenotypes have no column '{setting[role]}'. {fix}"
            )
    time, event, values = setting["time"], setting["event"], setting.get("event_values") or []
    if read_times(table.rows[time]) is None:
        raise CatcoreError(
            f"survival.{name}.time: column '{time}' does not hold numbers. Name a column of "
            "times to the event or to the last contact, in one unit."
        )
    events = read_events(event, table.rows[event], values)
    if events is None or (values and not (events == 1).any()):
        held = ", ".join(stated_values(table.rows[event])[:6])
        raise CatcoreError(
            f"survival.{name}.event: column '{event}' holds {held}. "
            f"Set survival.{name}.event_values to those of them that mean that the event came"
            + (" (in CDISC's CNSR, that is 0)." if table.names[event].role == "censor" else ".")
        )
    return _Recipe(name, [time], [time], [event], values)


def _own_rows(table: _ClinicalTable, name: str) -> _ClinicalTable:
    """A trial's table may have a row for each of a patient's endpoints, which are no visits."""
    if "PARAMCD" not in table.names or table.rows["PARAMCD"].nunique() < 2:
        return table
    own = table.rows[table.rows["PARAMCD"] == name]
    if own.empty:
        held = examples(table.rows["PARAMCD"].dropna().unique())
        raise CatcoreError(f"survival.{name}: the column PARAMCD has rows for {held}. Use one as the name.")
    return _ClinicalTable(own.iloc[:0].reindex(range(table.n_samples)), own)


def _recognised(table: _ClinicalTable) -> list[_Recipe]:
    """A time that names its endpoint is surest. One of mere follow-up may stop short of a known death."""
    pairs = list(_paired(table))
    vague = [recipe for recipe in pairs if table.names[recipe.event_times[0]].endpoint == UNNAMED]
    named = [recipe for recipe in pairs if recipe not in vague]
    vital = [name for name in table.vital if read_events(name, table.rows[name]) is not None] or table.vital[
        :1
    ]
    if (
        vital
        and table.days_of_death
        and (contacts := table.in_unit_of(table.days_of_death[0], table.contacts))
    ):
        # The GDC gives the dead their days to death, and the living their days to each follow-up.
        deaths = table.in_unit_of(contacts[0], table.days_of_death)
        by_death = [recipe for recipe in named if recipe.event_times[0] in deaths]
        named = [recipe for recipe in named if recipe not in by_death]
        return [*named, _Recipe(OVERALL, deaths, contacts, vital), *by_death, *vague]
    if vital and table.contacts and not table.days_of_death and not pairs:
        contacts = table.in_unit_of(table.contacts[0], table.contacts)
        return [_Recipe(OVERALL, contacts, contacts, vital)]
    return [*named, *vague]


def _paired(table: _ClinicalTable) -> Iterator[_Recipe]:
    """Each time with the first event column of its endpoint that makes a sound one."""
    events: dict[str, list[str]] = {}
    # Vital status comes last: it may be of another date.
    for name, parsed in sorted(table.names.items(), key=lambda item: "vital" in words(item[0])):
        if parsed.role != "time":
            events.setdefault(parsed.endpoint, []).append(name)
    for time in table.times:
        parsed = table.names[time]
        if not (parsed.certain or "time" in words(time).split()):
            continue
        own, contacts = events.get(parsed.endpoint, []), []
        if parsed.endpoint == UNNAMED:
            own, contacts = own + events.get(OVERALL, []), table.in_unit_of(time, table.contacts)
        recipes = [_Recipe(table.names[name].endpoint, [time], [time], [name], (), contacts) for name in own]
        if parsed.endpoint in (UNNAMED, OVERALL):
            recipes += [_Recipe(OVERALL, [time], [time], [name], (), contacts) for name in table.vital]
        built = [(recipe, _build(table, recipe).endpoint) for recipe in recipes]
        sound = [recipe for recipe, one in built if one and (is_standard(one.name) or 0 in one.event)]
        # Days to surgery are no endpoint, and `status` beside `time` may be case or control.
        meant = [recipe for recipe in recipes if parsed.certain and _is_survival(table, recipe)]
        yield from (sound or meant)[:1]


def _is_survival(table: _ClinicalTable, recipe: _Recipe) -> bool:
    (event,) = recipe.events
    values, readable = stated_values(table.rows[event]), read_events(event, table.rows[event]) is not None
    coded = 1 < len(values) <= 4 and all(value in FLAGS or value.isdecimal() for value in values)
    if is_standard(recipe.name):
        return bool(values) and (readable or coded or table.names[event].certain)
    return coded and not readable


def _build(table: _ClinicalTable, recipe: _Recipe) -> _Checked:
    """Of a patient's rows, any event and the latest time; but an event that can recur has its first."""
    events = [read_events(name, table.rows[name], recipe.event_values) for name in recipe.events]
    if any(event is None for event in events):
        name = recipe.events[0]
        held = f"{quoted(name)} ({examples(stated_values(table.rows[name]))})"
        return _Checked(
            None, f"which value is the event is unclear in column {held}; {_SET_IT}, with event_values", []
        )
    came = np.fmax.reduce(np.array(events, float))
    read = {name: read_times(table.rows[name]) for name in recipe.columns if name not in recipe.events}
    times = {name: time for name, time in read.items() if time is not None}

    def latest(names: Sequence[str]) -> np.ndarray:
        return table.latest(*(times[name] for name in names))

    event, censored = table.latest(came), latest(recipe.censored_times)
    time = np.where(np.isnan(censored), latest(recipe.last_contacts), censored)
    time = np.where(event == 1, latest(recipe.event_times), time)
    of_death = (
        DEATHS & {recipe.name, table.names[recipe.events[0]].endpoint} or recipe.events[0] in table.vital
    )
    if not of_death:
        first = -table.latest(np.where(came == 1, -times[recipe.event_times[0]], np.nan))
        time = np.where(np.isnan(first), time, first)

    unread = {name: stated_values(table.rows[name][np.isnan(own)]) for name, own in times.items()}
    if fault := _fault(recipe, time, event, unread):
        return _Checked(None, fault, [])
    known, first_column = (time >= 0) & ~np.isnan(event), recipe.columns[0]
    in_days = _IN_DAYS.fullmatch(first_column.strip()) and (time > 365).any()
    unit = table.names[first_column].unit or ("days" if in_days else "")
    endpoint = Endpoint(recipe.name, *np.where(known, [time, event], np.nan), unit, recipe.columns)
    doubts = _contradictions(table, recipe, time, event, came, unread)
    return _Checked(endpoint, "", [f"The endpoint {recipe.name}: {doubt}." for doubt in doubts])


def _fault(recipe: _Recipe, time: np.ndarray, event: np.ndarray, unread: dict[str, list[str]]) -> str:
    """What would leave the endpoint with a biased part of the patients, such as the dead alone."""
    for name, cells in unread.items():
        if numbers := [cell for cell in cells if is_number(cell)]:
            return f"{examples(numbers)} in {quoted(name)} is in doubt; set formats.phenotypes.decimal"
    for code, who, columns in ((0, "without", recipe.censored_times), (1, "with", recipe.event_times)):
        lacking, total = int((~(time[event == code] > 0)).sum()), int((event == code).sum())
        if 2 * lacking > total:
            fix = "; for the GDC, add its follow_up.tsv to `phenotypes`" * ("follow" in words(columns[0]))
            share = f"{lacking:,} of the {total:,} patients {who} the event"
            return f"{share} have no time in {examples(columns)}{fix}"
    if not (event == 0).any() and (blank := int((np.isnan(event) & (time > 0)).sum())) >= MIN_EVENTS:
        return f"no patient is censored, and {blank:,} have a time and nothing in {examples(recipe.events)}"
    return ""


def _contradictions(
    table: _ClinicalTable,
    recipe: _Recipe,
    time: np.ndarray,
    event: np.ndarray,
    came: np.ndarray,
    unread: dict[str, list[str]],
) -> Iterator[str]:
    """`time` and `event` have a value for each sample, and `came` is the event of each row."""
    if negative := int((time < 0).sum()):
        columns = examples(dict.fromkeys([*recipe.event_times, *recipe.censored_times]))
        yield f"left out {counted(negative, 'patient')} with a negative time in {columns}"
    for name, cells in unread.items():
        if cells:
            yield f"{examples(cells)} in column {quoted(name)} is no time, and counts as missing"
    values = stated_values(table.rows[recipe.events[0]])
    if absent := [
        value for value in recipe.event_values if not any(is_value(text, value) for text in values)
    ]:
        censored = [
            text for text in values if not any(is_value(text, value) for value in recipe.event_values)
        ]
        yield (
            f"event_values has {unmatched(list(map(str, absent)), values)}, which column "
            f"{quoted(recipe.events[0])} never holds. So {examples(censored)} count as censored"
        )
    if recipe.name != OVERALL:
        return
    for name in table.days_of_death:
        died = table.latest(table.times[name])
        if dated := int(((event == 0) & (died > 0) & (died != time)).sum()):
            yield (
                f"{counted(dated, 'patient')} alive by {examples(recipe.events)} also have a day of death in "
                f"{quoted(name)}. They count as alive: correct one of the two columns"
            )
    if (
        own := table.times.get(recipe.censored_times[0])
    ) is not None and recipe.event_times == recipe.censored_times:
        seen_alive, died = (table.latest(np.where(came == code, own, np.nan)) for code in (0, 1))
        if revived := int((seen_alive > died).sum()):
            column = quoted(recipe.events[0])
            yield f"{column} has {counted(revived, 'patient')} alive after their death. They count as dead"


def _is_repeat(one: Endpoint, other: Endpoint) -> bool:
    same = np.array_equal([one.time, one.event], [other.time, other.event], equal_nan=True)
    return same or one.name == other.name


def _why_lone(table: _ClinicalTable, name: str, tested: list[Endpoint]) -> str | None:
    """For a column that is in no endpoint. None for an ordinary phenotype."""
    parsed = table.names[name]
    if follows_event(name):
        return "survival, known only after the event"
    if parsed.certain and any(endpoint.name == parsed.endpoint for endpoint in tested):
        return f"survival, which repeats the endpoint {parsed.endpoint}"
    if not (parsed.certain or name in table.vital or mentions_survival(name)):
        return None
    if parsed.role == "time":
        return f"a time with no event column; to test it, {_SET_IT}"
    return f"a survival event with no time column; to test it, {_SET_IT}"
