"""`catcore check`: reads the inputs, and says what a run would do, and in how much time and disk."""

import logging
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from catcore.analyses.survival.run import describe
from catcore.base.ledger import Ledger, ledger_lines
from catcore.data.cohort.accounting import account_for_pairs
from catcore.data.cohort.reader import Cohort
from catcore.data.phenotypes import select_from
from catcore.data.plan.modes import Pairs
from catcore.data.plan.reader import Plan
from catcore.pipeline import forecast, scheduling, steps
from catcore.pipeline.run import MATRICES, Run
from catcore.pipeline.summary import (
    SIMULATED,
    block,
    duration,
    input_lines,
    line,
    pairs_line,
    size,
    warning_lines,
)


def check(user_config: Mapping[str, Any], cores: int | None) -> Iterator[str]:
    """The findings, a line as soon as it is known. Writes only to the caches and a temporary folder."""
    real = Run(user_config)
    if not real.simulated:  # to check the demo is no attempt to replace anything
        real.refuse_to_replace()
    config, cores = real.config, cores or scheduling.usable_cores()
    os.environ.setdefault("OMP_NUM_THREADS", str(scheduling.threads(cores, None)))
    logging.getLogger("catcore").addHandler(logging.NullHandler())  # or each warning would show twice
    with tempfile.TemporaryDirectory(prefix="catcore-check-") as scratch:
        run = Run({**user_config, "outdir": scratch})
        cohort, reading_seconds = read_inputs(run)
        yield "catcore check"
        if run.simulated:
            yield line("Demo", SIMULATED)
        for key, found in cohort.summary["inputs"].items():
            yield line("Format", f"{key}: {found['format']}")
        yield from (line("Note", note) for note in cohort.summary["notes"])
        yield from input_lines(cohort.summary)

        pairs = steps.find_pairs(run.plan.settings, cohort)
        ledger = account_for_pairs(cohort, run.plan.settings, pairs)
        yield from block("Ledger", ledger_lines(ledger))
        yield line("Covariates", _covariates(cohort, config["model"]["covariates"]))
        yield pairs_line(pairs.status_counts(), "to fit", config)
        selection = select_from(cohort, config)
        yield from block("Survival", [describe(endpoint) for endpoint in selection.endpoints])
        yield from warning_lines(cohort.summary, ledger, config)
        yield from (line("Warning", warning) for warning in selection.warnings)
        if ledger["pairs"]["kept"]:
            yield from _forecast(run, cohort, pairs, ledger, cores, reading_seconds, Path(real.outdir))


def read_inputs(run: Run) -> tuple[Cohort, float]:
    if run.simulated:
        steps.simulate(run.simulate.settings, Path(run.result("demo")), Path(run.simulate.path))
    for download in run.downloads.values():
        steps.download(download.settings, Path(download.path))
    started = time.perf_counter()
    for kind, ingest in run.ingest.items():
        print(f"Reading the {kind} matrix ...", file=sys.stderr)
        steps.ingest(ingest.settings, Path(ingest.path))
    stores = {kind: Path(run.ingest[kind].path) for kind in MATRICES}
    steps.prepare(run.prepare.settings, out=Path(run.prepare.path), **stores)
    return Cohort(Path(run.prepare.path)), time.perf_counter() - started


def _covariates(cohort: Cohort, names: list[str]) -> str:
    """A name that is no column is refused by the plan, with the nearest ones."""
    described = []
    for name in names:
        if name in cohort.phenotypes:
            column = cohort.phenotypes[name]
            kind = "a number" if column.dtype.kind in "fiu" else f"{column.nunique():,} categories"
            missing = int(column.isna().sum())
            name += f" ({kind}, missing in {missing:,} of {len(column):,})" if missing else f" ({kind})"
        described.append(name)
    return ", ".join(described) or "none"


def _forecast(
    run: Run, cohort: Cohort, pairs: Pairs, ledger: Ledger, cores: int, reading_seconds: float, outdir: Path
) -> Iterator[str]:
    started = time.perf_counter()
    steps.plan(run.plan.settings, cohort.folder, cores, Path(run.plan.path))
    plan = Plan(Path(run.plan.path))
    print("Learning contexts ...", file=sys.stderr)
    steps.learn(run.learn.settings, Path(run.learn.path), cohort=cohort.folder, plan=plan.folder)
    before_fitting = reading_seconds + time.perf_counter() - started
    print("Timing a trial (the first on a machine compiles the kernels) ...", file=sys.stderr)
    work_bytes = sum(path.lstat().st_size for path in Path(run.work).rglob("*"))
    trial = forecast.try_screen(run, cohort, pairs)
    yield line(
        "Time",
        f"about {duration(forecast.wall_seconds(trial, plan, cores, before_fitting))} with --cores {cores}: "
        f"{duration(before_fitting)} before the fits, {duration(trial.fitting)} of CPU to fit "
        f"({1000 * trial.fitting / plan.n_usable:.1f} ms a pair in a trial), "
        f"{duration(trial.following_up)} of CPU to examine the findings, and "
        f"{duration(trial.single_jobs)} to merge and report",
    )
    n_features = ledger["genes"]["kept"] + ledger["cpgs"]["kept"]
    results, work = forecast.disk_bytes(trial, plan, n_features, work_bytes)
    free = shutil.disk_usage(
        next(path for path in (outdir, *outdir.absolute().parents) if path.exists())
    ).free
    yield line(
        "Disk",
        f"about {size(results + work)} in {outdir}: {size(results)} of results and {size(work)} under work/, "
        f"with {size(free)} free",
    )
    if results + work > free:
        yield line("Warning", "The disk will be full. Free some space, or choose another outdir.")
