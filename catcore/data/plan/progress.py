"""How far the fitting has come. Jobs leave counts in files, so this works across cluster nodes too."""

import time
from contextlib import suppress
from pathlib import Path

from catcore.data.plan.summary import Outline, shard_path

_SECONDS_BETWEEN_SAVES = 3


def _tally_path(shard_file: Path, plan: Outline) -> Path:
    return shard_file.with_suffix(f".{plan.id[:8]}.count")


class Tally:
    """A job's count of the pairs that it has fitted."""

    def __init__(self, shard_file: Path, plan: Outline) -> None:
        self._path = _tally_path(shard_file, plan)
        self._count = 0
        self._saved = time.monotonic()

    def add(self, pairs: int) -> None:
        self._count += pairs
        if time.monotonic() - self._saved >= _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        with suppress(OSError):
            self._path.write_text(str(self._count))
        self._saved = time.monotonic()


def forget_unfinished(folder: Path) -> None:
    """Drop the counts of shards that an earlier run began and did not finish."""
    for path in folder.glob("*.count"):
        if not shard_path(folder, int(path.name.partition(".")[0])).exists():
            path.unlink(missing_ok=True)


def pairs_done(folder: Path, plan: Outline) -> int:
    done = 0
    for shard in range(plan.n_shards):
        with suppress(OSError, ValueError):
            done += int(_tally_path(shard_path(folder, shard), plan).read_text())
    return done
