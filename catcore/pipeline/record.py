"""Begins run.json: what was run, on what, and with which software. The analyses add what came of it."""

import copy
import platform
from contextlib import suppress
from importlib import metadata
from typing import Any

import catcore
from catcore.results.format import FORMAT_VERSION, RESULTS_REVISION

_PACKAGES = ("snakemake", "numpy", "scipy", "pandas", "pyarrow", "h5py", "numba", "llvmlite", "matplotlib")


def run_record(cohort: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    """`cohort` is its summary. `settings` holds the resolved `config`, and whether it is `simulated`."""
    return {
        "format_version": FORMAT_VERSION,
        "results_revision": RESULTS_REVISION,
        "catcore_version": catcore.__version__,
        "simulated": settings["simulated"],
        "config": settings["config"],
        "versions": _versions(),
        "inputs": cohort["inputs"],
        "genome_build": cohort["genome_build"],
        "cohort": copy.deepcopy(cohort),
        "counts": {},
        "summary": {},
    }


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "catcore": catcore.__version__}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
