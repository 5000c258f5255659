"""What the terminal shows: progress, and a failed job's own message in place of Snakemake's."""

import logging
import os
import re
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from catcore.data.plan.shards import PlanSummary, pairs_done
from catcore.pipeline.failures import ERROR_SUFFIX, SUPERVISED, explain, show_error
from catcore.pipeline.summary import duration

# What Snakemake says around any failed job, and of staging. Other errors, such as a refused submission, show.
_ROUTINE = re.compile(
    r"launch\.py|Exiting because a job execution failed|At least one job did not complete"
    r"|Removing output files of failed job|Shutting down, this might take|Will exit after finishing"
    r"|Removing temporary output|output files of rule published were not present|--keep-incomplete mode"
)
_MAX_MESSAGES = 5
_PROBE_BYTES = 1 << 20

_POLL_SECONDS = 1.0
_SHORTEST_GAP, _LONGEST_GAP = 10, 120


class Terminal(logging.Filter):
    """A filter for Snakemake's output. Its log file still gets everything."""

    def __init__(self, logs: Path) -> None:
        super().__init__()
        self._logs = logs
        self._failed_jobs: list[str] = []
        self._last_shown = ""
        self._closed = self._interrupted = False

    def attach(self) -> None:
        for path in self._error_files():
            path.unlink()
        os.environ[SUPERVISED] = "1"
        logging.raiseExceptions = False  # a log on a full disk would print a traceback for every line
        logger = logging.getLogger("snakemake.logging")
        if logger.isEnabledFor(logging.DEBUG):
            return
        for handler in logger.handlers:
            if isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler):
                handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        text = str(record.msg or "")
        self._interrupted |= "on user request" in text
        if self._closed or _ROUTINE.search(text):
            return False
        if getattr(record, "event", None) in ("job_error", "group_error"):
            # A scheduler's verdict, such as TIMEOUT, comes in the text.
            self._failed_jobs.append(text)
            self._show(self._job_messages())
            return False
        if record.levelno >= logging.ERROR and (no_room := explain(RuntimeError(text))):
            self._show(no_room)
            return False
        if text:
            self._last_shown = ""
        return True

    def close_with_failure(self, snakemake_log: str | None) -> None:
        self._closed = True
        self._show(self._job_messages() or self._disk_fault() or self._unexplained(snakemake_log))

    def _show(self, message: str) -> None:
        """At once, since other jobs may run on for minutes; and again at the end if it has scrolled away."""
        if message and message != self._last_shown:
            show_error(message)
            self._last_shown = message

    def _error_files(self) -> list[Path]:
        return sorted([*self._logs.glob(f"*{ERROR_SUFFIX}"), *self._logs.glob(f"*/*{ERROR_SUFFIX}")])

    def _job_messages(self) -> str:
        messages = dict.fromkeys(path.read_text("utf-8", "replace") for path in self._error_files())
        return "\n\n".join([message for message in messages if message][:_MAX_MESSAGES])

    def _disk_fault(self) -> str | None:
        """A job on a full disk cannot leave its message."""
        try:
            with tempfile.TemporaryFile(
                dir=self._logs if self._logs.is_dir() else self._logs.parent
            ) as probe:
                probe.write(bytes(_PROBE_BYTES))
                os.fsync(probe.fileno())
        except OSError as error:
            return explain(error)
        return None

    def _unexplained(self, snakemake_log: str | None) -> str:
        verdicts = [text for text in self._failed_jobs if text and not text.startswith("Error in rule")]
        cause = (
            "A job was killed, most often because it ran out of memory or time."
            if self._failed_jobs and not self._interrupted
            else "The run was stopped."
        )
        where = f"The jobs' logs are in {self._logs}" + (
            f", and Snakemake's is {snakemake_log}" if snakemake_log else ""
        )
        again = "The same command resumes it; finished work and earlier results are kept."
        return "\n".join([f"{cause} {again}", *verdicts[:1], f"{where}."])


def show_progress(plan_folder: Path, shards: Path, ended: threading.Event) -> None:
    meter = None
    while not ended.wait(_POLL_SECONDS if meter is None or not meter.moving else meter.gap()):
        with suppress(OSError, ValueError):  # the plan is not made yet, or is being made again
            plan = PlanSummary(plan_folder)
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
