"""Learns the contexts once, tests the pairs against them, and fits the lines of those that have one."""

import logging
from collections.abc import Iterator

import numpy as np

from catcore.analyses.contexts.calls import scan_pairs
from catcore.analyses.contexts.model import MODEL_FILE, context_model
from catcore.analyses.job import Job
from catcore.data.plan.archive import Part

_log = logging.getLogger(__name__)


def learn(job: Job) -> None:
    from catcore.analyses.contexts.learning import learn_contexts  # the scans need no pandas

    model = learn_contexts(job.cohort, job.plan, job.selection, job.settings)
    model.save(job.learnt / MODEL_FILE)
    counts = len(model.phenotypes), len(model.programmes)
    _log.info("Contexts to test: %d of the phenotypes, and %d learnt from the pairs.", *counts)
    for note in model.outline["notes"]:
        _log.info(note)


def scan(job: Job, pair_ids: range) -> Iterator[Part]:
    """The pairs that were tested, and those of their tests that could yet be called."""
    usable = (job.plan.pairs(pair_ids).status == "ok") & context_model(job).outline["sought"]
    ids = pair_ids.start + np.flatnonzero(usable)
    folds, strata, tests = scan_pairs(job, *job.plan.index.rows(ids))
    yield "tested", {"pair_id": ids, "fold": folds, "stratum": strata}
    yield "tests", {name: tests[name] for name in tests.dtype.names or ()} | {"pair": ids[tests["pair"]]}


def merge(job: Job) -> None:
    from catcore.analyses.contexts.interactions import write_contexts

    write_contexts(job)


def follow_up(job: Job, pair_ids: range) -> Iterator[Part]:
    from catcore.analyses.contexts.lines import fit_lines

    return fit_lines(job, pair_ids)


def tabulate(job: Job) -> None:
    from catcore.analyses.contexts.lines import add_lines

    add_lines(job)
