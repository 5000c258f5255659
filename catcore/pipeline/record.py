"""Builds run.json: what was run, on what, with which software, and what came of it."""

import json
import platform
from contextlib import suppress
from importlib import metadata
from typing import Any

import catcore
from catcore.analyses.contexts.tables import ContextTally
from catcore.analyses.hits.tables import Findings
from catcore.base.ledger import LEDGER, after_fits
from catcore.data.cohort.reader import Cohort
from catcore.data.plan.reader import Plan
from catcore.results.format import FORMAT_VERSION

_PACKAGES = ("snakemake", "numpy", "scipy", "pandas", "pyarrow", "h5py", "numba", "llvmlite", "matplotlib")


def run_record(
    cohort: Cohort, plan: Plan, findings: Findings, contexts: ContextTally, settings: dict[str, Any]
) -> dict[str, Any]:
    """`settings` holds the resolved `config`, and whether the cohort is `simulated`."""
    counts = {name: dict(sorted(counter.items())) for name, counter in findings.counts.items()}
    ledger = after_fits(json.loads((plan.folder / LEDGER).read_text()), counts["status"], findings.failures)
    return {
        "format_version": FORMAT_VERSION,
        "catcore_version": catcore.__version__,
        "simulated": settings["simulated"],
        "config": settings["config"],
        "versions": _versions(),
        "inputs": cohort.summary["inputs"],
        "cohort": cohort.summary | {"ledger": ledger},
        **contexts.record(),
        "counts": {
            "pairs": sum(counts["status"].values()),
            "fitted": counts["status"].get("ok", 0),
            "hits": counts["pattern"].get("heterogeneous", 0),
            **contexts.counts,
            **counts,
        },
    }


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "catcore": catcore.__version__}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
