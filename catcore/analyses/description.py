"""How an analysis describes itself to the pipeline. The Snakefile imports this, so it needs nothing heavy."""

from collections.abc import Mapping
from typing import NamedTuple

from catcore.results.format import Output

SHARDED_STEPS = ("fit", "scan", "follow_up")


class Description(NamedTuple):
    """`name` is the analysis's folder, and `needs` names the analyses whose code or results it uses.

    `steps` maps each step that it takes to the settings that it reads there. A step is a function of that
    name in the folder's run.py, and takes a `Job`. In the order in which they run:

    learn(job)                once, before the pairs. Saves what it learns in the folder `job.learnt`.
    fit(job, pair_ids)        for each batch of pairs, beside `learn`. A change here refits CAT.
    scan(job, pair_ids)       for each batch of pairs, after `learn`.
    merge_fits(job)           once, beside the scans. Reads `job.fitted`, and begins `job.results`.
    merge(job)                once. Reads `job.scanned`, and adds to `job.results`.
    follow_up(job, pair_ids)  for each batch of pairs. Reads the merged `job.results`; writes nothing there.
    tabulate(job)             once. Reads `job.followed`, and completes `job.results`.

    The steps for a batch run in shards, side by side. They yield named tables, which the later steps read.
    The last step, `report`, is the folder's report.py: its section of the page.
    """

    name: str
    needs: tuple[str, ...]
    steps: Mapping[str, tuple[str, ...]]
    outputs: tuple[Output, ...]
