import os
import subprocess
import sys

from catcore.base.compiled import cache

IMPUTE = """
import numpy as np
from catcore.base.compiled.cache import compile_lock
from catcore.stats.mixture.impute_censored import impute_residuals
rng = np.random.default_rng(0)
table, null = rng.random((15, 16), np.float32), rng.random(20, np.float32)
with compile_lock(impute_residuals.__module__):
    print(impute_residuals(table, 16, null).tolist())
print(sum(impute_residuals.stats.cache_hits.values()))
"""

NO_FLOCK = """
import errno, fcntl
def refuse(*arguments):
    raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = fcntl.lockf = refuse
"""

NEW_SIGNATURES = """
import gc
import numpy as np
from numba.core.dispatcher import Dispatcher
from benchmarks.hits.simulated import mixed_cohort
from catcore.stats.mixture.block import Model
from catcore.stats.mixture.analyse import warm_up
warm_up(Model())
kernels = [item for item in gc.get_objects() if isinstance(item, Dispatcher)]
before = [len(kernel.signatures) for kernel in kernels]
mixed_cohort(np.random.default_rng(0), 100, n=150)
print(sum(before) > 0, [kernel for kernel, count in zip(kernels, before) if len(kernel.signatures) > count])
"""


def lines_printed(code, **variables):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_a_damaged_kernel_is_compiled_again_and_gives_the_same_numbers_as_a_cached_one(tmp_path):
    def run():
        return lines_printed(NO_FLOCK + IMPUTE, CATCORE_CACHE_DIR=str(tmp_path))

    numbers, loaded = run()
    assert loaded == "0"
    (stored,) = tmp_path.rglob("impute_residuals-*")
    whole = stored.read_bytes()
    for damaged in (whole[: len(whole) // 2], whole[:-99] + bytes(99)):
        stored.write_bytes(damaged)
        assert run() == [numbers, "0"]
    assert run() == [numbers, "1"]


def test_warm_up_leaves_nothing_for_a_shard_to_compile(pytestconfig, monkeypatch):
    monkeypatch.chdir(pytestconfig.rootpath)
    assert lines_printed(NEW_SIGNATURES) == ["True []"]


def test_an_edit_to_any_file_within_reach_of_a_kernel_changes_its_folder(tmp_path, monkeypatch):
    files = {
        "a/kernels.py": "from catcore.a.deep import (\n    first,\n    steps as other,\n)\n",
        "a/deep/__init__.py": "",
        "a/deep/steps.py": "import catcore.b.far\n",
        "b/far.py": "from catcore.b.constants import LIMIT\n",
        "b/constants.py": "LIMIT = 1\n",
        "b/unrelated.py": "",
    }
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "catcore")
    monkeypatch.setattr(cache, "_read_module", cache._read_module.__wrapped__)

    def folder_after_editing(edited):
        for name, text in files.items():
            (path := tmp_path / "catcore" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text + "# edited" * (name == edited))
        return cache.module_folder.__wrapped__("catcore.a.kernels")

    same = [name for name in files if folder_after_editing(name) == folder_after_editing(None)]
    assert same == ["b/unrelated.py"]
