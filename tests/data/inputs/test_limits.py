"""Small files that expand are refused by name, before they take the memory."""

import gzip
import struct
import tracemalloc
import zipfile

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

from catcore.data.inputs import source
from catcore.data.inputs.binary import r
from catcore.errors import InputError
from tests.data.cohort.example import EXPRESSION, GENES, SAMPLES, read_matrix, save, save_workbook, text
from tests.data.inputs.test_frames import write_h5ad

MB = 1 << 20


def rds(*items):
    """Whole numbers and bytes, after the header of version 2."""
    parts = (part if isinstance(part, bytes) else struct.pack(">i", part) for part in (2, 0, 0, *items))
    return b"X\n" + b"".join(parts)


def workbook_with_a_wide_row(path):
    with zipfile.ZipFile(save_workbook(path.with_suffix(".xlsx"), EXPRESSION)) as plain:
        parts = {name: plain.read(name) for name in plain.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(b"</row>", b"<c/>" * 20_000 + b"</row>", 1))


def h5ad_that_declares(name):
    def write(path):
        write_h5ad(path, {"_index": SAMPLES}, {"_index": GENES}, "csr_matrix")
        with h5py.File(path, "a") as file:
            dtype = file[name].dtype
            del file[name]
            file.create_dataset(name, (2_000_000_000,), dtype, chunks=(1000,))

    return write


def constant_table(write):
    return lambda path: write(
        pa.table({"id": pa.nulls(10**6, pa.string()), "S1": pa.nulls(10**6, pa.int8())}), path
    )


SEQUENCE = (238, 2, 1, 9, 14, b"compact_intseq", 254, 14, 3, struct.pack(">3d", 1e9, 1, 1), 254)
REPEATED_STRING = pa.table({"id": pa.DictionaryArray.from_arrays([0] * 9000, ["x" * 9000]), "S1": [1] * 9000})
FILES = {
    "xlsx row": workbook_with_a_wide_row,
    "h5ad names": h5ad_that_declares("obs/_index"),
    "h5ad values": h5ad_that_declares("X/data"),
    "rds 1:1e9": lambda path: save(path, rds(*SEQUENCE)),
    "rds numbers": lambda path: save(path, gzip.compress(rds(14, 10**9)) + gzip.compress(bytes(MB)) * 100),
    "rds strings": lambda path: save(path, rds(16, 10**9)),
    "rds long vector": lambda path: save(path, rds(24, -1, 2, 0)),
    "parquet": constant_table(pq.write_table),
    "feather": constant_table(lambda table, path: pyarrow.feather.write_feather(table, path, "zstd")),
    "parquet strings": lambda path: pq.write_table(REPEATED_STRING, path),
    "feather strings": lambda path: pyarrow.feather.write_feather(REPEATED_STRING, path),
    "long": lambda path: save(
        path, [["sample", "gene", "value"], *([f"S{i}", f"G{i}", 1] for i in range(9000))]
    ),
    "text": lambda path: save(
        path, gzip.compress((text(EXPRESSION[:1]) + text(EXPRESSION[1:2]) * 200_000).encode())
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_small_file_that_expands_is_refused(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(source, "MIN_SIZE_LIMIT", 8 * MB)
    FILES[kind](tmp_path / "small")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"small: .* the limit of \d"):
            read_matrix(tmp_path, tmp_path / "small")
        assert tracemalloc.get_traced_memory()[1] < 80 * MB
    finally:
        tracemalloc.stop()


def test_r_data_has_a_ceiling_and_a_lack_of_memory_names_the_file(tmp_path, monkeypatch):
    path = save(tmp_path / "large", rds(14, MB, bytes(8 * MB)))
    with monkeypatch.context() as patch, pytest.raises(InputError, match="over the limit of 4 MB"):
        patch.setattr(r, "MAX_BYTES", 4 * MB)
        read_matrix(tmp_path, path)
    monkeypatch.setattr(np, "empty", lambda *_: bytearray(1 << 62))
    with pytest.raises(InputError, match="large: The file does not fit in memory"):
        read_matrix(tmp_path, path)
