"""Opens a file by what its first bytes say, whatever its name."""

import bz2
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from isal import igzip, isal_zlib

from catcore.data.inputs.source import Source

CHUNK_BYTES = 8 << 20
# Recognising a format needs only the top of a file.
_FIRST_CHUNK_BYTES = 256 << 10

_ZIP = b"PK\x03\x04"
_COMPRESSIONS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", igzip.open),
    b"BZh91AY": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
# These formats are read by seeking, which an archive does not allow.
_SEEKING = (b"PAR1", b"ARROW1", b"FEA1", b"\x89HDF")
_AS_TEXT = "Export the table as TSV, CSV or Parquet."
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": ("an old (.xls) or password-protected Excel workbook", "Save it as .xlsx or CSV."),
    b"IDAT": ("an IDAT file of raw intensities", "Compute beta values first, with sesame or minfi."),
    b"%PDF": ("a PDF document", _AS_TEXT),
    b"\x28\xb5\x2f\xfd": ("compressed with zstd", "Unpack it, or compress it with gzip."),
    b"version https://git-lfs": ("a Git LFS pointer, not the data", "Fetch the data with `git lfs pull`."),
}
_WEB_PAGE = re.compile(rb"(?:\xef\xbb\xbf)?\s*<(?:!doctype|!--|\?xml|html|head|body|title|error|h1)", re.I)
_DAMAGE: Any = (
    EOFError,
    OSError,
    zlib.error,
    isal_zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def signature(source: Source) -> bytes:
    try:
        with source.path.open("rb") as stream:
            return stream.read(8)
    except FileNotFoundError:
        fix = "Check the path; a relative one starts from the working directory."
        raise source.error("The file does not exist.", fix) from None
    except IsADirectoryError:
        raise source.error("This is a folder.", f"Give one file for {source.key}.") from None
    except OSError as error:
        raise source.error(
            f"Cannot be read: {error.strerror}.", "Check the path and its permissions."
        ) from None


def unpacked_start(source: Source) -> bytes:
    return next(raw_chunks(source, 64), b"")


def is_workbook(source: Source) -> bool:
    if not signature(source).startswith(_ZIP):
        return False
    try:
        with zipfile.ZipFile(source.path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def is_archive(path: Path) -> bool:
    """Whether the file is of a kind that shows when its end is missing."""
    with path.open("rb") as stream:
        return stream.read(8).startswith((_ZIP, *_COMPRESSIONS))


def raw_chunks(source: Source, first_bytes: int = _FIRST_CHUNK_BYTES) -> Iterator[bytes]:
    """The file's bytes, unpacked, in chunks of bounded size."""
    size = min(first_bytes, CHUNK_BYTES)
    with unpacked(source) as stream:
        while chunk := stream.read(size):
            size = CHUNK_BYTES
            yield chunk


@contextmanager
def unpacked(source: Source) -> Iterator[IO[bytes]]:
    start = signature(source)
    with ExitStack() as stack:
        try:
            yield _open(source, start, stack)
        except _DAMAGE as error:
            kind = f"{source.traits[0]} file" if source.traits else "file"
            cause = f"The {kind} is truncated or damaged ({str(error).rstrip('.')})."
            raise source.error(cause, "Download or copy it again.") from None


def _open(source: Source, start: bytes, stack: ExitStack) -> IO[bytes]:
    for magic, (name, opener) in _COMPRESSIONS.items():
        if start.startswith(magic):
            source.recognise(name)
            return stack.enter_context(opener(source.path, "rb"))
    if start.startswith(_ZIP) and not is_workbook(source):
        source.recognise("zip")
        archive = stack.enter_context(zipfile.ZipFile(source.path))
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        if len(members) != 1:
            raise source.error(f"The zip archive holds {len(members)} files.", "Unpack it and give one.")
        try:
            return stack.enter_context(archive.open(members[0]))
        except RuntimeError:
            cause = "The zip archive is encrypted, or packed by an unusual method."
            raise source.error(cause, "Unpack it first.") from None
    return stack.enter_context(source.path.open("rb"))


def refuse_web_page(source: Source, start: bytes) -> None:
    if _WEB_PAGE.match(start):
        title = re.search(rb"<(?:title|message)>\s*([ -;=-~]{1,80})", start[:20000], re.I)
        titled = f" ({title[1].decode().strip()!r})" if title else ""
        raise source.error(
            f"This is an HTML or XML page{titled}, not a table: most likely a saved error or login page.",
            "Download the data again from its direct link.",
        )


def refuse_other_formats(source: Source, start: bytes) -> None:
    """Name what a file is when it is no table, rather than fail on its first line."""
    for magic, (kind, fix) in _UNREADABLE.items():
        if start.startswith(magic) and (b"\x00" in start[:200] or len(magic) > 4 or magic == b"%PDF"):
            raise source.error(f"This is {kind}.", fix)
    if start[257:262] == b"ustar":
        raise source.error("This is a tar archive.", "Unpack it, and give the file or the folder.")
    if start.startswith((_ZIP, *_COMPRESSIONS)) or (start.startswith(_SEEKING) and b"\x00" in start[:200]):
        cause = "This is an archive, a workbook or a Parquet, Feather or HDF5 file inside an archive."
        raise source.error(cause, "Unpack it once.")
