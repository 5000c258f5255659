"""Any text file as blocks of whole lines, in UTF-8 with plain line feeds."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from catcore.base.text import quoted
from catcore.data.inputs.source import SizeLimit, Source
from catcore.data.inputs.text.container import is_workbook, raw_chunks, refuse_other_formats, refuse_web_page
from catcore.data.inputs.text.workbook import workbook_chunks

# One sample's row of all 937,000 EPIC v2 probes, at full precision, is 19 MB.
MAX_LINE_BYTES = 128 << 20
# Blank and comment lines, where they make up most of a stretch. A spreadsheet may end in a million.
MAX_SKIPPED_LINES, MAX_SKIPPED_BYTES = 2_000_000, 256 << 20

_BLANK_OR_COMMENT = re.compile(rb"""[ "]*+[#!]|// |```|[^0-9A-Za-z\n]*+\n""")
_PROBED_PLACES = 15
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Block(NamedTuple):
    """Whole lines, each with its line feed."""

    first_line: int
    line_count: int
    data: bytes

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.data.decode().split("\n")[:-1], self.first_line)


def read_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Each line with its number, from 1."""
    return chain.from_iterable(block.lines() for block in read_blocks(source))


def read_blocks(source: Source, first_line: int = 1) -> Iterator[Block]:
    """The file from `first_line` on."""
    line, pending, pending_bytes = 1, list[bytes | memoryview](), 0
    skipped_lines = skipped_bytes = 0
    limit = SizeLimit(source)
    for chunk in chain(_with_line_feeds(_text_chunks(source)), [b""]):
        if not chunk:
            chunk = b"\n" if pending_bytes else b""
        end = chunk.rfind(b"\n") + 1
        if pending_bytes + (chunk.find(b"\n") if end else len(chunk)) > MAX_LINE_BYTES:
            cause = f"The line is longer than the limit of {MAX_LINE_BYTES >> 20} MB."
            raise source.error(cause, "Check that this is a table with one row a line.", line)
        if not end:
            pending.append(chunk)
            pending_bytes += len(chunk)
            continue
        data = _as_utf8(source, b"".join([*pending, memoryview(chunk)[:end]]), line)
        pending, pending_bytes = [chunk[end:]], len(chunk) - end
        count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        if _is_mostly_skipped(data):
            skipped_lines, skipped_bytes = skipped_lines + count, skipped_bytes + len(data)
            if skipped_lines > MAX_SKIPPED_LINES or skipped_bytes > MAX_SKIPPED_BYTES:
                raise source.error(
                    f"The file has more blank or comment lines than the limit of {MAX_SKIPPED_LINES:,}, "
                    f"or {MAX_SKIPPED_BYTES >> 20} MB.",
                    "Remove them, or check that this is the right file.",
                    line,
                )
        limit.add(len(data), items=count, what="Its text")
        if line + count > first_line:
            skipped = max(0, first_line - line)
            yield Block(line + skipped, count - skipped, data.split(b"\n", skipped)[-1] if skipped else data)
        line += count


def _is_mostly_skipped(data: bytes) -> bool:
    """Judged at a few even places, so that a table costs nothing and a double-spaced one is not counted."""
    places = np.linspace(0, len(data) - 1, _PROBED_PLACES, dtype=int).tolist()
    skipped = sum(
        _BLANK_OR_COMMENT.match(data, data.rfind(b"\n", 0, place) + 1) is not None for place in places
    )
    return 2 * skipped > len(places)


def _text_chunks(source: Source) -> Iterator[bytes]:
    """Chunks in an encoding in which a byte 10 is a line feed."""
    if is_workbook(source):
        yield from workbook_chunks(source)
        return
    chunks = raw_chunks(source)
    first = next(chunks, b"")
    refuse_other_formats(source, first)
    encoding = source.settings.get("encoding") or _wide_encoding(first)
    chunks = chain([first], chunks)
    if encoding:
        source.recognise(encoding.upper())
        chunks = _transcoded(source, chunks, encoding)
    first = next(chunks).removeprefix(codecs.BOM_UTF8)
    refuse_web_page(source, first)
    yield first
    yield from chunks


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero beside each ASCII letter.
    even, odd = start[0:400:2], start[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _transcoded(source: Source, chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    fix = f"Set {source.setting('encoding')} to the file's encoding, or save it as UTF-8."
    try:
        "".encode(encoding)
        decoder = codecs.getincrementaldecoder(encoding)()
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except LookupError:
        raise source.error(f"{quoted(encoding)} is not a known encoding.", fix) from None
    except UnicodeError as error:
        raise source.error(f"The text is cut short or is not {encoding} ({error}).", fix) from None


def _with_line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Turn Windows and old Mac line ends into line feeds. Yields no empty chunk."""
    after_return = False
    for chunk in filter(None, chunks):
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if chunk:
            yield chunk


def _as_utf8(source: Source, data: bytes, first_line: int) -> bytes:
    if (zero := data.find(0)) >= 0:
        line = first_line + data.count(b"\n", 0, zero)
        raise source.error("This is binary data, not text.", "Give a TSV, CSV, xlsx or Parquet file.", line)
    if data.isascii():
        return data
    text = data.decode(errors="surrogateescape")
    if _NOT_UTF8.search(text):
        source.recognise("Latin-1")
        # Western text has accents one or two at a time; longer runs point to another script's code page.
        tell = source.warn if re.search(f"{_NOT_UTF8.pattern}{{3}}", text) else source.note
        tell(f"not UTF-8, so read as Latin-1 (Windows-1252); {source.setting('encoding')} sets another.")
        text = _NOT_UTF8.sub(_from_latin, text)
    # macOS writes an accent as a character of its own.
    return unicodedata.normalize("NFC", text).encode()


def _from_latin(match: re.Match[str]) -> str:
    byte = match[0].encode(errors="surrogateescape")
    return byte.decode("cp1252", errors="ignore") or byte.decode("latin-1")
