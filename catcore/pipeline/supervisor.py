"""What Snakemake's own process does around the jobs: locks the folder, shows progress, and closes the run."""

import sys
import threading
from contextlib import ExitStack
from pathlib import Path

from catcore.base.atomic import remove, remove_partial
from catcore.base.locking import LockHeldError, locked
from catcore.data.plan.shards import forget_unfinished
from catcore.errors import CatcoreError
from catcore.pipeline import ownership
from catcore.pipeline.publishing import finish_stopped_publishing
from catcore.pipeline.run import Run
from catcore.pipeline.summary import SIMULATED, closing_summary
from catcore.pipeline.terminal import Terminal, show_progress


class Supervisor:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._held = ExitStack()
        self._ended = threading.Event()
        self._terminal = Terminal(Path(run.logs))

    def start(self) -> None:
        run = self._run
        run.refuse_to_replace()
        self._take_lock()
        finish_stopped_publishing(Path(run.outdir))
        for folder in (run.work, run.fit.path, run.scan.path, run.follow_up.path, run.result("demo")):
            remove_partial(Path(folder))
        forget_unfinished(Path(run.fit.path))
        self._terminal.attach()
        if run.simulated:
            print(SIMULATED, file=sys.stderr)
        arguments = (Path(run.plan.path), Path(run.fit.path), self._ended)
        threading.Thread(target=show_progress, args=arguments, daemon=True).start()

    def succeed(self) -> None:
        self._ended.set()
        with self._held:
            if self._run.is_published():
                self._remove_outdated()
                print(f"\n{closing_summary(Path(self._run.outdir))}\n", flush=True)
            else:
                print(f"\nOnly some stages were asked for, so no result in {self._run.outdir} has changed.\n")

    def fail(self, snakemake_logs: list[str]) -> None:
        self._ended.set()
        with self._held:
            self._terminal.close_with_failure(next(iter(snakemake_logs), None))

    def _take_lock(self) -> None:
        """Unlike Snakemake's lock, this one dies with its process, so a killed run needs no --unlock."""
        Path(self._run.work).mkdir(parents=True, exist_ok=True)
        try:
            self._held.enter_context(locked(Path(self._run.work, ownership.LOCK), wait=False))
        except LockHeldError:
            raise CatcoreError(
                f"Another run is writing to {self._run.outdir}. Wait for it, or choose another outdir."
            ) from None

    def _remove_outdated(self) -> None:
        run = self._run
        stages = [run.simulate, *run.ingest.values(), *run.compile.values(), run.prepare, run.plan, run.learn]
        current = {Path(stage.path).name for stage in (*stages, run.fit, run.scan, run.report)}
        current |= {Path(download.path).parent.name for download in run.downloads.values()}
        # The shards of a real run that has yet to finish outlast any demo.
        for path in list(ownership.intermediates(Path(run.work), demo_only=run.simulated)):
            if path.name not in current:
                remove(path)
