"""What was recognised and done while reading, kept for the run's log and its report."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NotRequired, TypedDict

# The ledger's accounts for each matrix: of its samples, and of its features.
ACCOUNTS = {"expression": ("expression_samples", "genes"), "methylation": ("methylation_samples", "cpgs")}
EXAMPLES = 5
# The share of an account that may leave without a warning, by the kind of reason.
ASKED_FOR, ROUTINE, UNEXPECTED, ALARMING = 1.0, 0.5, 0.1, 0.0


class Entry(TypedDict):
    """Things that left for one reason or, with no tolerance, that were kept and reinterpreted."""

    account: str
    reason: str
    count: int
    examples: list[str]
    tolerance: float | None
    status: NotRequired[str]


@dataclass
class Log:
    """Sentences for the user: notes say what was done, warnings what deserves a look.

    Entries count what was left out or reinterpreted, for the ledger.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.entries: list[Entry] = []

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def leave(
        self,
        account: str,
        reason: str,
        names: Collection[str],
        count: int | None = None,
        tolerance: float | None = ROUTINE,
    ) -> None:
        """Count things that go no further. With `count`, `names` are only some of them."""
        if not (count := len(names) if count is None else int(count)):
            return
        key = (account, reason, tolerance)
        entry = next((e for e in self.entries if (e["account"], e["reason"], e["tolerance"]) == key), None)
        if entry is None:
            entry = Entry(account=account, reason=reason, count=0, examples=[], tolerance=tolerance)
            self.entries.append(entry)
        entry["count"] += count
        entry["examples"] += [str(name) for name in islice(names, EXAMPLES - len(entry["examples"]))]

    def change(self, account: str, reason: str, names: Collection[str], count: int | None = None) -> None:
        """Count things that are kept, but not as they were written."""
        self.leave(account, reason, names, count, tolerance=None)

    def left(self, account: str) -> int:
        own = (entry for entry in self.entries if entry["account"] == account)
        return sum(entry["count"] for entry in own if entry["tolerance"] is not None)

    def turn(self, kind: str) -> None:
        """What was taken for a matrix's samples are its features, and the reverse."""
        other = dict(zip(ACCOUNTS[kind], ACCOUNTS[kind][::-1], strict=True))
        for entry in self.entries:
            entry["account"] = other.get(entry["account"], entry["account"])

    def saved(self) -> dict[str, Any]:
        return {"notes": self.notes, "warnings": self.warnings, "entries": self.entries}

    def absorb(self, saved: dict[str, Any]) -> None:
        """Take over a log that was saved, and remove its keys from `saved`."""
        self.notes += saved.pop("notes")
        self.warnings += saved.pop("warnings")
        self.entries += saved.pop("entries", [])


def quoted(value: object) -> str:
    """A user's text for a message: cut short, with control characters made visible."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def examples(values: Iterable[object], limit: int = 4) -> str:
    """The first few values, for a message."""
    first = list(islice(values, limit + 1))
    return ", ".join([quoted(value) for value in first[:limit]] + ["..."] * (len(first) > limit))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
