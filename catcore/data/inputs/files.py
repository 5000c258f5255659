"""The files behind an input: one file, a pair of files, or a download folder."""

import hashlib
import re
from os import PathLike
from pathlib import Path

from catcore.errors import InputError

_SHEET_HEADER = re.compile(rb"file.id\W+file.name\W.*sample.id", re.IGNORECASE)
_ZHOU_PART = re.compile(r"(?P<platform>[^.]+)\.(?:\w+\.)?(?P<part>coord|ordering)\.tsv(?:\.gz)?")


def is_url(value: object) -> bool:
    """True for any scheme, so that one that cannot be fetched is not reported as a missing file."""
    return isinstance(value, str) and re.match(r"[A-Za-z][A-Za-z0-9+]+://", value) is not None


def source_files(path: str | PathLike[str]) -> list[Path]:
    """Every file whose content decides what is read from `path`."""
    path = Path(path)
    if is_folder_input(path):
        # Imported here so that planning a workflow does not load the readers unless it must.
        from catcore.data.inputs.matrix.folder import folder_files

        return folder_files(path)
    return [path, *zhou_partners(path)]


def is_folder_input(path: Path) -> bool:
    """Whether `path` is a download folder, or the sample sheet of one."""
    try:
        if not path.is_file():
            return path.is_dir()
        with path.open("rb") as stream:
            # Without its zeros, UTF-16 reads as ASCII.
            return _SHEET_HEADER.search(stream.read(2000).replace(b"\0", b"")) is not None
    except OSError:
        return False


def zhou_partners(path: Path) -> list[Path]:
    """The Zhou lab splits a manifest into a coord and an ordering file; given one, find the other."""
    own = _ZHOU_PART.fullmatch(path.name)
    if own is None or not path.is_file():
        return []
    others = (_ZHOU_PART.fullmatch(other.name) for other in sorted(path.parent.iterdir()))
    return [
        path.parent / other.string
        for other in others
        if other and other["platform"] == own["platform"] and other["part"] != own["part"]
    ]


def checksum(path: Path) -> str:
    """SHA-256 of a file, or of the checksums of all files where an input has several."""
    digests = []
    for file in source_files(path):
        try:
            with file.open("rb") as stream:
                digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
        except OSError as error:
            raise InputError(file, f"Cannot be read: {error.strerror}.", "Check the path.") from None
    return digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()
