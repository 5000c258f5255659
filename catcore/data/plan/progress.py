"""How far the fitting has come. Jobs leave counts in files, so this works across cluster nodes too."""

from contextlib import suppress
from pathlib import Path

from catcore.data.plan.summary import Outline, shard_path


def _count_path(shard_file: Path, plan: Outline) -> Path:
    return shard_file.with_suffix(f".{plan.id[:8]}.count")


class Progress:
    """A job's count of the pairs that it has fitted."""

    def __init__(self, shard_file: Path, plan: Outline) -> None:
        self._path, self._count = _count_path(shard_file, plan), 0

    def add(self, pairs: int) -> None:
        self._count += pairs
        with suppress(OSError):
            self._path.write_text(str(self._count))


def forget_unfinished(folder: Path) -> None:
    """Drop the counts of shards that an earlier run began and did not finish."""
    for path in folder.glob("*.count"):
        if not shard_path(folder, int(path.name.partition(".")[0])).exists():
            path.unlink(missing_ok=True)


def pairs_done(folder: Path, plan: Outline) -> int:
    done = 0
    for shard in range(plan.n_shards):
        with suppress(OSError, ValueError):
            done += int(_count_path(shard_path(folder, shard), plan).read_text())
    return done
