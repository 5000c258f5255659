"""Learns the contexts once, tests each batch of pairs against them, and merges the tests into q-values."""

import logging
from collections.abc import Iterator

import numpy as np

from catcore.analyses.contexts.model import MODEL_FILE, context_model
from catcore.analyses.job import Job
from catcore.data.plan.archive import Part
from catcore.results import format as files
from catcore.stats.interaction.prescreen import Tests, find_interactions

_log = logging.getLogger(__name__)


def learn(job: Job) -> None:
    from catcore.analyses.contexts.learning import write_contexts  # the scans need no pandas

    for note in write_contexts(job.cohort, job.plan, job.selection, job.settings, job.learnt / MODEL_FILE):
        _log.info(note)


def scan(job: Job, pair_ids: range) -> Iterator[Part]:
    """The pairs that were tested, and those of their tests that could yet prove significant."""
    model = context_model(job)
    usable = (job.plan.pairs(pair_ids).status == "ok") & model.outline["sought"]
    ids = pair_ids.start + np.flatnonzero(usable)
    genes, cpgs = job.plan.index.rows(ids)
    strata, parts = np.zeros(len(ids), np.int8), []
    for places, contexts, adjustment in model.groups(genes, cpgs):
        if contexts:
            x, y = job.cohort.methylation(cpgs[places]), job.cohort.expression(genes[places])
            strata[places], tests = find_interactions(x, y, contexts, adjustment)
            parts.append(tests._replace(pair_id=ids[places][tests.pair_id]))
    yield "tested", {"pair_id": ids, "stratum": strata}
    yield "tests", Tests.joined(parts)._asdict()


def merge(job: Job) -> None:
    from catcore.analyses.contexts.interactions import write_interactions

    model, results = context_model(job), job.results
    tally = write_interactions(job)
    results.write(files.CONTEXTS, [tally.table(results.schema(files.CONTEXTS))])
    names = [row["context"] for row in model.outline["contexts"][len(model.phenotypes) :]]
    scores = dict(zip(names, model.programmes, strict=True))
    results.write(files.PROGRAMMES, [{"sample": results.sample_names, **scores}])
    results.run |= tally.record()
    results.run["counts"] |= tally.counts
