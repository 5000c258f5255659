"""Finds the survival columns of a table: those that the settings name, and those that its names show."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from catcore.base.text import did_you_mean, examples
from catcore.data.inputs.text.numbers import FLAGS
from catcore.data.phenotypes.endpoints import (
    MIN_EVENTS,
    SET_IT,
    ClinicalTable,
    Definition,
    Endpoint,
    build_endpoint,
)
from catcore.data.phenotypes.events import read_events, read_times, stated_values
from catcore.data.phenotypes.names import (
    OVERALL,
    UNNAMED,
    follows_event,
    is_standard,
    mentions_survival,
    words,
)
from catcore.errors import CatcoreError


class Endpoints(NamedTuple):
    """`reasons` says for each survival column why it is no ordinary phenotype."""

    tested: list[Endpoint]
    reasons: dict[str, str]
    warnings: list[str]


def find_endpoints(
    table: pd.DataFrame, named: Mapping[str, Mapping[str, Any]], visits: pd.DataFrame | None = None
) -> Endpoints:
    """`named` is the `survival` setting. `visits` has further rows of some samples, by their places."""
    clinical = ClinicalTable(table, visits)
    definitions = [_configured(clinical, name, setting) for name, setting in named.items()]
    taken = {column for definition in definitions for column in definition.columns}
    definitions += [
        definition for definition in _recognised(clinical) if taken.isdisjoint(definition.columns)
    ]

    tested: list[Endpoint] = []
    reasons: dict[str, str] = {}
    warnings: list[str] = []
    faults: dict[str, str] = {}
    for place, definition in enumerate(definitions):
        own = _own_rows(clinical, definition.name) if place < len(named) else clinical
        endpoint, fault, doubts = build_endpoint(own, definition)
        twin = endpoint and next((other for other in tested if _is_repeat(endpoint, other)), None)
        if endpoint is None:
            reason = f"survival, not tested: {fault}"
            faults.setdefault(definition.name, fault)
        elif twin and place >= len(named):
            reason = f"survival, which repeats the endpoint {twin.name}"
        elif endpoint.n_events < MIN_EVENTS:
            reason = f"survival, with fewer than {MIN_EVENTS} events"
            warnings += doubts
        else:
            tested.append(endpoint)
            warnings += doubts
            continue
        reasons = dict.fromkeys(definition.columns, reason) | reasons
    for endpoint in reversed(tested):
        reasons |= dict.fromkeys(endpoint.columns, f"survival, tested as the endpoint {endpoint.name}")
        if endpoint.name not in named:
            faults.pop(endpoint.name, None)
    warnings += [f"The endpoint {name} is not tested: {fault}." for name, fault in faults.items()]
    lone = {name: _why_lone(clinical, name, tested) for name in clinical.names if name not in reasons}
    return Endpoints(tested, reasons | {name: why for name, why in lone.items() if why}, warnings)


def _configured(table: ClinicalTable, name: str, setting: Mapping[str, Any]) -> Definition:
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
    return Definition(name, [time], [time], [event], values)


def _own_rows(table: ClinicalTable, name: str) -> ClinicalTable:
    """A trial's table may have a row for each of a patient's endpoints, which are no visits."""
    if "PARAMCD" not in table.names or table.rows["PARAMCD"].nunique() < 2:
        return table
    own = table.rows[table.rows["PARAMCD"] == name]
    if own.empty:
        held = examples(table.rows["PARAMCD"].dropna().unique())
        raise CatcoreError(f"survival.{name}: the column PARAMCD has rows for {held}. Use one as the name.")
    return ClinicalTable(own.iloc[:0].reindex(range(table.n_samples)), own)


def _recognised(table: ClinicalTable) -> list[Definition]:
    """A time that names its endpoint is surest. One of mere follow-up may stop short of a known death."""
    pairs = list(_paired(table))
    vague = [definition for definition in pairs if table.names[definition.event_times[0]].endpoint == UNNAMED]
    named = [definition for definition in pairs if definition not in vague]
    vital = table.vital or [name for name, own in table.names.items() if own[:2] == (OVERALL, "event")]
    vital = [name for name in vital if read_events(name, table.rows[name]) is not None] or vital[:1]
    contacts = table.in_unit_of(table.days_of_death[0], table.contacts) if table.days_of_death else []
    if vital and contacts:
        # The GDC gives the dead their days to death, and the living their days to each follow-up.
        deaths = table.in_unit_of(contacts[0], table.days_of_death)
        by_death = [definition for definition in named if definition.event_times[0] in deaths]
        named = [definition for definition in named if definition not in by_death]
        return [*named, Definition(OVERALL, deaths, contacts, vital), *by_death, *vague]
    if vital and table.contacts and not table.days_of_death and not pairs:
        contacts = table.in_unit_of(table.contacts[0], table.contacts)
        return [Definition(OVERALL, contacts, contacts, vital)]
    return [*named, *vague]


def _paired(table: ClinicalTable) -> Iterator[Definition]:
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
        definitions = [
            Definition(table.names[name].endpoint, [time], [time], [name], (), contacts) for name in own
        ]
        if parsed.endpoint in (UNNAMED, OVERALL):
            definitions += [Definition(OVERALL, [time], [time], [name], (), contacts) for name in table.vital]
        built = [(definition, build_endpoint(table, definition).endpoint) for definition in definitions]
        sound = [definition for definition, one in built if one and (is_standard(one.name) or 0 in one.event)]
        # Days to surgery are no endpoint, and `status` beside `time` may be case or control.
        meant = [
            definition for definition in definitions if parsed.certain and _is_survival(table, definition)
        ]
        yield from (sound or meant)[:1]


def _is_survival(table: ClinicalTable, definition: Definition) -> bool:
    (event,) = definition.events
    values, readable = stated_values(table.rows[event]), read_events(event, table.rows[event]) is not None
    coded = 1 < len(values) <= 4 and all(value in FLAGS or value.isdecimal() for value in values)
    if is_standard(definition.name):
        return bool(values) and (readable or coded or table.names[event].certain)
    return coded and not readable


def _is_repeat(one: Endpoint, other: Endpoint) -> bool:
    same = np.array_equal([one.time, one.event], [other.time, other.event], equal_nan=True)
    return same or one.name == other.name


def _why_lone(table: ClinicalTable, name: str, tested: list[Endpoint]) -> str | None:
    """For a column that is in no endpoint. None for an ordinary phenotype."""
    parsed = table.names[name]
    if follows_event(name):
        return "survival, known only after the event"
    if parsed.certain and any(endpoint.name == parsed.endpoint for endpoint in tested):
        return f"survival, which repeats the endpoint {parsed.endpoint}"
    if not (parsed.certain or name in table.vital or mentions_survival(name)):
        return None
    if parsed.role == "time":
        return f"a time with no event column; to test it, {SET_IT}"
    return f"a survival event with no time column; to test it, {SET_IT}"
