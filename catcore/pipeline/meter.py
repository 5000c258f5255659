"""The progress lines of a run."""

import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from catcore.data.plan.progress import pairs_done
from catcore.data.plan.summary import Outline
from catcore.pipeline.summary import duration

_POLL_SECONDS = 1.0
_SHORTEST_GAP, _LONGEST_GAP = 10, 120


def show_progress(plan_folder: Path, shards: Path, ended: threading.Event) -> None:
    meter = None
    while not ended.wait(_POLL_SECONDS if meter is None or not meter.moving else meter.gap()):
        with suppress(OSError, ValueError):  # the plan is not made yet, or is being made again
            plan = Outline(plan_folder)
            done = pairs_done(shards, plan)
            if meter is None or meter.plan_id != plan.id:
                meter = Meter(plan.id, plan.n_usable, done, time.monotonic())
            elif text := meter.update(done, time.monotonic()):
                print(text, file=sys.stderr, flush=True)


class Meter:
    """Turns counts of fitted pairs into a rate and a time left. Its clock starts when the count moves."""

    def __init__(self, plan_id: str, total: int, done: int, now: float) -> None:
        self.plan_id, self.moving = plan_id, False
        self._total = total
        self._first = self._last = (done, now)

    def gap(self) -> float:
        """Seconds until the next line: longer as the run goes on, so that a log stays readable."""
        return min(_LONGEST_GAP, max(_SHORTEST_GAP, (self._last[1] - self._first[1]) / 30))

    def update(self, done: int, now: float) -> str | None:
        # A count can dip, when it is read while being written or its job is tried again.
        done = max(done, self._last[0])
        changed, self._last = done > self._last[0], (done, now)
        if not self.moving:
            self._first, self.moving = self._last, changed
            return None
        if not changed or done == self._total:
            return None
        rate = (done - self._first[0]) / (now - self._first[1])
        return (
            f"Progress: {done:,} of {self._total:,} pairs ({done / self._total:.0%}), {rate:,.0f} pairs/s, "
            f"about {duration((self._total - done) / rate)} left"
        )
