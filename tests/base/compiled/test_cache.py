import os
import subprocess
import sys

STAND_INS = """
import numpy as np
from pathlib import Path
from catcore.base.compiled.cache import compile_lock
from catcore.stats.mixture import hidden
rng = np.random.default_rng(0)
table, null = rng.random((15, 16), np.float32), rng.random(20, np.float32)
with compile_lock("test", Path(hidden.__file__).parent):
    print(hidden.hidden_residuals(table, 16, null).tolist())
print(sum(hidden.hidden_residuals.stats.cache_hits.values()))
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
from catcore.stats.mixture.warming import warm_up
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
        return lines_printed(NO_FLOCK + STAND_INS, CATCORE_CACHE_DIR=str(tmp_path))

    numbers, loaded = run()
    assert loaded == "0"
    (stored,) = tmp_path.rglob("*.hidden_residuals-*")
    whole = stored.read_bytes()
    for damaged in (whole[: len(whole) // 2], whole[:-99] + bytes(99)):
        stored.write_bytes(damaged)
        assert run() == [numbers, "0"]
    assert run() == [numbers, "1"]


def test_warm_up_leaves_nothing_for_a_shard_to_compile(pytestconfig, monkeypatch):
    monkeypatch.chdir(pytestconfig.rootpath)
    assert lines_printed(NEW_SIGNATURES) == ["True []"]
