"""A shard on disk: a zip archive, whose checksums expose a file that was cut short or damaged.

The pairs x samples arrays are stored exactly as HDF5 stores a shuffled, deflated chunk. So the shard
jobs do the compressing, in parallel, and the merge only copies bytes.
"""

import io
import json
import zipfile
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
from isal import isal_zlib

from catcore.base.atomic import atomic_path
from catcore.data.plan.reader import Plan
from catcore.data.plan.shards import shard_path
from catcore.errors import CatcoreError

DEFLATE_LEVEL = 1
_LABEL = "shard.json"

_BATCHES_PER_GROUP = 6
_MAX_FAULTS_SHOWN = 5
_DAMAGE = (zipfile.BadZipFile, KeyError, EOFError, ValueError, RuntimeError)  # as zipfile reports it

# Arrays of one length. A column may have further axes, and text may be None where it is missing.
Columns = dict[str, np.ndarray]
# What a step yields for a batch of pairs: a name, which may recur, and a table or a compressed array.
Part = tuple[str, Columns | bytes]


def _label(plan: Plan, shard: int) -> dict[str, object]:
    return {"plan": plan.id, "shard": shard}


def compress(array: np.ndarray) -> bytes:
    planes = np.ascontiguousarray(array).view(np.uint8).reshape(-1, array.itemsize).T
    return isal_zlib.compress(planes.tobytes(), DEFLATE_LEVEL)


def decompress(chunk: bytes, dtype: np.dtype, n_samples: int) -> np.ndarray:
    planes = np.frombuffer(isal_zlib.decompress(chunk), np.uint8).reshape(dtype.itemsize, -1)
    return np.ascontiguousarray(planes.T).view(dtype).reshape(-1, n_samples)


def serialise(content: Columns | bytes) -> bytes:
    if isinstance(content, bytes):
        return content
    columns = {
        name: np.array([(text or "").encode() for text in column], "S") if column.dtype == object else column
        for name, column in content.items()
    }
    layout = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    records = np.empty(len(next(iter(columns.values()))), layout)
    for name, column in columns.items():
        records[name] = column
    buffer = io.BytesIO()
    np.save(buffer, records)
    return buffer.getvalue()


def write_shard(path: Path, plan: Plan, shard: int, batches: Iterable[tuple[range, Iterable[Part]]]) -> None:
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for pair_ids, parts in batches:
            for number, (name, content) in enumerate(parts):
                archive.writestr(f"{pair_ids.start}/{number}/{name}", serialise(content))
        archive.writestr(_LABEL, json.dumps(_label(plan, shard)))
        archive.comment = _checksum_of_names(archive)


def _checksum_of_names(archive: zipfile.ZipFile) -> bytes:
    """An entry has a checksum of its own, but one whose name is damaged would never be read."""
    return b"%d" % isal_zlib.crc32(" ".join(archive.namelist()).encode())


class Shards:
    """What one step yielded, in the order of the pairs. Files that the plan lacks are ignored.

    A table is read as a record array, whose text is UTF-8 bytes, empty where it is missing.
    """

    def __init__(self, folder: Path, plan: Plan) -> None:
        self.folder, self._plan = folder, plan

    def chunks(self, name: str) -> Iterator[bytes]:
        return (content for _, content in self._entries(name))

    def tables(self, name: str, batch: range | None = None) -> Iterator[np.ndarray]:
        """All of this name, or those of one batch of pairs."""
        return (_records(content) for _, content in self._entries(name, batch))

    def groups(self, name: str) -> Iterator[tuple[range, np.ndarray]]:
        """The tables joined over ranges of some 20,000 pairs, which do not depend on the sharding."""
        size = self._plan.batch_pairs * _BATCHES_PER_GROUP
        for number, entries in groupby(self._entries(name), lambda entry: entry[0] // size):
            pair_ids = range(number * size, min((number + 1) * size, self._plan.n_pairs))
            yield pair_ids, np.concatenate([_records(content) for _, content in entries])

    def find_faults(self, thorough: bool) -> list[str]:
        """Faulty shards are deleted too, so that the next run makes exactly those again."""
        faults = []
        for shard in range(self._plan.n_shards):
            path = shard_path(self.folder, shard)
            if fault := _find_fault(path, self._plan, shard, thorough):
                path.unlink(missing_ok=True)
                faults.append(f"The shard {path} {fault}.")
        return faults

    def _entries(self, name: str, batch: range | None = None) -> Iterator[tuple[int, bytes]]:
        """Each with the first pair id of its batch."""
        try:
            for shard in range(self._plan.n_shards) if batch is None else [self._plan.shard_of(batch.start)]:
                with zipfile.ZipFile(shard_path(self.folder, shard)) as archive:
                    for entry in archive.namelist():
                        start, *rest = entry.split("/", 2)
                        if rest[1:] == [name] and (batch is None or int(start) == batch.start):
                            yield int(start), archive.read(entry)
        except _DAMAGE:
            refuse_faulty_shards(self, thorough=True)
            raise


def _records(content: bytes) -> np.ndarray:
    return np.load(io.BytesIO(content))


def refuse_faulty_shards(*steps: Shards, thorough: bool = False) -> None:
    """Unless `thorough`, the entries are left to be checked as they are read."""
    if faults := [fault for shards in steps for fault in shards.find_faults(thorough)]:
        shown, n_more = faults[:_MAX_FAULTS_SHOWN], len(faults) - _MAX_FAULTS_SHOWN
        more = [f"So are {n_more} more."] if n_more > 0 else []
        advice = "Nothing was merged. Run the same command again: only these shards will be made anew."
        raise CatcoreError("\n".join([*shown, *more, advice]))


def _find_fault(path: Path, plan: Plan, shard: int, thorough: bool) -> str | None:
    """Why a shard must not be merged, or None if it is whole and belongs to the plan."""
    try:
        with zipfile.ZipFile(path) as archive:
            if json.loads(archive.read(_LABEL)) != _label(plan, shard):
                return "is left over from another plan"
            is_damaged = archive.comment != _checksum_of_names(archive) or (thorough and archive.testzip())
            return "is damaged" if is_damaged else None
    except FileNotFoundError:
        return "is missing"
    except _DAMAGE:
        return "is cut short or damaged"
