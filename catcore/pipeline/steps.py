"""One function for each rule. Each imports what it needs itself, so that a job starts quickly."""

import json
import logging
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from catcore.analyses import ANALYSES, OUTPUTS
from catcore.analyses.description import SHARDED_STEPS
from catcore.base.atomic import PARTIAL_PREFIX, atomic_path, link_or_copy

if TYPE_CHECKING:
    from catcore.data.cohort.reader import Cohort
    from catcore.data.plan.modes import Pairs
    from catcore.results.folder import ResultsFolder

Settings = dict[str, Any]
_NOTE = ".note"
_SHARDS_READ = {"merge_fits": "fitted", "merge": "scanned", "tabulate": "followed"}
_log = logging.getLogger(__name__)


def simulate(settings: Settings, out: Path, stamp: Path) -> None:
    """`out` is the demo's folder."""
    from catcore.data.demo import TRUE_PAIRS
    from catcore.data.demo.showcase import simulate_demo

    for earlier in stamp.parent.glob("demo-*.demo.catcore"):
        earlier.unlink()
    with _scratch(out) as folder:
        simulate_demo(folder, settings["seed"])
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
    """A note in the cache saves loading numba to find that they are there. If wrong, the fits compile."""
    from catcore.base.compiled.roots import cache_roots
    from catcore.pipeline.fingerprints import digest

    kernels = out.name.partition(".")[0]  # the demo's are the same
    note = f"warm-{digest(kernels, platform.node(), sys.executable, sys.version)}"
    if not (next(cache_roots()) / "kernels" / note).exists():
        from catcore.analyses.hits.run import configured_model
        from catcore.base.compiled.cache import machine_folder
        from catcore.stats.interaction import tobit
        from catcore.stats.mixture.analyse import warm_up

        warm_up(configured_model(settings), parts=[settings["part"]])
        if settings["part"] == "test":
            tobit.warm_up()
        if folder := machine_folder():
            with suppress(OSError):
                folder.with_name(note).touch()
    out.touch()


def find_pairs(settings: Settings, cohort: "Cohort") -> "Pairs":
    """A replication screens the pairs of the discovery's findings."""
    from catcore.data.plan.modes import enumerate_pairs

    if not settings["discovery"]:
        return enumerate_pairs(cohort, settings)
    from catcore.analyses.replication.discovery import discovered_pairs

    return enumerate_pairs(cohort, settings, discovered_pairs(cohort, settings["discovery"]))


def plan(settings: Settings, cohort: Path, workers: int, out: Path) -> None:
    from catcore.data.cohort.reader import Cohort
    from catcore.data.plan.planning import write_plan
    from catcore.data.plan.reader import Plan

    opened = Cohort(cohort)
    write_plan(opened, find_pairs(settings, opened), settings, workers, out)
    made = Plan(out)
    _log.info(
        f"Pairs: {made.n_pairs:,}, of which {made.n_usable:,} pass the filters. Shards: {made.n_shards:,}."
    )


def step_functions(step: str) -> list[Callable[..., Any]]:
    """Of each analysis that takes this step, in order."""
    names = [analysis.name for analysis in ANALYSES if step in analysis.steps]
    return [getattr(import_module(f"catcore.analyses.{name}.run"), step) for name in names]


def learn(settings: Settings, out: Path, **paths: Path) -> None:
    from catcore.analyses.job import Job

    with atomic_path(out) as folder:
        folder.mkdir()
        job = Job(settings, paths | {"learnt": folder})
        for function in step_functions("learn"):
            function(job)


def run_shard(step: str, settings: Settings, shard: int, out: Path, **paths: Path) -> None:
    """The steps `fit`, `scan` and `follow_up`."""
    from catcore.analyses.job import Job
    from catcore.data.plan.archive import Part, write_shard
    from catcore.data.plan.shards import Progress

    job, functions = Job(settings, paths), step_functions(step)
    progress = Progress(out, job.plan)

    def parts(pair_ids: range) -> Iterator[Part]:
        for function in functions:
            yield from function(job, pair_ids)
        if step == "fit":
            progress.add(int((job.plan.pairs(pair_ids).status == "ok").sum()))

    write_shard(out, job.plan, shard, ((batch, parts(batch)) for batch in job.plan.batches(shard)))


def write_tables(step: str, settings: Settings, out: Path, **paths: Path) -> None:
    """The steps `merge_fits`, `merge` and `tabulate`. The last two add to the results of the one before."""
    from catcore.analyses.job import Job
    from catcore.data.plan.archive import refuse_faulty_shards
    from catcore.pipeline.publishing import staging
    from catcore.pipeline.record import run_record

    earlier = None if step == "merge_fits" else paths["results"]
    with _scratch(out.parent) as scratch, staging(out, earlier) as folder:
        job = Job(settings, paths | {"results": folder, "scratch": scratch})
        refuse_faulty_shards(getattr(job, _SHARDS_READ[step]))
        if earlier is None:
            job.results.run = run_record(job.cohort.summary, settings)
        for function in step_functions(step):
            function(job)
        job.results.save_run()


def write_report(settings: Settings, results: Path, stamp: Path) -> None:
    """The last stage, so it also publishes: a job of its own would cost more than the publishing."""
    from catcore.pipeline.publishing import publish, staging
    from catcore.results.folder import ResultsFolder

    with _scratch(stamp.parent) as scratch:
        with staging(scratch / "results", results) as folder:
            write_page(ResultsFolder(folder, OUTPUTS), settings)
        publish(scratch / "results", stamp.parents[1], stamp.name, settings["simulated"])
    stamp.touch()


def write_page(results: "ResultsFolder", settings: Settings) -> None:
    from catcore.views import report

    names = [analysis.name for analysis in ANALYSES if "report" in analysis.steps]
    report.write_report(
        results, settings, [import_module(f"catcore.analyses.{name}.report") for name in names]
    )


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=PARTIAL_PREFIX, dir=parent) as folder:
        yield Path(folder)


STEPS: dict[str, Callable[..., None]] = {
    **{step.__name__: step for step in (simulate, download, ingest, prepare, compile_kernels, plan)},
    **{step.__name__: step for step in (learn, write_report)},
    **{step: partial(write_tables, step) for step in _SHARDS_READ},
    **{step: partial(run_shard, step) for step in SHARDED_STEPS},
}
