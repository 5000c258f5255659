"""A lock between processes that ends with its holder, also on file systems without `flock`.

There the lock is a folder, whose holder touches it every second. One that has not been touched for
`STALE_SECONDS` was left by a killed process, and is taken over. The folder is also taken where `flock`
succeeds but may hold on one machine only.
"""

import errno
import fcntl
import os
import re
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from catcore.base.atomic import PARTIAL_PREFIX, remove

STALE_SECONDS = 30.0
_BEAT_SECONDS, _POLL_SECONDS = 1.0, 0.1
_MOUNTS = Path("/proc/self/mounts")
# Each client of these chooses how far its locks reach, so this machine's options do not settle it.
_CLUSTER_FILE_SYSTEMS = ("lustre", "beegfs", "gpfs")
_LOCAL_LOCK_OPTIONS = frozenset({"localflock", "nolock", "local_lock=all", "local_lock=flock"})


class LockHeldError(Exception):
    """A living process holds the lock."""


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold the lock named `path`, whose folder must exist. Without `wait`, a held one is a LockHeldError."""
    with open(path, "a") as file:
        is_enough = _flock(file.fileno(), wait) and not _may_lock_locally(path)
        with nullcontext() if is_enough else _lease(path.with_name(f"{path.name}.held"), wait):
            yield


def _may_lock_locally(path: Path) -> bool:
    """Whether the file system is shared, and its `flock` may stop at this machine or at another."""
    try:
        mounts = [line.split() for line in os.fsdecode(_MOUNTS.read_bytes()).splitlines()]
    except OSError:
        return False
    resolved, kind, options = path.resolve(), "", ""
    points = (
        (re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), mount[1]), mount) for mount in mounts
    )
    for point, mount in sorted(points, key=lambda entry: len(entry[0])):
        if resolved.is_relative_to(point):
            kind, options = mount[2:4]
    return kind in _CLUSTER_FILE_SYSTEMS or not _LOCAL_LOCK_OPTIONS.isdisjoint(options.split(","))


def _flock(descriptor: int, wait: bool) -> bool:
    """False where the file system has no such locks; Lustre and NFS say so in several ways."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        if not wait and error.errno in (errno.EAGAIN, errno.EACCES):
            raise LockHeldError from None
        return False
    return True


@contextmanager
def _lease(folder: Path, wait: bool) -> Iterator[None]:
    name = f"{_machine()}@{os.getpid()}@{secrets.token_hex(4)}"
    while not _claim(folder, name):
        _outwait(folder, wait)
    released = threading.Event()
    threading.Thread(target=_beat, args=(folder / name, released), daemon=True).start()
    try:
        yield
    finally:
        released.set()
        _release(folder / name)


def _claim(folder: Path, name: str) -> bool:
    """A rename fails onto a folder that holds a name, so of several claims one succeeds."""
    claim = folder.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(4)}-{folder.name}")
    try:
        claim.mkdir()
        (claim / name).touch()
        claim.rename(folder)
    except OSError as error:
        if error.errno not in (errno.ENOTEMPTY, errno.EEXIST, errno.ENOENT):
            raise
        return False
    finally:
        remove(claim)
    return True


def _outwait(folder: Path, wait: bool) -> None:
    """Return when the holder has let go or is dead. Only our own clock is read, as a server's may differ."""
    with suppress(FileNotFoundError):
        for holder in folder.iterdir():
            touched, seen = _touched(holder), time.monotonic()
            while not _has_ended(holder.name) and time.monotonic() - seen < STALE_SECONDS:
                time.sleep(_POLL_SECONDS)
                if (now := _touched(holder)) != touched:
                    if not wait:
                        raise LockHeldError
                    touched, seen = now, time.monotonic()
            _release(holder)
    with suppress(OSError):
        folder.rmdir()


def _touched(holder: Path) -> int:
    with open(holder, "rb") as file:  # opening it refreshes what NFS has cached
        return os.fstat(file.fileno()).st_mtime_ns


def _beat(holder: Path, released: threading.Event) -> None:
    while not released.wait(_BEAT_SECONDS):
        with suppress(OSError):
            os.utime(holder)


def _release(holder: Path) -> None:
    with suppress(OSError):
        holder.unlink()
        holder.parent.rmdir()


def _machine() -> str:
    """Containers can share a host name and not their process ids."""
    namespace = os.stat("/proc/self/ns/pid").st_ino if os.path.exists("/proc/self/ns/pid") else 0
    return f"{socket.gethostname()}-{namespace}"


def _has_ended(name: str) -> bool:
    machine, _, rest = name.partition("@")
    if machine == _machine():
        try:
            os.kill(int(rest.partition("@")[0]), 0)
        except OSError as error:
            return error.errno == errno.ESRCH
    return False
