"""`catcore run`: replaces this process by Snakemake, on the workflow that came with the package."""

import hashlib
import importlib.util
import json
import os
import sys
from pathlib import Path
from typing import Any, NoReturn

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


def hand_over(
    configfiles: list[str], entries: list[str], cores: str | None, profile: str | None, others: list[str]
) -> NoReturn:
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
        configfiles = [*configfiles, _save(parse_entries(entries))]
    if configfiles:
        arguments += ["--configfile", *configfiles]
    # The environment need not be activated, and cluster plugins look for their helpers on the PATH.
    os.environ["PATH"] = os.pathsep.join(
        [str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]
    )
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or idle threads spin when a plugin imports numpy
    os.execv(sys.executable, [sys.executable, "-P", "-c", _SNAKEMAKE, *arguments])


def _save(settings: dict[str, Any]) -> str:
    """Snakemake's own --config knows no dotted keys, strips quotes from a path, and takes 007 for 7."""
    text = json.dumps(settings, indent=2)
    path = Path(".snakemake", "catcore", f"config-{hashlib.sha256(text.encode()).hexdigest()[:10]}.json")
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
