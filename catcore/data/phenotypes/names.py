"""Columns that record how and when a sample was handled, and say nothing of the patient."""

import re

import pandas as pd

from catcore.data.phenotypes.values import holds_numbers

# The GDC, Xena's copy of it and Firehose put the name of a column's table before or after its own.
_TABLES = "demographic|diagnoses|follow_ups|exposures|cases|samples|patient|admin"
_TABLE_NAME = re.compile(rf"^(({_TABLES})\.(\d+\.)?)+(?!id$)|(\.({_TABLES}))+$")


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
    "^(longest|intermediate|shortest) dimension$|(os|rfs|event) unit$"
)
_DATE = _phrases("date|datetime|timestamp|dob|(day|month|year) of")
_DATE_TEXT = r"\d{4}-\d\d-\d\d([T ].*)?|\d\d?([/.-])(\d\d?|[A-Za-z]{3})\2(\d\d|\d{4})"


def words(name: str) -> str:
    """`demographic.days_to_death` and `DaysToDeath` both become `days to death`."""
    own = _TABLE_NAME.sub("", name.strip())
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", own).lower()))


def is_batch(name: str) -> bool:
    return bool(_BATCH.search(words(name)))


def is_bookkeeping(name: str) -> bool:
    return is_batch(name) or bool(_BOOKKEEPING.search(words(name)))


def is_date(name: str, column: pd.Series) -> bool:
    said, present = words(name), column.dropna()
    if present.empty or "age" in said.split():
        return False
    if _DATE.search(said) or pd.api.types.is_datetime64_any_dtype(column):
        return True
    if holds_numbers(column):
        return "year" in said.split() and bool(present.between(1850, 2200).all())
    return bool(present.astype(str).str.fullmatch(_DATE_TEXT).mean() > 0.8)
