"""One function for each rule. Each imports what it needs itself, so that a job starts quickly."""

import json
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from catcore.base.atomic import PARTIAL_PREFIX, atomic_path, link_or_copy

Settings = dict[str, Any]
_NOTE = ".note"
_log = logging.getLogger(__name__)


def simulate(settings: Settings, out: Path, stamp: Path) -> None:
    """`out` is the demo's folder."""
    from catcore.data.demo.cohort import simulate_cohort
    from catcore.data.demo.files import TRUE_PAIRS

    for earlier in stamp.parent.glob("demo-*.demo.catcore"):
        earlier.unlink()
    with _scratch(out) as folder:
        simulate_cohort(folder, seed=settings["seed"])
        # The truth comes first: it marks the folder as the demo's.
        for file in sorted(folder.iterdir(), key=lambda file: file.name != TRUE_PAIRS):
            file.replace(out / file.name)
    stamp.parent.mkdir(exist_ok=True)
    stamp.touch()


def download(settings: Settings, out: Path) -> None:
    """`out` becomes a link into the cache, or an empty file for what a hub need not have."""
    from catcore.data.inputs.download import fetch
    from catcore.data.inputs.hub import Found, Hub

    url, cache, retries = settings["url"], settings["cache"], settings["retries"]
    if settings["part"]:
        found = Hub(settings["project"], url, cache, retries).fetch(settings["part"])
    else:
        found = Found(fetch(url, cache, retries))
    with atomic_path(out) as link:
        out.with_name(_NOTE).write_text(found.note, encoding="utf-8")
        if found.path is None:
            link.touch()
            return
        try:
            link.symlink_to(found.path.resolve())
        except OSError:
            link_or_copy(found.path, link)


def ingest(settings: Settings, out: Path) -> None:
    from catcore.data.cohort import ingestion

    with atomic_path(out) as folder:
        ingestion.ingest(settings["files"][0], settings, folder)


def prepare(settings: Settings, expression: Path, methylation: Path, out: Path) -> None:
    from catcore.data.cohort import preparation
    from catcore.data.cohort.reader import SUMMARY

    absent = {path for path in settings["downloads"] if not Path(path).stat().st_size}
    notes = [Path(path).with_name(_NOTE).read_text(encoding="utf-8") for path in settings["downloads"]]
    tables = settings["phenotypes"]
    present = {
        "phenotypes": [path for path in tables if path not in absent] if isinstance(tables, list) else tables,
        "copy_number": None if settings["copy_number"] in absent else settings["copy_number"],
    }
    with atomic_path(out) as folder:
        preparation.prepare(settings | present, expression, methylation, folder)
        summary = json.loads((folder / SUMMARY).read_bytes())
        summary["hub_notes"] = [note for note in notes if note]
        summary["notes"][:0] = summary["hub_notes"]
        (folder / SUMMARY).write_text(json.dumps(summary, indent=1), encoding="utf-8")
    for note in summary["notes"]:
        _log.info(note)
    for warning in summary["warnings"]:
        _log.warning("Warning: %s", warning)


def compile_kernels(settings: Settings, out: Path) -> None:
    from catcore.pipeline.kernels import compile_part

    compile_part(settings, out.name)
    out.touch()


def plan(settings: Settings, cohort: Path, workers: int, out: Path) -> None:
    from catcore.data.cohort.reader import Cohort
    from catcore.data.plan.planning import write_plan
    from catcore.data.plan.reader import Plan

    write_plan(Cohort(cohort), settings, workers, out)
    made = Plan(out)
    _log.info(
        f"Pairs: {made.n_pairs:,}, of which {made.n_usable:,} pass the filters. Shards: {made.n_shards:,}."
    )


def learn(settings: Settings, cohort: Path, plan: Path, out: Path) -> None:
    from catcore.analyses.contexts.learning import write_contexts
    from catcore.data.cohort.reader import Cohort
    from catcore.data.plan.reader import Plan

    for note in write_contexts(Cohort(cohort), Plan(plan), settings, out):
        _log.info(note)


def fit(settings: Settings, cohort: Path, plan: Path, learnt: Path, shard: int, out: Path) -> None:
    from catcore.analyses.contexts.model import Learnt
    from catcore.analyses.hits.run import fit_shard
    from catcore.data.cohort.reader import Cohort
    from catcore.data.plan.reader import Plan

    fit_shard(Cohort(cohort), Plan(plan), shard, settings, out, Learnt.load(learnt))


def merge(settings: Settings, cohort: Path, plan: Path, learnt: Path, shard_file: Path, out: Path) -> None:
    """`shard_file` is any one shard."""
    from catcore.analyses.contexts.model import Learnt
    from catcore.data.cohort.reader import Cohort
    from catcore.data.plan.reader import Plan
    from catcore.pipeline.assembly import merge_shards
    from catcore.pipeline.publishing import staging

    with staging(out) as folder:
        merge_shards(Cohort(cohort), Plan(plan), shard_file.parent, settings, folder, Learnt.load(learnt))


def tabulate(settings: Settings, cohort: Path, learnt: Path, staged: Path, out: Path) -> None:
    from catcore.data.cohort.reader import Cohort
    from catcore.pipeline import tables
    from catcore.pipeline.publishing import staging

    with staging(out, staged) as folder:
        tables.tabulate(folder, Cohort(cohort), learnt, settings)


def write_report(settings: Settings, staged: Path, stamp: Path) -> None:
    """The last stage, so it also publishes: a job of its own would cost more than the publishing."""
    from catcore.pipeline.publishing import publish, staging
    from catcore.views import report

    with _scratch(stamp.parent) as scratch:
        with staging(scratch / "results", staged) as folder:
            report.write_report(folder, settings)
        publish(scratch / "results", stamp.parents[1], stamp.name, settings["simulated"])
    stamp.touch()


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=PARTIAL_PREFIX, dir=parent) as folder:
        yield Path(folder)


STEPS: dict[str, Callable[..., None]] = {
    step.__name__: step
    for step in (
        simulate,
        download,
        ingest,
        prepare,
        compile_kernels,
        plan,
        learn,
        fit,
        merge,
        tabulate,
        write_report,
    )
}
