"""Compiles a part of the kernels ahead of the fits, unless this machine is known to have done so."""

import platform
import sys
from contextlib import suppress
from typing import Any

from catcore.base.compiled.roots import cache_roots
from catcore.pipeline.fingerprints import digest


def compile_part(settings: dict[str, Any], lineage: str) -> None:
    """A note in the cache saves loading numba to find out. Where it is wrong, the fits compile."""
    note = f"warm-{digest(lineage, platform.node(), sys.executable, sys.version)}"
    if (next(cache_roots()) / "kernels" / note).exists():
        return

    from catcore.analyses.hits.run import configured_model
    from catcore.base.compiled.cache import machine_folder
    from catcore.stats.mixture.warming import warm_up

    warm_up(configured_model(settings), parts=[settings["part"]])
    if folder := machine_folder():
        with suppress(OSError):
            folder.with_name(note).touch()
