"""Short digests that tell one state of a file, of the code or of the settings from another."""

import hashlib
import json
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import catcore
from catcore.analyses import ANALYSES

_PACKAGE = Path(catcore.__file__).parent
_CODE_SUFFIXES = {".py", ".json", ".j2", ".js", ".css"}
_AFTER_THE_MERGE = ("results/", "views/", "api/")
_BLOCKS, _BLOCK_BYTES = 32, 1 << 20


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:10]


def fingerprint(path: Path) -> str:
    """Of a file's size and content: all of it up to 32 MiB, and beyond that 32 blocks from first to last."""
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        content = hashlib.sha256(str(size).encode())
        for block in range(_BLOCKS):
            file.seek(max(file.tell(), (size - _BLOCK_BYTES) * block // (_BLOCKS - 1)))
            content.update(file.read(_BLOCK_BYTES))
    return content.hexdigest()[:16]


def code_digest(analyses: Sequence[str] | None) -> str:
    """Of all code, or of the code that can change what these analyses compute before the merge.

    Snakemake does not notice a change in imported code, and two commits may share a version number.
    """
    found = _file_digests()
    if analyses is None:
        return digest(found)
    used = set(analyses)
    for analysis in reversed(ANALYSES):
        if analysis.name in used:
            used.update(analysis.needs)
    unused = [f"analyses/{analysis.name}/" for analysis in ANALYSES if analysis.name not in used]
    return digest({file: found[file] for file in found if not file.startswith((*_AFTER_THE_MERGE, *unused))})


@cache
def _file_digests() -> dict[str, str]:
    return {
        path.relative_to(_PACKAGE).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in _PACKAGE.rglob("*")
        if path.suffix in _CODE_SUFFIXES
    }
