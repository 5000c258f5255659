"""Where a run's input files come from: the user's paths, downloads, or the simulator."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from catcore.analyses import OUTPUTS
from catcore.data.demo import INPUTS
from catcore.data.inputs.hub import cohort_urls, project_name
from catcore.data.inputs.source import is_url, names_file, source_files
from catcore.errors import CatcoreError
from catcore.pipeline.config import lookup
from catcore.pipeline.fingerprints import fingerprint
from catcore.results.format import RUN

FILE_KEYS = (
    *INPUTS,
    "copy_number",
    "mutations",
    "gene_sets",
    "discovery",
    "pairs.list",
    "samples.map",
    "filters.mask",
)
# A list under one of these holds the names themselves, and text is the path of a file of them.
NAME_KEYS = ("samples.keep", "pairs.genes")
_MAX_FINGERPRINTS = 4  # a download folder has thousands of files, and every cluster job stamps them anew
_SNAKEMAKE_SYNTAX = {
    r"[{}]": "a curly bracket, which Snakemake reads as a wildcard",
    r"<[a-z][a-z0-9_]*>": "a word in angle brackets, which Snakemake reads as a variable",
}


class Download(NamedTuple):
    """A URL; or, for a `part` of a hub's `project` that has several possible files, the hub's."""

    name: str
    url: str
    project: str | None = None
    part: str | None = None

    @classmethod
    def of(cls, url: str) -> "Download":
        return cls(url.partition("?")[0].rpartition("/")[2], url)


def is_demo(config: dict[str, Any]) -> bool:
    return not any(config[key] for key in ("cohort", "copy_number", "mutations", *INPUTS))


def configured_sources(config: dict[str, Any]) -> dict[str, str | Download]:
    """The path or download of each input that the run reads, by key; `phenotypes.1` is a list's second."""
    given = {key: source for key in FILE_KEYS if (source := lookup(config, key))}
    given |= {key: source for key in NAME_KEYS if isinstance(source := lookup(config, key), str)}
    if config["pairs"]["mode"] != "list":
        given.pop("pairs.list", None)
    _refuse_incomplete(config, given)
    if config["cohort"]:
        given = _hub_sources(config, own_array="methylation" in given) | given
    for key in ("phenotypes", "gene_sets"):
        if isinstance(given.get(key), list):
            given |= {f"{key}.{i}": source for i, source in enumerate(given.pop(key))}
    if isinstance(given.get("filters.mask"), list):
        items = enumerate(given.pop("filters.mask"))
        given |= {f"filters.mask.{i}": item for i, item in items if names_file(item)}
    return {key: Download.of(source) if is_url(source) else source for key, source in given.items()}


def _refuse_incomplete(config: dict[str, Any], given: dict[str, Any]) -> None:
    from_user = not (is_demo(config) or config["cohort"])
    if from_user and (absent := [key for key in ("expression", "methylation") if key not in given]):
        raise CatcoreError(
            f"The configuration does not set {' or '.join(map(repr, absent))}. A screen needs both matrices; "
            "the demo runs only when no input at all is set."
        )
    if config["pairs"]["mode"] == "list" and "pairs.list" not in given and not config["discovery"]:
        raise CatcoreError(
            "pairs.mode is 'list', but pairs.list is not set. Give it a table with columns gene, cpg."
        )
    derived = [name for name in config["model"]["covariates"] if re.fullmatch("sample_type|.+ mutated", name)]
    for key in ("model.covariates", "samples.where"):
        if from_user and set(lookup(config, key)).difference(derived) and "phenotypes" not in given:
            raise CatcoreError(f"{key} names columns of the phenotypes, but 'phenotypes' is not set.")
    if is_url(config["discovery"]):
        raise CatcoreError(
            "'discovery' is a URL, but must be a results folder. Download it, and give its path."
        )


def _hub_sources(config: dict[str, Any], own_array: bool) -> dict[str, Any]:
    project, base = project_name(config["cohort"]), config["download"]["base_url"]
    sources: dict[str, Any] = cohort_urls(project, base)
    for part in ("copy_number", "survival", *(() if own_array else ("methylation", "probes"))):
        sources[part] = Download(f"{project}.{part}", base, project, part)
    sources["phenotypes"] = [sources["phenotypes"], sources.pop("survival")]
    return sources


def workflow_path(key: str, path: str) -> str:
    """A user's path in the form that Snakemake takes without complaint."""
    path = str(Path(os.path.expanduser(path)))
    if path.startswith("-") or path != path.strip():
        path = os.path.abspath(path)
    for pattern, meaning in _SNAKEMAKE_SYNTAX.items():
        if re.search(pattern, path):
            raise CatcoreError(
                f"The path of '{key}', {path}, has {meaning}. Rename it, or give a link to it."
            )
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        raise CatcoreError(
            f"The path of '{key}', {path}, has letters that the locale lacks. "
            "Put PYTHONUTF8=1 before the command."
        ) from None
    return path


def watched_file(key: str, path: str) -> str:
    """What Snakemake gets as the input. The time of a results folder changes with any file saved in it."""
    return os.path.join(path, RUN) if key == "discovery" else path


def require_files(paths: dict[str, str]) -> None:
    problems = []
    for key, path in paths.items():
        name = re.sub(r"\.\d+$", "", key)
        if not os.path.exists(path):
            base = "" if os.path.isabs(path) else f" A relative path starts from {os.getcwd()}."
            names = f" To give names and not a file, write a list: [{path}]." if key in NAME_KEYS else ""
            problems.append(f"The file of '{name}' does not exist: {path}\nCorrect the path.{base}{names}")
        elif not os.path.exists(watched_file(key, path)):
            problems.append(f"'{name}' is {path}, which has no {RUN}. Give the outdir of a finished run.")
        elif not os.access(path, os.R_OK):
            problems.append(f"The file of '{name}' cannot be read: {path}\nCheck its permissions.")
    if problems:
        raise CatcoreError("\n".join(problems))


def refuse_overwriting(paths: dict[str, str], outputs: Iterable[str]) -> None:
    """No input may be something that the run replaces or deletes, or lie in it."""
    taken = [Path(output).resolve() for output in outputs]
    for key, path in paths.items():
        if any(Path(watched_file(key, path)).resolve().is_relative_to(output) for output in taken):
            raise CatcoreError(
                f"The file of '{key}', {path}, is where this run writes its results, and would be lost. "
                "Copy it elsewhere, or choose another outdir."
            )


def stamp(key: str, path: str) -> list[Any]:
    """Changes when an input does, also when it is replaced by an older file, which Snakemake would miss."""
    stored = sorted({Path(path, output.file) for output in OUTPUTS}) if key == "discovery" else []
    files = [file for file in [*source_files(watched_file(key, path)), *stored] if file.is_file()]
    stats = [(stat.st_size, stat.st_mtime_ns) for stat in map(os.stat, files)]
    return [stats, [fingerprint(file) for file in files[:_MAX_FINGERPRINTS]]]
