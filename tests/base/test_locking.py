"""Locks where `flock` fails, as on Lustre and some NFS mounts."""

import errno
import fcntl
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from catcore.base import locking
from catcore.base.locking import LockHeldError, locked

HOLDER = """
import fcntl, sys, pathlib
from catcore.base.locking import locked
def flock(*_): raise OSError(38, "Function not implemented")
fcntl.flock = flock
with locked(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("no_flock", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], indirect=True)
def test_one_holder_at_a_time(tmp_path, no_flock):
    count = tmp_path / "count"
    count.write_text("0")

    def add_one(_):
        with locked(tmp_path / "lock"):
            before = int(count.read_text())
            time.sleep(0.005)
            count.write_text(str(before + 1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add_one, range(12)))
    assert count.read_text() == "12" and sorted(os.listdir(tmp_path)) == ["count", "lock"]


def test_a_living_holder_is_respected_and_a_killed_one_is_not(tmp_path, no_flock):
    command = [sys.executable, "-c", HOLDER, tmp_path / "lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(LockHeldError), locked(tmp_path / "lock", wait=False):
            pass
        holder.kill()
    with locked(tmp_path / "lock", wait=False):
        (name,) = os.listdir(tmp_path / "lock.held")
    assert f"@{os.getpid()}@" in name


def test_a_silent_holder_on_another_machine_is_outwaited(tmp_path, no_flock, monkeypatch):
    monkeypatch.setattr(locking, "STALE_SECONDS", 0.2)
    theirs = tmp_path / "lock.held" / "elsewhere@1@0"
    theirs.parent.mkdir()
    theirs.touch()
    with locked(tmp_path / "lock", wait=False):
        assert not theirs.exists()


def test_flock_is_used_where_it_works(tmp_path):
    with locked(tmp_path / "lock"), open(tmp_path / "lock") as other, pytest.raises(BlockingIOError):
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)


@pytest.mark.parametrize(
    ("mount", "shared"),
    [("lustre rw,localflock", True), ("nfs4 rw,local_lock=all", True), ("nfs4 rw,local_lock=none", False)],
)
def test_a_flock_that_holds_on_one_machine_is_not_trusted(tmp_path, monkeypatch, mount, shared):
    folder = tmp_path / "my scratch"
    folder.mkdir()
    (tmp_path / "mounts").write_text(f"server {tmp_path}/my\\040scratch {mount} 0 0\nroot / lustre rw 0 0\n")
    monkeypatch.setattr(locking, "_MOUNTS", tmp_path / "mounts")
    monkeypatch.setattr(locking, "_BEAT_SECONDS", 0.02)
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)  # as it seems from a second machine
    with locked(folder / "lock"):
        assert (folder / "lock.held").exists() == shared
        if shared:
            with pytest.raises(LockHeldError), locked(folder / "lock", wait=False):
                pass
