"""A shard on disk: a zip archive, whose checksums expose a file that was cut short or damaged.

The pairs x samples arrays are stored exactly as HDF5 stores a shuffled, deflated chunk. So the shard
jobs do the compressing, in parallel, and the merge only copies bytes.
"""

import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from isal import isal_zlib

from catcore.base.atomic import atomic_path
from catcore.data.plan.reader import Plan
from catcore.data.plan.summary import shard_path

DEFLATE_LEVEL = 1
_LABEL = "shard.json"

Columns = dict[str, np.ndarray]


def _label(plan: Plan, shard: int) -> dict[str, object]:
    return {"plan": plan.id, "shard": shard}


def compress(array: np.ndarray) -> bytes:
    planes = np.ascontiguousarray(array).view(np.uint8).reshape(-1, array.itemsize).T
    return isal_zlib.compress(planes.tobytes(), DEFLATE_LEVEL)


def decompress(chunk: bytes, dtype: np.dtype, n_samples: int) -> np.ndarray:
    planes = np.frombuffer(isal_zlib.decompress(chunk), np.uint8).reshape(dtype.itemsize, -1)
    return np.ascontiguousarray(planes.T).view(dtype).reshape(-1, n_samples)


class ShardWriter:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def add_table(self, start: int, name: str, columns: Columns) -> None:
        arrays = [
            np.array([(text or "").encode() for text in column], dtype="S")
            if column.dtype == object
            else column
            for column in columns.values()
        ]
        buffer = io.BytesIO()
        np.save(buffer, np.rec.fromarrays(arrays, names=list(columns)))  # type: ignore[call-overload]
        self._archive.writestr(f"{start}/{name}", buffer.getvalue())

    def add_chunk(self, start: int, name: str, chunk: bytes) -> None:
        self._archive.writestr(f"{start}/{name}", chunk)


class ShardReader:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def table(self, start: int, name: str) -> np.ndarray:
        """A record array. Text is UTF-8 bytes, empty where it is missing."""
        return np.load(io.BytesIO(self.chunk(start, name)))

    def chunk(self, start: int, name: str) -> bytes:
        return self._archive.read(f"{start}/{name}")


@contextmanager
def write_shard(path: Path, plan: Plan, shard: int) -> Iterator[ShardWriter]:
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        yield ShardWriter(archive)
        archive.writestr(_LABEL, json.dumps(_label(plan, shard)))


def read_blocks(folder: Path, plan: Plan) -> Iterator[tuple[ShardReader, int, int]]:
    """Every block of the run in order, with its range of pair ids. Files that the plan lacks are ignored."""
    for shard in range(plan.n_shards):
        with zipfile.ZipFile(shard_path(folder, shard)) as archive:
            for start, stop in plan.blocks(shard):
                yield ShardReader(archive), start, stop


def find_fault(path: Path, plan: Plan, shard: int) -> str | None:
    """Why a shard must not be merged, or None if it is whole and belongs to the plan."""
    try:
        with zipfile.ZipFile(path) as archive:
            if json.loads(archive.read(_LABEL)) != _label(plan, shard):
                return "is left over from another plan"
            return "is damaged" if archive.testzip() else None
    except FileNotFoundError:
        return "is missing"
    except (zipfile.BadZipFile, KeyError, EOFError, ValueError, NotImplementedError):
        return "is cut short or damaged"
