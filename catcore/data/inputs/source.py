"""One input as it was configured: its path, and the settings that override the readers' guesses."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from catcore.base.read_log import ACCOUNTS, ASKED_FOR, Log
from catcore.errors import InputError

Side = Literal["samples", "features"]


@dataclass
class Source:
    """A file to read. `key` is its section under `formats` in the configuration."""

    path: Path
    key: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    log: Log = field(default_factory=Log)
    # How the file was saved (gzip, UTF-16, semicolons), as the readers find out.
    traits: list[str] = field(default_factory=list)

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

    def describe(self, form: str) -> str:
        return f"{form} ({', '.join(self.traits)})" if self.traits else form
