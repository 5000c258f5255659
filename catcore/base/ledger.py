"""The ledger: how many samples, genes, CpGs, links and pairs came in, and why each that left did.

Readers and filters write to a `Log`. `balance` turns its entries into the accounts of `ledger.json`.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NotRequired, TypedDict

from catcore.base.text import examples

# The ledger's accounts for each matrix: of its samples, and of its features.
ACCOUNTS = {"expression": ("expression_samples", "genes"), "methylation": ("methylation_samples", "cpgs")}
EXAMPLES = 5
# The share of an account that may leave without a warning, by the kind of reason.
ASKED_FOR, ROUTINE, UNEXPECTED, ALARMING = 1.0, 0.5, 0.1, 0.0

Account = dict[str, Any]
Ledger = Mapping[str, Account]
LEDGER = "ledger.json"
# Why a pair was not fitted: the words for each status, and how large a loss of that kind is ordinary.
STATUSES = {
    "gene_missing": ("too many expression values missing", UNEXPECTED),
    "gene_unexpressed": ("expressed in too few samples", ROUTINE),
    "gene_not_found": ("gene not in the expression matrix", UNEXPECTED),
    "cpg_masked": ("in filters.mask", ASKED_FOR),
    "cpg_sex_chromosome": ("on a sex chromosome", ASKED_FOR),
    "cpg_missing": ("too many methylation values missing", ROUTINE),
    "cpg_constant": ("methylation hardly varies", ROUTINE),
    "cpg_not_found": ("CpG not in the methylation matrix", UNEXPECTED),
    "too_few_samples": ("too few samples have all values", UNEXPECTED),
    "constant_methylation": ("methylation is constant in the samples with all values", UNEXPECTED),
    "constant_expression": ("expression is constant in the samples with all values", UNEXPECTED),
    "fit_failed": ("no line could be fitted", UNEXPECTED),
}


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


def leave_as(log: Log, account: str, status: str, names: Sequence[str], count: int) -> None:
    """Count things that have a status other than `ok`."""
    reason, tolerance = STATUSES.get(status, (status.replace("_", " "), UNEXPECTED))
    if count:
        log.leave(account, reason, names, count, tolerance)
        log.entries[-1]["status"] = status


def balance(title: str, came_in: int, kept: int, kept_as: str, entries: Iterable[Entry]) -> Account:
    """One account. Losses of one kind are large together, as a share of what the user did not set aside."""
    entries = list(entries)
    lost: dict[float | None, int] = {}
    for entry in entries:
        lost[entry["tolerance"]] = lost.get(entry["tolerance"], 0) + entry["count"]
    wanted = came_in - lost.get(ASKED_FOR, 0)
    account: Account = {"title": title, "in": came_in, "kept": kept, "kept_as": kept_as}
    account |= {"left": [], "changed": []}
    for entry in entries:
        tolerance = entry["tolerance"]
        large = tolerance is not None and tolerance < ASKED_FOR and lost[tolerance] > tolerance * wanted
        shown = {key: value for key, value in entry.items() if key not in ("account", "tolerance")}
        account["changed" if tolerance is None else "left"].append(shown | {"large": large})
    return account


def after_fits(
    ledger: Ledger, statuses: Mapping[str, int], failures: Mapping[str, Sequence[str]] | None = None
) -> dict[str, Account]:
    """The ledger of a finished run. `statuses` counts all pairs, and `failures` names some of each status."""
    planned, log = ledger["pairs"], Log()
    foreseen = {"ok", *(entry.get("status") for entry in planned["left"])}
    for status in sorted(statuses.keys() - foreseen):
        leave_as(log, "pairs", status, (failures or {}).get(status, ()), statuses[status])
    fitted = balance(planned["title"], planned["kept"], statuses.get("ok", 0), "fitted", log.entries)
    left = planned["left"] + fitted["left"]
    return {**ledger, "pairs": planned | {"kept": fitted["kept"], "kept_as": "fitted", "left": left}}


def ledger_lines(ledger: Ledger) -> list[str]:
    """A line for each account, and an indented one for each of its reasons."""
    lines = []
    for account in ledger.values():
        lines.append(f"{account['title']}: {account['in']:,} in, {account['kept']:,} {account['kept_as']}")
        for key, verb in (("left", "left"), ("changed", "kept")):
            lines += [f"  {entry['count']:>9,} {verb}: {_reason(entry)}" for entry in account[key]]
    return lines


def ledger_warnings(ledger: Ledger) -> list[str]:
    """A sentence for each account with a large loss."""
    warnings = []
    for account in ledger.values():
        large = sorted((e for e in account["left"] if e["large"]), key=lambda entry: -entry["count"])
        if lost := sum(entry["count"] for entry in large):
            reasons = [f"{e['count']:,} {_reason(e)}" if large[1:] else _reason(e) for e in large]
            warnings.append(
                f"{account['title']}: {lost:,} of {account['in']:,} ({lost / account['in']:.0%}) "
                f"are left out: {'; '.join(reasons)}."
            )
    return warnings


def _reason(entry: Mapping[str, Any]) -> str:
    shown = entry["examples"][:3]
    more = ", ..." if entry["count"] > len(shown) else ""
    return f"{entry['reason']} ({examples(shown)}{more})" if shown else entry["reason"]
