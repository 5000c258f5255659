"""The folders that may hold the kernel cache. Finding them needs only the standard library."""

import getpass
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path


def cache_roots() -> Iterator[Path]:
    """In order of preference."""
    if chosen := os.environ.get("CATCORE_CACHE_DIR"):
        yield Path(chosen)
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "catcore"
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    private = Path(tempfile.gettempdir()) / f"catcore-{user}"
    try:
        private.mkdir(mode=0o700, exist_ok=True)
    except OSError:
        return
    # Cached kernels are code: never load them from a folder that another user made.
    if not hasattr(os, "getuid") or private.lstat().st_uid == user:
        yield private
