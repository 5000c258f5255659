"""Threads for the steps that are one job. They gain only where numpy or Arrow does the work."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_THREADS = 4


def threaded_map(
    function: Callable[[Item], Result], items: Iterable[Item], max_threads: int = MAX_THREADS
) -> Generator[Result, None, None]:
    """`map`, a bounded number of items ahead. pyarrow's count honours OMP_NUM_THREADS, which Snakemake sets.

    With `max_threads` of 1 the calls follow each other, beside the making of the items.
    """
    import pyarrow as pa  # the scans, which have no threads, need none

    if pa.cpu_count() == 1:
        yield from map(function, items)
        return
    threads = min(pa.cpu_count(), max_threads)
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
