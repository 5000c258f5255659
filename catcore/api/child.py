"""Runs the workflow in processes of its own, which never outlive the call.

Snakemake needs an event loop and signal handlers, and a notebook's kernel has its own.
"""

import os
import re
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import catcore
from catcore.errors import CatcoreError

_SECONDS_TO_STOP = 20  # in which Snakemake can cancel its jobs on a cluster
_LINES_KEPT = 2000
_LINES_QUOTED = 40
_STEP = re.compile(
    r"(?:Job \d+: |(?=Progress: |Waiting |No inputs ))(?!All results|The results)(.+?)(?: shard \d+)?"
)
_ERROR = re.compile(r"^=+\ncatcore error: (.*?)\n=+$", re.DOTALL | re.MULTILINE)
# Waits for the end of its input, which comes if Python is killed or the kernel restarted.
_GUARD = f"trap '' INT; read _; kill -INT 0; sleep {_SECONDS_TO_STOP}; kill -KILL 0"


def run_workflow(arguments: list[str], progress: bool) -> None:
    output: deque[str] = deque(maxlen=_LINES_KEPT)
    shown = set()
    with _job([sys.executable, "-P", "-m", "catcore", "run", *arguments]) as child:
        for line in child.stdout or ():
            output.append(line)
            if progress and (step := _STEP.fullmatch(line.rstrip())) and step[1] not in shown:
                shown.add(step[1])
                print(step[1], flush=True)
        status = child.wait()
    if status:
        messages = _ERROR.findall("".join(output))
        last = "".join(list(output)[-_LINES_QUOTED:])
        raise CatcoreError(messages[-1] if messages else f"The workflow ended with status {status}:\n{last}")


@contextmanager
def _job(command: list[str]) -> Iterator["subprocess.Popen[str]"]:
    """The command and all that it starts share a process group with a guard, and end together."""
    quiet = subprocess.DEVNULL
    guard = subprocess.Popen(
        ["/bin/sh", "-c", _GUARD], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, process_group=0
    )
    child = None
    try:
        child = subprocess.Popen(
            command,
            stdin=quiet,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env=_environment(),
            process_group=guard.pid,
        )
        yield child
    finally:
        try:
            if child and child.poll() is None:
                os.killpg(guard.pid, signal.SIGINT)
                with suppress(subprocess.TimeoutExpired):
                    child.communicate(timeout=_SECONDS_TO_STOP)
        finally:
            os.killpg(guard.pid, signal.SIGKILL)
            guard.communicate()
            if child:
                child.communicate()


def _environment() -> dict[str, str]:
    environment = {**os.environ, "PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"}
    environment.pop("MPLBACKEND", None)  # a kernel's own, which other processes may lack
    # A checkout may have been imported from the working directory, or through sys.path.
    home = Path(catcore.__file__).parents[1]
    if (home / "Snakefile").is_file():
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(home), os.environ.get("PYTHONPATH")]))
    return environment
