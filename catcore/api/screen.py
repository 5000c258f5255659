"""Turns a call's arguments into a configuration, runs it, and opens the results."""

import json
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from catcore.api.arguments import SavedFrames, as_setting, with_paths
from catcore.api.results import Results
from catcore.api.run_snakemake import run_workflow, save_config
from catcore.errors import CatcoreError
from catcore.pipeline.config import resolve
from catcore.pipeline.config.reading import merge_settings, read_config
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

    The jobs run in processes of their own, so the call works in a notebook. Finished work is kept, also
    after an interrupt, so the same call again does only what is left. With no input at all, a simulated
    demo cohort is screened.

    Args:
        expression: Genes x samples. Like every input, it is a path, a URL or a DataFrame with its ids in
            the index or the first column.
        methylation: CpGs x samples.
        cores: How many to use; all by default.
        configfile: A YAML file of settings. The other arguments win over it, key by key.
        profile: "slurm", "cluster-generic" or a Snakemake profile of your own, to run on a cluster.
        progress: Whether to print the steps and the closing summary.
        **settings: Any key of docs/reference/settings.md, with a dict for a section. The usual ones are
            `probes` (the array's annotation), `genes` (gene coordinates), `phenotypes` (a clinical table,
            a Series, or a list of these), `pairs`, `outdir` and `discovery` (the results of another cohort).

    Returns:
        The `Results`, which are also stored in `outdir` ("results" by default) beside report.html.

    Raises:
        CatcoreError: For a fault in the inputs or the settings. Its message names the cause and the fix.

    Example:
        >>> results = catcore.screen(  # doctest: +SKIP
        ...     "expression.tsv.gz", "methylation.tsv.gz", probes="probes.tsv", genes="genes.tsv",
        ...     phenotypes="clinical.tsv", pairs={"mode": "window"}, outdir="results",
        ... )
    """
    if not (cores is None or cores == "all" or (isinstance(cores, Integral) and int(cores) > 0)):
        raise CatcoreError(f"cores is {cores!r}. Give a positive whole number, or leave it out to use all.")
    matrices = {"expression": expression, "methylation": methylation}
    given = as_setting({key: value for key, value in matrices.items() if value is not None} | settings)
    config = read_config([Path(configfile).expanduser()] if configfile else [], [])
    merge_settings(config, given)
    outdir = Path(workflow_path("outdir", resolve({"outdir": config.get("outdir", "results")})["outdir"]))
    frames = SavedFrames(outdir / "work" / "frames")
    config = with_paths(config, frames)
    resolve(config)
    options = ["--cores", str(cores)] if cores else []
    options += ["--profile", str(profile)] if profile else []
    try:
        frames.save()
        run_workflow(["--configfile", save_config(config, frames.folder), *options], progress)
    except (CatcoreError, OSError) as error:
        raise CatcoreError(frames.in_users_words(explain(error) or str(error))) from None
    frames.remove_others(keep=json.dumps(config))
    if progress:
        print(frames.in_users_words(closing_summary(outdir)), flush=True)
    return Results(outdir)
