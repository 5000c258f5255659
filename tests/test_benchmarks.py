"""Every benchmark and tool runs in its quick mode. That takes minutes, so CI does it outside `make test`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.cohorts import NO_DATA
from benchmarks.r_peers import NO_R

ROOT = Path(__file__).parents[1]
COMMANDS = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted([*ROOT.glob("benchmarks/**/*.py"), *ROOT.glob("tools/*.py")])
    if "__main__" in (text := path.read_text()) and "argparse" in text
]


@pytest.mark.skipif(not os.environ.get("CATCORE_TEST_BENCHMARKS"), reason="set CATCORE_TEST_BENCHMARKS=1")
@pytest.mark.parametrize("module", COMMANDS)
def test_the_quick_mode_runs(module, tmp_path):
    command, variables = [sys.executable, "-m", module, "--quick"], os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
    if done.returncode and done.stderr.startswith((NO_DATA, NO_R)):
        pytest.skip(done.stderr)
    assert done.returncode == 0, done.stderr[-3000:]
    assert done.stdout


def test_the_readme_lists_every_command():
    readme = (ROOT / "benchmarks" / "README.md").read_text()
    assert [name for name in COMMANDS if f"`{name.removeprefix('benchmarks.')}`" not in readme] == []
