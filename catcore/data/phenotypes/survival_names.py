"""Reads a column's name as an endpoint and a role: `OS_MONTHS` is the time of `OS`, in months."""

import re
from typing import NamedTuple

from catcore.data.phenotypes.names import words

OVERALL = "OS"
UNNAMED = "survival"

_UNITS = {"days": "days?", "weeks": "weeks?", "months": "months?|mos?", "years": "years?|yrs?"}
_TIME_WORD = re.compile("|".join(["time", "duration", *_UNITS.values()]))
_EVENT_WORD = re.compile("status|event|ind|indicator|censor(ed|ing)?|cens|cnsr")
_FILLERS = {"to", "in", "of", "until"}
_JOINED = re.compile(r"\b(os|dss|dfs|pfs|rfs|efs|dfi|pfi|fu|surv)(time|stat(?:us)?|event|months|days)\b")

_ENDPOINTS = {
    OVERALL: "os|overall( survival)?|vital|death|dead|deceased",
    "DSS": "dss|(disease|cancer) specific( survival)?",
    "DFS": "dfs|disease free( survival)?",
    "PFS": "pfs|progress(ion)? free( survival)?",
    "RFS": "rfs|(relapse|recurrence) free( survival)?",
    "EFS": "efs|(event )?free survival",
    "DFI": "dfi|disease free interval",
    "PFI": "pfi|progression free interval",
    **{name: name.lower() for name in ("DMFS", "DRFS", "MFS", "BCSS", "CSS", "TTP")},
    UNNAMED: "surv(ival)?|fu|follow ?up",
}
# Also ordinary yes-or-no phenotypes, so they count as survival only beside a time.
_OUTCOMES = re.compile("relapse|recurrence|progression|metastasis")
LAST_CONTACT = re.compile("last (follow ?up|contact|known alive)|^days to follow ?up$")
_AFTERMATH = re.compile("cause of death|death (reason|cause)|age at death")


class Reading(NamedTuple):
    """`role` is "time", "event", "censor" (an event column of unknown sense) or "" for the bare endpoint."""

    endpoint: str
    role: str
    unit: str
    # Whether the name alone shows that this is survival. `smoking_years` has an endpoint and a role too.
    certain: bool


def read_name(name: str) -> Reading:
    said = _JOINED.sub(r"\1 \2", words(name)).replace("stat ", "status ")
    parts = ["status" if part == "stat" else part for part in said.split()]
    timed = [part for part in parts if _TIME_WORD.fullmatch(part)]
    marks = [part for part in parts if _EVENT_WORD.fullmatch(part)]
    stem = " ".join(part for part in parts if part not in {*timed, *marks, *_FILLERS})
    unit = next((unit for unit, form in _UNITS.items() if any(re.fullmatch(form, t) for t in timed)), "")
    if timed:
        role = "time"
    elif any(mark.startswith(("cens", "cnsr")) for mark in marks):
        role = "censor"
    else:
        role = "event" if (marks and not said.startswith("event free survival")) or "status" in marks else ""

    known = next((endpoint for endpoint, form in _ENDPOINTS.items() if re.fullmatch(form, stem)), None)
    if known:
        return Reading(known, role, unit, True)
    if not stem:
        return Reading(UNNAMED, role, unit, "time" in timed or "event" in marks or role == "censor")
    # TCGA counts days from diagnosis to many things. Only those to birth, an age, are never censored.
    counted = bool(timed) and "to" in parts and "birth" not in parts
    outcome = bool(timed) and bool(_OUTCOMES.search(stem) or LAST_CONTACT.search(stem) or "survival" in stem)
    return Reading(stem, role, unit, counted or outcome or "vital status" in said)


def is_standard(endpoint: str) -> bool:
    return endpoint in _ENDPOINTS


def follows_death(name: str) -> bool:
    """Whether the column has a value only once the event has come."""
    return bool(_AFTERMATH.search(words(name)))
