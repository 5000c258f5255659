"""Short digests that tell one state of a file, of the code or of the settings from another."""

import hashlib
import json
import os
from functools import cache
from pathlib import Path
from typing import Any

import catcore

_PACKAGE = Path(catcore.__file__).parent
_CODE_SUFFIXES = {".py", ".json", ".j2", ".js", ".css"}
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


@cache
def code_digest(without: tuple[str, ...] = ()) -> str:
    """Snakemake does not notice a change in imported code, and two commits may share a version number."""
    code = hashlib.sha256(catcore.__version__.encode())
    for path in sorted(_PACKAGE.rglob("*")):
        if path.suffix in _CODE_SUFFIXES and path.relative_to(_PACKAGE).parts[0] not in without:
            code.update(path.read_bytes())
    return code.hexdigest()[:10]
