"""The run's ledger, also for results from before runs kept one."""

from typing import Any

from catcore.base.ledger import Account
from catcore.results.labels import describe_status


def ledger_of(run: dict[str, Any]) -> dict[str, Account]:
    cohort = run["cohort"]
    if "ledger" in cohort:
        return cohort["ledger"]
    samples = cohort["samples"]
    return {
        "samples": _account("Samples", "analysed", {"ok": samples["analysed"], **samples["dropped"]}),
        "genes": _account("Genes", "passed the filters", cohort["genes"]),
        "cpgs": _account("CpGs", "passed the filters", cohort["cpgs"]),
        "pairs": _account("Pairs", "fitted", run["counts"]["status"]),
    }


def _account(title: str, kept_as: str, statuses: dict[str, int]) -> Account:
    left = [
        {"reason": describe_status(status), "count": count, "examples": [], "large": False}
        for status, count in statuses.items()
        if status != "ok" and count
    ]
    sizes = {"in": sum(statuses.values()), "kept": statuses.get("ok", 0)}
    return {"title": title, **sizes, "kept_as": kept_as, "left": left, "changed": []}
