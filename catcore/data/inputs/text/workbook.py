"""An xlsx sheet as tab-separated text, so that it passes through the same readers as any table."""

import datetime
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from catcore.base.text import examples, quoted
from catcore.data.inputs.source import SizeLimit, Source

ROWS_PER_CHUNK = 500
# openpyxl holds all of a workbook's distinct strings in memory.
MAX_STRINGS_BYTES = 256 << 20
# Excel's own limit is 16,384 columns, and other programs write up to column ZZZ.
MAX_ROW_CELLS = 18_278
_CELL_TAG, _ROW_TAG = (re.compile(rb"<(?:\w+:)?%s[\s/>]" % name) for name in (b"c", b"row"))


def workbook_chunks(source: Source) -> Iterator[bytes]:
    """One line for each row of the sheet, so that line numbers are row numbers."""
    import openpyxl

    source.recognise("xlsx")
    try:
        _check_size(source)
        with source.path.open("rb") as stream:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            rows = _choose_sheet(source, book).iter_rows(values_only=True)
            width = 0
            while batch := list(islice(rows, ROWS_PER_CHUNK)):
                # A sheet does not store the empty cells at the end of a row.
                width = max(width, *map(len, batch))
                lines = (
                    "\t".join(
                        [
                            *["" if cell is None else _cell_text(cell) for cell in row],
                            *[""] * (width - len(row)),
                        ]
                    )
                    for row in batch
                )
                yield "".join(f"{line}\n" for line in lines).encode()
    except (
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        ValueError,
        RuntimeError,
        EOFError,
        SyntaxError,
        OSError,
    ) as error:
        raise source.error(f"The workbook is damaged ({error}).", "Save it again, or as CSV.") from None


def _check_size(source: Source) -> None:
    """openpyxl builds a whole row, and most other parts whole, before it gives any of them."""
    limit = SizeLimit(source)
    with zipfile.ZipFile(source.path) as archive:
        for member in archive.infolist():
            limit.add(member.file_size, what="The workbook")
            if "sharedStrings" in member.filename and member.file_size > MAX_STRINGS_BYTES:
                cause = f"The workbook has more text than the limit of {MAX_STRINGS_BYTES >> 20} MB."
                raise source.error(cause, "Save it as CSV.")
            with archive.open(member) as stream:
                _check_tags(source, stream, limit, is_sheet="worksheets" in member.filename)


def _check_tags(source: Source, stream: IO[bytes], limit: SizeLimit, is_sheet: bool) -> None:
    cells, rest = [0], b""
    while chunk := stream.read(1 << 20):
        limit.add(items=chunk.count(b"<"), what="The workbook")
        if is_sheet:
            text = rest + chunk
            # A tag may be cut in two, and then waits for the next chunk.
            cut = end if (end := text.rfind(b"<", -32)) >= 0 else len(text)
            first, *others = (len(_CELL_TAG.findall(row)) for row in _ROW_TAG.split(text[:cut]))
            cells, rest = [cells[-1] + first, *others], text[cut:]
            if max(cells) > MAX_ROW_CELLS:
                cause = f"A row of the workbook has more cells than the limit of {MAX_ROW_CELLS:,}."
                raise source.error(cause, "Check that this is the right file, or save it as CSV.")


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
