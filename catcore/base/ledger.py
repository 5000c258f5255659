"""The ledger: how many samples, genes, CpGs, links and pairs came in, and why each that left did."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from catcore.base.read_log import ASKED_FOR, ROUTINE, UNEXPECTED, Entry, Log, examples

Account = dict[str, Any]
Ledger = Mapping[str, Account]
LEDGER = "ledger.json"
_STATUSES = {
    "gene_missing": ("too many expression values missing", UNEXPECTED),
    "gene_unexpressed": ("expressed in too few samples", ROUTINE),
    "gene_not_found": ("gene not in the expression matrix", UNEXPECTED),
    "cpg_masked": ("in filters.mask", ASKED_FOR),
    "cpg_sex_chromosome": ("on a sex chromosome", ASKED_FOR),
    "cpg_missing": ("too many methylation values missing", ROUTINE),
    "cpg_constant": ("methylation hardly varies", ROUTINE),
    "cpg_not_found": ("CpG not in the methylation matrix", UNEXPECTED),
    "too_few_samples": ("too few samples have all values", UNEXPECTED),
    "constant_methylation": ("methylation constant in the samples with all values", UNEXPECTED),
    "constant_expression": ("expression constant in the samples with all values", UNEXPECTED),
    "fit_failed": ("no line could be fitted", UNEXPECTED),
}


def leave_as(log: Log, account: str, status: str, names: Sequence[str], count: int) -> None:
    """Count things that have a status other than `ok`."""
    reason, tolerance = _STATUSES.get(status, (status.replace("_", " "), UNEXPECTED))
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
