"""What in an outdir is catcore's. It overwrites and deletes nothing else.

An intermediate says so in its name and a log in its first line. A result is known by the fingerprint that
was taken when it was published, or, where that record is gone, by the format version that it carries.
"""

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from catcore.analyses import OUTPUTS
from catcore.base.swap import whole_set
from catcore.data import demo
from catcore.errors import CatcoreError
from catcore.pipeline.failures import LOG_MARK
from catcore.pipeline.fingerprints import fingerprint
from catcore.results import format as files

RESULTS = (*dict.fromkeys(output.file for output in OUTPUTS), files.RUN, files.REPORT)
LOCK, PUBLISHED = "catcore.lock", "published.catcore"

_INTERMEDIATE = re.compile(r"[a-z]+-[0-9a-f]{10}(\.demo)?\.catcore")
# Release 0.1.0 gave its intermediates no suffix, so each kind is known by what it holds.
_UNMARKED = re.compile(r"(?P<kind>[a-z]+)-[0-9a-f]{10}(\..+)?")
_UNMARKED_HOLDS = {
    "expression": ("matrix.json", "values.f32"),
    "methylation": ("matrix.json", "values.f32"),
    "cohort": ("summary.json", "expression.f32"),
    "plan": ("plan.json", "gene_names.npy"),
    "shards": ("[0-9]*.????????.count",),
}
_LOGS = re.compile(
    r"(simulate|prepare|plan|learn|(fit|scan|follow_up)/\d+|merge(_fits)?|tabulate|write_report)\.log"
)
_TSV_HEADER = re.compile(rb"(\xef\xbb\xbf)?(rank\t)?gene\tcpg\t[^\n]*\tformat_version[\t\n]")
_MARKED_BYTES = 1 << 20


def intermediate_name(kind: str, digest: str, simulated: bool) -> str:
    return f"{kind}-{digest}{'.demo' if simulated else ''}.catcore"


def intermediates(work: Path, demo_only: bool = False) -> Iterator[Path]:
    for path in sorted(work.glob("*")):
        if marked := _INTERMEDIATE.fullmatch(path.name):
            if marked[1] or not demo_only:
                yield path
        elif not demo_only and _is_unmarked_intermediate(path):
            yield path


def _is_unmarked_intermediate(path: Path) -> bool:
    named = _UNMARKED.fullmatch(path.name)
    if named is None:
        return False
    if named["kind"] == "download":
        return path.is_symlink() and re.fullmatch("[0-9a-f]{16}", path.readlink().parent.name) is not None
    if named[2]:
        return False
    if named["kind"] in ("kernels", "merged"):
        return path.is_file() and path.stat().st_size == 0
    holds = _UNMARKED_HOLDS.get(named["kind"])
    return holds is not None and all(any(path.glob(pattern)) for pattern in holds)


def published(outdir: Path) -> dict[str, Any]:
    """The record of the last publishing: `digest`, and the fingerprints of `files`. Empty if out of date."""
    with suppress(OSError, ValueError, KeyError):
        record = json.loads((outdir / "work" / PUBLISHED).read_bytes())
        run = outdir / files.RUN
        if not run.exists() or record["files"][files.RUN] == fingerprint(run):
            return record
    return {}


def require_writable(outdir: Path) -> None:
    """Before any work is done. Snakemake would call read-only results protected, and offer no way out."""
    nearest = next(path for path in (outdir, *outdir.absolute().parents) if os.path.exists(path))
    for path in (nearest, *(outdir / name for name in ("work", "logs", *RESULTS))):
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise CatcoreError(
                f"The results cannot be written to outdir {outdir}, since {path} is read-only. Choose "
                "another outdir, or make it writable (chmod -R u+w)."
            )


def refuse_to_replace(outdir: Path, simulated: bool, names: tuple[str, ...] = RESULTS) -> None:
    """Raise unless a run may publish files of these names, and write its logs and its demo."""
    recorded = published(outdir).get("files", {})
    record = _run_record(outdir)
    foreign = [outdir / name for name in names if not _is_result(outdir / name, recorded.get(name))]
    foreign += [path for name in ("work", "logs") if (path := outdir / name).is_file()]
    if record is None and not (outdir / "work" / LOCK).exists():
        foreign += _foreign_logs(outdir / "logs")
    had_demo = (outdir / "demo" / demo.TRUE_PAIRS).exists()
    if simulated and not had_demo:
        foreign += [path for name in demo.ALL if os.path.lexists(path := outdir / "demo" / name)]
    if foreign:
        raise CatcoreError(
            f"This run would overwrite what catcore did not write, or what was changed since: "
            f"{', '.join(map(str, foreign))}. Move {'them' if foreign[1:] else 'it'} away, or choose "
            "another outdir."
        )
    has_results = any((outdir / name).exists() for name in names)
    if simulated and (not record.get("simulated") if record else has_results and not had_demo):
        raise CatcoreError(
            f"No inputs are configured, so this would run the demo, but {outdir} holds the results of a real "
            "cohort. Give your configuration (--configfile my.yaml, or CONFIG=my.yaml for make), or run the "
            "demo in another folder (--config outdir=demo)."
        )


def _run_record(outdir: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        record = json.loads((whole_set(outdir) / files.RUN).read_bytes())
        if isinstance(record, dict) and "catcore_version" in record:
            return record
    return None


def _is_result(path: Path, recorded: str | None) -> bool:
    """True too where nothing would be lost."""
    if not path.is_file():
        return not path.exists()
    size = path.stat().st_size
    if recorded and size:
        return fingerprint(path) == recorded
    if path.name == files.FINDINGS_BED and size:  # a header would trip some readers of BED
        beside = path.with_name(files.FINDINGS_TSV)
        return beside.is_file() and _is_result(beside, None)
    with path.open("rb") as file:
        marked = file.read(_MARKED_BYTES)
        file.seek(max(file.tell(), size - _MARKED_BYTES))
        marked += file.read()
    if path.suffix == ".tsv":
        return not size or _TSV_HEADER.match(marked) is not None
    return (
        not size or (b'"catcore_version"' if path.name == files.RUN else files.VERSION_KEY.encode()) in marked
    )


def _foreign_logs(logs: Path) -> Iterator[Path]:
    for path in (*logs.glob("*.log"), *logs.glob("*/*.log")):
        if _LOGS.fullmatch(path.relative_to(logs).as_posix()) and path.is_file():
            text = path.read_bytes()
            if text and not text.startswith(LOG_MARK.encode()) and b'usage: {"stage"' not in text:
                yield path
