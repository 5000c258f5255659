"""What a column's name says: that it is bookkeeping, a batch, a date, or part of a survival endpoint."""

import re
from typing import NamedTuple

import pandas as pd

from catcore.stats.variable import holds_numbers

# The GDC, Xena's copy of it and Firehose put the name of a column's table before or after its own.
_TABLES = "demographic|diagnoses|follow_ups|exposures|cases|samples|patient|admin"
_TABLE_NAME = re.compile(rf"^(({_TABLES})\.(\d+\.)?)+(?!id$)|(\.({_TABLES}))+$")
# GEOquery appends the channel, and the ICGC puts `donor` first.
_AFFIXES = re.compile(r"[:._ ]ch1$|^donor_(?!id$)")
_EXPLANATION = re.compile(r" ?\([^)]*(?:[=:;]|\w+ \w+ \w+)[^)]*\)")

OVERALL = "OS"
UNNAMED = "survival"
DEATHS = {OVERALL, UNNAMED, "DSS", "CSS", "BCSS"}  # the endpoints whose event comes only once

_UNITS = {"days": "days?", "weeks": "weeks?", "months": "months?|mos?", "years": "years?|yrs?"}
_TIME_WORD = re.compile("|".join(["time", "duration", "delay", *_UNITS.values()]))
_EVENT_WORD = re.compile("status|event|ind|indicator|censor(ed|ing)?|cens|cnsr")
_FILLERS = {"to", "in", "of", "until"}
_JOINED = re.compile(r"\b(os|dss|dfs|pfs|rfs|efs|dfi|pfi|fu|surv)(time|stat(?:us)?|event|months|days)\b")
_LETTER = re.compile(r"^([te]) (?=(?:os|dss|dfs|pfs|rfs|dmfs|tdm)$)")  # t.rfs and e.rfs

_ENDPOINTS = {
    OVERALL: "os|overall( survival( follow ?up)?)?|vital|death|dead|deceased|died|"
    "(is )?(alive|living)|survived",
    "DSS": "dss|(disease|cancer) specific( survival)?",
    "DFS": "dfs|disease free( survival)?",
    "PFS": "pfs|progress(ion)? free( survival)?",
    "RFS": "rfs|(relapse|recurrence) free( survival)?",
    "EFS": "efs|(event )?free survival",
    "DFI": "dfi|disease free interval",
    "PFI": "pfi|progression free interval",
    **{name: name.lower() for name in ("DMFS", "DRFS", "MFS", "BCSS", "CSS", "TTP")},
    UNNAMED: "surv(ival)?|fu|(survival )?follow ?up",
}
# Also ordinary yes-or-no phenotypes, so they count as survival only beside a time.
_OUTCOMES = re.compile("relapse|recurrence|progression|metastasis")
LAST_CONTACT = re.compile(r"last (follow ?up|contact|known alive|visit|seen)|^days to (follow ?up|visit)\b")
_AFTERMATH = re.compile(
    r"cause of death|death (reason|cause)|age at (death|last (follow|contact|known))|relapse type|"
    r"\b(day|month|year) of (death|last (follow|contact|known)|follow)"
)
_OF_SURVIVAL = re.compile(
    r"\b(os|dss|dfs|pfs|rfs|dmfs|surv(ival|ived)?|(?<!cell )(?<!programmed )death|censor(ed|ing)?|cnsr)\b"
    r"|last follow ?up|(relapse|recurrence|progression|metastasis) (free )?interval"
)
_YES_NO, _TRUTH = {"yes", "y", "no", "n"}, {"true", "t", "false", "f", "wahr", "falsch", "vrai", "faux"}


def _phrases(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b({pattern})\b")


_BATCH = _phrases(
    "plate|batch (number|code)|tissue source site|^tss$|(sequencing|processing|source) cent(er|re)|"
    "^cent(er|re)( id| code| name)?$|shipment|flow ?cell|lane|sentrix|^slide( id)?$|^chip id$|"
    "(scan|run|processing|sequencing|hybridi[sz]ation|extraction) date"
)
_BOOKKEEPING = _phrases(
    "aliquots?|analytes?|portions?|vial|files?|filename|upload(ed)?|md5(sum)?|url|uuid|barcode|bcr|dcc|"
    "consent|redaction|withdrawn|genomic id|^integration$|^well( id| number| position)?$|^state$|"
    "releas(ed|able)|project code|(pro|retro)spective collection|staging( system)? edition|system version|"
    "tier system|oct embedded|pathology report|form completion|death source|lost( to)? follow ?up|"
    "(initial|current) weight|days to (collection|sample procurement|index)|data (type|format|category)|"
    "^(contact|supplementary|relation)|(extract|label|hyb|scan|growth) protocol|data (processing|row count)|"
    "^(longest|intermediate|shortest) dimension$|(os|rfs|event) unit$"
)
_DATE = _phrases("date|datetime|timestamp|dob|(day|month|year) of")
_ANNOTATIONS = re.compile(r"(^|\.)annotations(\.|$)")  # the GDC's remarks on a case's files
_DATE_TEXT = (
    r"(Public on )?[A-Z][a-z]{2} \d\d \d{4}|"
    r"\d{4}-\d\d-\d\d([T ].*)?|\d\d?([/.-])(\d\d?|[A-Za-z]{3})\2(\d\d|\d{4})"
)


def words(name: str) -> str:
    """`demographic.days_to_death` and `DaysToDeath` both become `days to death`."""
    own = _AFFIXES.sub("", _TABLE_NAME.sub("", name.strip()))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", own).lower()))


def is_batch(name: str) -> bool:
    return bool(_BATCH.search(words(name)))


def is_bookkeeping(name: str) -> bool:
    return is_batch(name) or bool(_BOOKKEEPING.search(words(name)) or _ANNOTATIONS.search(name))


def is_date(name: str, column: pd.Series) -> bool:
    said, present = words(name), column.dropna()
    if present.empty or "age" in said.split():
        return False
    if _DATE.search(said) or pd.api.types.is_datetime64_any_dtype(column):
        return True
    if holds_numbers(column):
        return "year" in said.split() and bool(present.between(1850, 2200).all())
    return bool(present.astype(str).str.fullmatch(_DATE_TEXT).mean() > 0.8)


class SurvivalName(NamedTuple):
    """`role` is "time", "event", "censor" (an event column of unknown sense) or "" for the bare endpoint."""

    endpoint: str
    role: str
    unit: str
    # Whether the name alone shows that this is survival. `smoking_years` has an endpoint and a role too.
    certain: bool


def parse_name(name: str) -> SurvivalName:
    said = _JOINED.sub(r"\1 \2", words(_EXPLANATION.sub("", name))).replace("stat ", "status ")
    said = _LETTER.sub(lambda letter: {"t": "time ", "e": "event "}[letter[1]], said)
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
        return SurvivalName(known, role, unit, True)
    if not stem:
        return SurvivalName(UNNAMED, role, unit, "time" in timed or "event" in marks or role == "censor")
    # TCGA counts days from diagnosis to many things. Only those to birth, an age, are never censored.
    counted = bool(timed) and "to" in parts and "birth" not in parts
    outcome = bool(timed) and bool(_OUTCOMES.search(stem) or LAST_CONTACT.search(stem) or "survival" in stem)
    return SurvivalName(stem, role, unit, counted or outcome or "vital status" in said)


def is_standard(endpoint: str) -> bool:
    return endpoint in _ENDPOINTS


def follows_event(name: str) -> bool:
    """Whether the column has a value only once the event has come, or follow-up has ended."""
    return bool(_AFTERMATH.search(words(name)))


def mentions_survival(name: str) -> bool:
    return bool(_OF_SURVIVAL.search(words(name)))


def open_codes(name: str) -> set[str]:
    """The codes that could mean the event or its absence under this name, as in `disease_free = yes`."""
    parsed, said = parse_name(name), words(_EXPLANATION.sub("", name))
    if parsed.role == "censor":
        return {"0", "1", *_TRUTH, *_YES_NO}
    if re.search(r"\b(event(?! free)|death|dead|deceased|died)\b", said):
        return set()
    if re.search(r"(\bfree|^surv(ival|ived)?|\balive|\bliving)$", said):
        return {"0", "1", *_TRUTH, *_YES_NO}
    if re.search(r"\b(free|survival)\b", said):
        return _TRUTH | _YES_NO
    return _YES_NO if is_standard(parsed.endpoint) else set()


def names_studies(name: str) -> bool:
    """Whether the column may tell apart samples that were collected or measured apart."""
    return is_batch(name) or bool(
        re.search(r"\b(batch|study|cohort|project|data ?set|series|platform)\b", words(name))
    )
