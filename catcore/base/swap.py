"""Replaces a set of files in a folder as one: at every instant the folder shows all the old or all the new.

Both sets are gathered in a hidden folder. Each name becomes a symbolic link through `current`, which one
rename turns from the old set to the new, and then each link becomes a plain file again.

Without symbolic links no such instant exists. The new set is then committed in the hidden folder, where
`whole_set` finds it, and the key file is absent for as long as the others are being replaced.
"""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from catcore.base.atomic import link_or_copy, remove, sync_folder

SWAP = ".catcore-swap"
_OLD, _NEW, _CURRENT, _COMMITTED, _NEXT = "old", "new", "current", "committed", "next"


def replace_files(folder: Path, new: Iterable[Path], outgoing: Iterable[str], key: str) -> None:
    """Put the files `new` into `folder` in place of those named `outgoing`. Both sets have the file `key`."""
    settle(folder, key)
    swap = folder / SWAP
    try:
        _gather(new, swap / _NEW)
        names = {*outgoing, *os.listdir(swap / _NEW)}
        if _point(swap / _CURRENT, _OLD, swap):
            _gather([folder / name for name in names if (folder / name).exists()], swap / _OLD)
            for name in sorted(names):
                _point(folder / name, f"{SWAP}/{_CURRENT}/{name}", swap, must=True)
            sync_folder(folder)
            _point(swap / _CURRENT, _NEW, swap, must=True)
        else:
            (swap / _OLD).mkdir()
            for name in names:
                (swap / _OLD / name).touch()
            (swap / _NEW).rename(swap / _COMMITTED)
        sync_folder(swap)
    finally:
        settle(folder, key)


def settle(folder: Path, key: str) -> None:
    """Turn the set that the folder shows into plain files, wherever a replacement was stopped."""
    swap = folder / SWAP
    if not swap.exists():
        return
    if (swap / _COMMITTED).exists():
        _copy_committed(folder, swap, key)
    for path in list(folder.iterdir()):
        if path.is_symlink() and os.readlink(path) == f"{SWAP}/{_CURRENT}/{path.name}":
            if path.exists():
                os.replace(swap / _CURRENT / path.name, path)
            else:
                path.unlink()
    sync_folder(folder)
    shutil.rmtree(swap)


def whole_set(folder: Path) -> Path:
    """Where to read: the folder itself, unless a replacement without links was stopped in it."""
    committed = folder / SWAP / _COMMITTED
    return committed if committed.is_dir() else folder


def _gather(files: Iterable[Path], into: Path) -> None:
    into.mkdir(parents=True)
    for file in files:
        link_or_copy(file, into / file.name)
    sync_folder(into)


def _point(link: Path, target: str, swap: Path, must: bool = False) -> bool:
    """False where the file system makes no symbolic link."""
    try:
        os.symlink(target, swap / _NEXT)
    except OSError:
        if must:
            raise
        return False
    os.replace(swap / _NEXT, link)
    return True


def _copy_committed(folder: Path, swap: Path, key: str) -> None:
    for name in sorted(os.listdir(swap / _OLD), key=lambda name: name != key):
        (folder / name).unlink(missing_ok=True)
    for name in sorted(os.listdir(swap / _COMMITTED), key=lambda name: name == key):
        remove(swap / _NEXT)
        link_or_copy(swap / _COMMITTED / name, swap / _NEXT)
        os.replace(swap / _NEXT, folder / name)
    sync_folder(folder)
    (swap / _COMMITTED).rename(swap / _NEW)
