"""A process is killed before each of the swap's changes to the disk in turn."""

import errno
import itertools
import os
import shutil
import subprocess

import pytest

from catcore.base.swap import replace_files, settle, whole_set

OLD = {"key": "old key", "both": "old both", "gone": "old gone"}
NEW = {"key": "new key", "both": "new both", "added": "new added"}
NAMES = sorted({*OLD, *NEW})
CHANGES = ("link", "symlink", "replace", "rename", "unlink", "mkdir", "rmdir")


def write(folder, files):
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def shown(folder):
    return {name: (folder / name).read_text() for name in NAMES if (folder / name).exists()}


def die():
    os._exit(9)


def run_out_of_room():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def unsupported(*_, **__):
    raise OSError(errno.EPERM, os.strerror(errno.EPERM))


def swap_with_fault(folder, new, fault, moment, lacking):
    """Whether the swap got as far as that moment."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] != 0
    changes = itertools.count()

    def faulty(change):
        return lambda *arguments, **options: (
            fault() if next(changes) == moment else change(*arguments, **options)
        )

    try:
        for name in CHANGES:
            setattr(os, name, unsupported if name in lacking else faulty(getattr(os, name)))
        replace_files(folder, list(new.iterdir()), NAMES, "key")
        os._exit(next(changes) > moment)
    finally:
        os._exit(1)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("fault", [die, run_out_of_room])
@pytest.mark.parametrize(
    ("earlier", "lacking"), [(OLD, ()), ({}, ()), (OLD, ("link",)), (OLD, ("link", "symlink"))]
)
def test_the_folder_holds_one_whole_set_at_every_moment(tmp_path, fault, earlier, lacking):
    new, seen = write(tmp_path / "new", NEW), []
    for moment in itertools.count():
        folder = write(tmp_path / str(moment), earlier | {"mine": "the user's"})
        reached = swap_with_fault(folder, new, fault, moment, lacking)
        seen.append(shown(whole_set(folder)))
        assert seen[-1] in (earlier, NEW)
        if "symlink" in lacking:
            assert shown(folder) in (earlier, NEW) or "key" not in shown(folder)
        elif fault is die:
            subprocess.run(["cp", "-r", folder, tmp_path / "copy"], check=True)
            assert shown(tmp_path / "copy") == seen[-1]
            shutil.rmtree(tmp_path / "copy")
        settle(folder, "key")
        assert shown(folder) == seen[-1]
        assert {path.name for path in folder.iterdir() if not path.is_symlink()} == {*seen[-1], "mine"}
        if not reached:
            break
    assert seen[0] == earlier and seen[-1] == NEW and len(seen) > 10
