"""Turns a call's arguments into a configuration, runs it, and opens the results."""

import hashlib
import json
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from catcore.api.child import run_workflow
from catcore.api.frames import Frames
from catcore.api.results import Results
from catcore.api.settings import layered, plain, with_paths
from catcore.base.atomic import atomic_path
from catcore.errors import CatcoreError
from catcore.pipeline.config import resolve
from catcore.pipeline.config.reading import read_config
from catcore.pipeline.failures import explain
from catcore.pipeline.sources import workflow_path
from catcore.pipeline.summary import closing_summary


def screen(
    expression: Any = None,
    methylation: Any = None,
    *,
    cores: int | str | None = None,
    configfile: str | PathLike[str] | None = None,
    profile: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> Results:
    """Screen a cohort as `catcore run` does, and return its results.

    Every setting of docs/reference/settings.md is an argument, such as `outdir="results"` or
    `pairs={"mode": "window"}`, and wins over `configfile`. An input is a path, a URL or a DataFrame.
    `cores` is all of them by default. Finished work is kept, also after an interrupt, so the same call
    again does only what is left. A fault in the inputs or the settings raises `CatcoreError`.
    """
    if not (cores is None or cores == "all" or (isinstance(cores, Integral) and int(cores) > 0)):
        raise CatcoreError(f"cores is {cores!r}. Give a positive whole number, or leave it out to use all.")
    matrices = {"expression": expression, "methylation": methylation}
    given = plain({key: value for key, value in matrices.items() if value is not None} | settings)
    config = layered(read_config([Path(configfile).expanduser()] if configfile else [], []), given)
    outdir = Path(workflow_path("outdir", resolve({"outdir": config.get("outdir", "results")})["outdir"]))
    frames = Frames(outdir / "work" / "frames")
    config = with_paths(config, frames)
    resolve(config)
    options = ["--cores", str(cores)] if cores else []
    options += ["--profile", str(profile)] if profile else []
    try:
        frames.save()
        run_workflow(["--configfile", _saved(config, frames.folder), *options], progress)
    except (CatcoreError, OSError) as error:
        raise CatcoreError(frames.in_users_words(explain(error) or str(error))) from None
    frames.remove_others(keep=json.dumps(config))
    if progress:
        print(frames.in_users_words(closing_summary(outdir)), flush=True)
    return Results(outdir)


def _saved(config: dict[str, Any], folder: Path) -> str:
    text = json.dumps(config, indent=2)
    path = folder / f"config-{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
    with atomic_path(path) as partial:
        partial.write_text(text)
    return str(path.resolve())
