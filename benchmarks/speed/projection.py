"""Projects a run's wall time onto other numbers of cores, from each job's `usage:` line.

The jobs are list-scheduled along the workflow's graph, each with the time that it took. Snakemake starts
them one after another, and its own measured CPU time is spread evenly over those starts. Cores that slow
each other, through memory or a shared disk, are not modelled.
"""

import heapq

import pandas as pd

# What each stage waits for. Of those that are ready, the earlier here starts first.
_NEEDS = {
    "compile_kernels": (),
    "ingest": (),
    "prepare": ("ingest",),
    "plan": ("prepare",),
    "learn": ("plan",),
    "fit": ("plan", "compile_kernels"),
    "merge_fits": ("fit",),
    "scan": ("learn",),
    "merge": ("fit", "merge_fits", "scan"),
    "follow_up": ("merge",),
    "tabulate": ("follow_up",),
    "write_report": ("tabulate",),
}


def projected_seconds(jobs: pd.DataFrame, cpu_seconds: float, cores: int) -> float:
    """`cpu_seconds` is that of the jobs and Snakemake together."""
    start_seconds = (cpu_seconds - jobs["cpu_seconds"].sum()) / len(jobs)
    # Only a job with threads ends sooner than its CPU time. It is given no more threads than it had.
    seconds = jobs["cpu_seconds"].clip(upper=jobs["ended"] - jobs["started"]).groupby(jobs["rule"])
    waiting = {rule: seconds.get_group(rule).tolist() for rule in _NEEDS if rule in seconds.groups}
    running: list[tuple[float, str]] = []
    now = 0.0
    while waiting or running:
        unfinished = {*waiting, *(rule for _, rule in running)}
        ready = [rule for rule in waiting if unfinished.isdisjoint(_NEEDS[rule])]
        if ready and len(running) < cores:
            now += start_seconds
            heapq.heappush(running, (now + waiting[ready[0]].pop(0), ready[0]))
            if not waiting[ready[0]]:
                del waiting[ready[0]]
        else:
            now = max(now, heapq.heappop(running)[0])
    return max(now, cpu_seconds / cores)
