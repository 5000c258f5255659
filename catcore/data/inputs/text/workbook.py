"""An xlsx sheet as tab-separated text, so that it passes through the same readers as any table."""

import datetime
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

from catcore.base.text import examples, quoted
from catcore.data.inputs.source import Source

ROWS_PER_CHUNK = 500
# openpyxl holds all of a workbook's distinct strings in memory.
MAX_STRINGS_BYTES = 256 << 20


def workbook_chunks(source: Source) -> Iterator[bytes]:
    """One line for each row of the sheet, so that line numbers are row numbers."""
    import openpyxl

    source.recognise("xlsx")
    with zipfile.ZipFile(source.path) as archive:
        if any("sharedStrings" in m.filename and m.file_size > MAX_STRINGS_BYTES for m in archive.infolist()):
            raise source.error(
                f"The workbook has over {MAX_STRINGS_BYTES >> 20} MB of text.", "Save it as CSV."
            )
    try:
        with source.path.open("rb") as stream:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            rows = _choose_sheet(source, book).iter_rows(values_only=True)
            width = 0
            while batch := list(islice(rows, ROWS_PER_CHUNK)):
                # A sheet does not store the empty cells at the end of a row.
                width = max(width, *map(len, batch))
                lines = ("\t".join([*map(_cell_text, row), *[""] * (width - len(row))]) for row in batch)
                yield "".join(f"{line}\n" for line in lines).encode()
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, SyntaxError, OSError) as error:
        raise source.error(f"The workbook is damaged ({error}).", "Save it again, or as CSV.") from None


def _choose_sheet(source: Source, book: Any) -> Any:
    sheets = book.worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the table short.
    wanted = source.settings.get("sheet")
    if wanted is not None:
        named = [sheet for sheet in sheets if sheet.title.lower() == str(wanted).lower()]
        numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(wanted)]
        if not named + numbered:
            fix = f"Set {source.setting('sheet')} to one of {examples(book.sheetnames, 20)}."
            raise source.error(f"There is no sheet {quoted(wanted)}.", fix)
        return (named + numbered)[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = [sheet for sheet in visible if _holds_table(sheet)] or visible[:1]
    if len(visible) > 1:
        tell = source.warn if len(tables) > 1 else source.note
        tell(
            f"read sheet {quoted(tables[0].title)} of {examples(book.sheetnames)}; "
            f"{source.setting('sheet')} chooses another."
        )
    return tables[0]


def _holds_table(sheet: Any) -> bool:
    """False for an empty sheet or a page of notes."""
    rows = islice(sheet.iter_rows(values_only=True), 50)
    return sum(sum(cell is not None for cell in row) > 1 for row in rows) > 1


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(days=1)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    text = re.sub(r"[\t\r\n]+", " ", str(value))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
