"""Outputs appear whole or not at all."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PARTIAL_PREFIX = ".partial-"
_PARTIAL = re.compile(r"\.partial-([0-9a-f]{8}-.+|\w{8})")  # of atomic_path, or of tempfile


def remove(path: Path) -> None:
    """Delete a file, link or folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def remove_partial(folder: Path) -> None:
    """Delete what killed writers left in a folder."""
    for path in folder.glob(f"{PARTIAL_PREFIX}*"):
        if _PARTIAL.fullmatch(path.name):
            remove(path)


def link_or_copy(file: Path, target: Path) -> None:
    """For a file that nobody will write into again."""
    try:
        os.link(file.resolve(), target)
    except OSError:
        shutil.copyfile(file, target)
        _flush(target)


def sync_folder(folder: Path) -> None:
    """Make the renames so far outlast a crash, where the file system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _flush(path: Path) -> None:
    # A network file system may report a full disk only now, and a crash must not leave an empty file.
    for file in path.rglob("*") if path.is_dir() else [path]:
        if file.is_file() and not file.is_symlink():
            with open(file, "rb") as handle:
                os.fsync(handle.fileno())


@contextmanager
def atomic_path(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Give an unused path at which to create a file or a folder; it becomes `target` on success.

    The path keeps the target's suffix, for writers that choose a format by it.
    """
    target = Path(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(4)}-{target.name}")
    try:
        yield partial
        _flush(partial)
        if partial.is_dir():
            remove(target)
        os.replace(partial, target)
    finally:
        remove(partial)
