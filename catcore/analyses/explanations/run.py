"""Tries the alternative explanations on each hit and each interaction."""

from catcore.analyses.contexts.model import context_model
from catcore.analyses.explanations.contexts import mark_contexts
from catcore.analyses.explanations.hits import write_explanations
from catcore.analyses.explanations.sources import Sources
from catcore.analyses.explanations.stored import count_hits, hit_order
from catcore.analyses.job import Job


def tabulate(job: Job) -> None:
    phenotypes = job.selection.usable + job.selection.batches
    sources = Sources(job.results, job.cohort, context_model(job), phenotypes)
    write_explanations(sources)
    mark_contexts(sources)
    job.results.run["counts"] |= count_hits(job.results, hit_order(job.results))
