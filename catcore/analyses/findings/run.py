"""Writes the lists for a spreadsheet."""

from catcore.analyses.explanations.stored import hit_order
from catcore.analyses.findings.hits_tsv import write_hits
from catcore.analyses.job import Job
from catcore.base.atomic import atomic_path
from catcore.results import format as files


def tabulate(job: Job) -> None:
    with atomic_path(job.results.path / files.HITS) as path:
        write_hits(job.results, hit_order(job.results), path)
