"""Writes a table as tab-separated text that a spreadsheet leaves as it is."""

import codecs
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from catcore.base.atomic import atomic_path

_ROWS_AT_ONCE = 10_000

_MONTH = "jan|feb|mar|march|apr|april|may|jun|june|jul|july|aug|sep|sept|oct|nov|dec"
# What a spreadsheet would not leave alone: a formula, a date (SEPT2, 2-Sep, 1/2), or a number that it
# would rewrite (2310009E13, 007).
_NOT_KEPT_AS_TEXT = re.compile(
    rf"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]"
    rf"|(({_MONTH})-?\d{{1,2}}|\d{{1,2}}[-/](\d{{1,2}}|{_MONTH})|\d+e[+-]?\d+|0\d+|\d{{12,}})$",
    re.IGNORECASE,
)


def write_tsv(path: Path, pieces: Iterable[pd.DataFrame]) -> None:
    """The first piece gives the header, and may have no rows."""
    plain = True
    with atomic_path(path) as partial, tempfile.TemporaryFile(dir=path.parent) as body:
        for lines in _lines(pieces):
            plain = plain and lines.isascii()
            body.write(lines.encode())
        body.seek(0)
        with partial.open("wb") as file:
            # Excel reads UTF-8 only after a byte-order mark, which trips some other readers.
            file.write(b"" if plain else codecs.BOM_UTF8)
            shutil.copyfileobj(body, file)


def _lines(pieces: Iterable[pd.DataFrame]) -> Iterator[str]:
    for number, table in enumerate(pieces):
        if number == 0:
            yield "\t".join(table.columns) + "\n"
        for start in range(0, len(table), _ROWS_AT_ONCE):
            columns = [_cells(column) for _, column in table.iloc[start : start + _ROWS_AT_ONCE].items()]
            yield "".join("\t".join(row) + "\n" for row in zip(*columns, strict=True))


def _cells(column: pd.Series) -> np.ndarray:
    codes, values = pd.factorize(column)
    if pd.api.types.is_float_dtype(column):
        cells = [f"{value:.6g}" for value in values.tolist()]
    elif pd.api.types.is_integer_dtype(column) or pd.api.types.is_bool_dtype(column):
        cells = [str(value) for value in values.tolist()]
    else:
        cells = [as_text(value) for value in values.tolist()]
    # A missing value has the code -1, and so takes the last cell.
    return np.array([*cells, ""], dtype=object)[codes]


def as_text(name: str) -> str:
    """A cell that a spreadsheet shows as text and cannot split, whichever separators it is set to."""
    if _NOT_KEPT_AS_TEXT.match(name):
        name = "'" + name
    if re.search(r'[\t\r\n",;]', name):
        name = '"' + name.replace('"', '""') + '"'
    return name
