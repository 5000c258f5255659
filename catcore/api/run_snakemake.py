"""Starts Snakemake on the workflow that came with the package.

`catcore run` becomes Snakemake. `catcore.screen` starts `catcore run` as a child process, since Snakemake
needs an event loop and signal handlers, and a notebook's kernel has its own.
"""

import hashlib
import importlib.util
import json
import os
import re
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

import catcore
from catcore.base.atomic import atomic_path
from catcore.errors import CatcoreError
from catcore.pipeline.config import resolve
from catcore.pipeline.config.reading import parse_entries, read_config
from catcore.pipeline.config.schema import workflow_folder

_PROFILES = ("slurm", "cluster-generic")
_SIZING_OPTIONS = ("-j", "--jobs", "--executor", "-e", "--workflow-profile")
# As `-m snakemake`, but the collector does not scan its many imports again and again.
_SNAKEMAKE = (
    "import atexit, gc, runpy; gc.set_threshold(200_000); atexit.register(gc.freeze); "
    "runpy.run_module('snakemake', run_name='__main__', alter_sys=True)"
)
_SECONDS_TO_STOP = 20  # in which Snakemake can cancel its jobs on a cluster
_LINES_KEPT = 2000
_LINES_QUOTED = 40
_STEP = re.compile(r"(?:Job \d+: |(?=Progress: |Waiting |No inputs ))(?!All results|The results)(.+)")
_SHARD = re.compile(r"(?: of)? shard \d+")
_ERROR = re.compile(r"^=+\ncatcore error: (.*?)\n=+$", re.DOTALL | re.MULTILINE)
# Waits for the end of its input, which comes if Python is killed or the kernel restarted.
_GUARD = f"trap '' INT; read _; kill -INT 0; sleep {_SECONDS_TO_STOP}; kill -KILL 0"


def exec_snakemake(
    configfiles: list[str], entries: list[str], cores: str | None, profile: str | None, others: list[str]
) -> NoReturn:
    """Replace this process by Snakemake. `entries` are those of --config; `others` are passed on."""
    # Snakemake answers a faulty configuration file with a traceback.
    resolve(read_config(configfiles, entries))
    arguments = [*others, "--snakefile", str(workflow_folder() / "Snakefile")]
    if profile:
        arguments += ["--profile", _find_profile(profile)]
    if cores or not (
        profile or "SNAKEMAKE_PROFILE" in os.environ or any(a.startswith(_SIZING_OPTIONS) for a in others)
    ):
        arguments += ["--cores", cores or "all"]
    if entries:
        # Snakemake's own --config knows no dotted keys, strips quotes from a path, and takes 007 for 7.
        configfiles = [*configfiles, save_config(parse_entries(entries), Path(".snakemake", "catcore"))]
    if configfiles:
        arguments += ["--configfile", *configfiles]
    # The environment need not be activated, and cluster plugins look for their helpers on the PATH.
    os.environ["PATH"] = os.pathsep.join(
        [str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]
    )
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or idle threads spin when a plugin imports numpy
    os.execv(sys.executable, [sys.executable, "-P", "-c", _SNAKEMAKE, *arguments])


def save_config(settings: dict[str, Any], folder: Path) -> str:
    """Write a configuration file that is named by its contents, and give its path."""
    text = json.dumps(settings, indent=2)
    path = folder / f"config-{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
    with atomic_path(path) as partial:
        partial.write_text(text)
    return str(path.resolve())


def _find_profile(name: str) -> str:
    """A shipped profile, unless the user has one of that name here or among Snakemake's own."""
    personal = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "snakemake", name)
    if name not in _PROFILES or any(any(folder.glob("*.yaml")) for folder in (Path(name), personal)):
        return name
    plugin = f"snakemake-executor-plugin-{name}"
    if importlib.util.find_spec(plugin.replace("-", "_")) is None:
        raise CatcoreError(
            f"The {name} profile needs a plugin. Install it: {sys.executable} -m pip install {plugin}"
        )
    return str(workflow_folder() / "profiles" / name)


def run_workflow(arguments: list[str], progress: bool) -> None:
    """Run `catcore run` in processes that never outlive the call. Its failure becomes a CatcoreError."""
    output: deque[str] = deque(maxlen=_LINES_KEPT)
    shown = set()
    with _process_group([sys.executable, "-P", "-m", "catcore", "run", *arguments]) as child:
        for line in child.stdout or ():
            output.append(line)
            step = _STEP.fullmatch(_SHARD.sub("", line.rstrip()))
            if progress and step and step[1] not in shown:
                shown.add(step[1])
                print(step[1], flush=True)
        status = child.wait()
    if status:
        messages = _ERROR.findall("".join(output))
        last = "".join(list(output)[-_LINES_QUOTED:])
        raise CatcoreError(messages[-1] if messages else f"The workflow ended with status {status}:\n{last}")


@contextmanager
def _process_group(command: list[str]) -> Iterator["subprocess.Popen[str]"]:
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
