"""One input as it was configured: its path, the files behind it, and the settings that override guesses.

The Snakefile imports this module, so it loads neither numpy nor pyarrow.
"""

import hashlib
import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from catcore.base.ledger import ACCOUNTS, ASKED_FOR, Log
from catcore.errors import InputError

Side = Literal["samples", "features"]
# A file may unpack to this many times its size, or to so many bytes. Real tables stay under 100 times.
MAX_EXPANSION, MIN_SIZE_LIMIT = 250, 256 << 20
# What a row, a string or an XML tag costs in memory, beside its content.
BYTES_PER_ITEM = 64

_SHEET_HEADER = re.compile(rb"file.id\W+file.name\W.*sample.id", re.IGNORECASE)
_ZHOU_PART = re.compile(r"(?P<platform>[^.]+)\.(?:\w+\.)?(?P<part>coord|ordering)\.tsv(?:\.gz)?")


@dataclass
class Source:
    """A file to read. `key` is its section under `formats` in the configuration."""

    path: Path
    key: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    log: Log = field(default_factory=Log)
    # How the file was saved (gzip, UTF-16, semicolons), as the readers find out.
    traits: list[str] = field(default_factory=list)
    # How many columns it has, if it was read as a table.
    columns: int = 0

    @classmethod
    def configured(cls, path: str | Path, key: str, config: Mapping[str, Any], log: Log) -> "Source":
        return cls(Path(path), key, config.get("formats", {}).get(key) or {}, log)

    def setting(self, name: str) -> str:
        """The full name of one of this input's settings, for a message."""
        return f"formats.{self.key}.{name}"

    def error(self, cause: str, fix: str, line: int | None = None) -> InputError:
        return InputError(self.path, cause, fix, line)

    def recognise(self, trait: str) -> None:
        if trait not in self.traits:
            self.traits.append(trait)

    def note(self, sentence: str) -> None:
        self.log.note(f"{self.path.name}: {sentence}")

    def warn(self, sentence: str) -> None:
        self.log.warn(f"{self.path.name}: {sentence}")

    def set_aside(self, side: Side, reason: str, names: Collection[str]) -> None:
        """Count in the ledger some rows or columns of a matrix that hold no data."""
        if self.key in ACCOUNTS:
            self.log.leave(ACCOUNTS[self.key][side == "features"], reason, names, tolerance=ASKED_FOR)

    def reinterpret(self, side: Side, reason: str, names: Collection[str], count: int | None = None) -> None:
        """Count in the ledger samples or features of a matrix that are kept, but not as they were written."""
        if self.key in ACCOUNTS:
            self.log.change(ACCOUNTS[self.key][side == "features"], reason, names, count)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Name this file if memory runs out, since fewer cores would not help."""
        try:
            yield
        except MemoryError:
            fix = "Give the job more memory, or write the table as TSV, which is read a part at a time."
            raise self.error("The file does not fit in memory.", fix) from None

    def describe(self, form: str) -> str:
        return f"{form} ({', '.join(self.traits)})" if self.traits else form


class SizeLimit:
    """Counts what a file unpacks to, or declares, and refuses it before that takes the memory."""

    def __init__(self, source: Source, ceiling: float = math.inf) -> None:
        self.source, self.packed = source, source.path.stat().st_size
        self.limit, self.total = min(max(MIN_SIZE_LIMIT, MAX_EXPANSION * self.packed), ceiling), 0

    def add(self, size: int = 0, items: int = 0, what: str = "Its content") -> None:
        self.total += size + BYTES_PER_ITEM * items
        if self.total > self.limit:
            raise self.source.error(
                f"{what} would take {self.total / 2**20:,.0f} MB or more, which is over the limit of "
                f"{self.limit / 2**20:,.0f} MB for such a file of {self.packed:,} bytes.",
                "Check that this is the right file. If it is, write it as a plain matrix or table in TSV.",
            )


def is_url(value: object) -> bool:
    """True for any scheme, so that one that cannot be fetched is not reported as a missing file."""
    return isinstance(value, str) and re.match(r"[A-Za-z][A-Za-z0-9+]+://", value) is not None


def names_file(item: str) -> bool:
    """Whether an item of a list that may hold both is a path or a URL, and not the id of a probe."""
    return "/" in item or re.search(r"\.[A-Za-z][A-Za-z0-9]+$", item) is not None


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
