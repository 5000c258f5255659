"""Damaged, ambiguous and unusual matrices."""

import contextlib
import gzip
import tracemalloc

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from catcore.data.cohort import store
from catcore.data.inputs.text import container, lines
from catcore.errors import InputError
from tests.data.cohort.example import (
    BETA_VALUES,
    CPGS,
    METHYLATION,
    SAMPLES,
    matrix,
    read_matrix,
    text,
    values,
)

CLEAN = text(METHYLATION)
PACKED = gzip.compress(CLEAN.encode())
HEADER = "gene\tS1\tS2\n"
LONG = HEADER + "".join(f"G{index}\t1.5\t2.5\n" for index in range(500))

REFUSALS = {
    "empty": ("", None, "empty"),
    "blank": ("\n \n", None, "empty"),
    "empty gzip": (gzip.compress(b""), None, "empty"),
    "header only": (HEADER, None, "no rows"),
    "comments only": ("# a\n# b\n", None, "only comments"),
    "truncated gzip": (PACKED[: len(PACKED) // 2], None, "gzip file is truncated"),
    "gzip without its end": (PACKED[:-4], None, "truncated"),
    "damaged gzip": (PACKED[:-8] + bytes(4) + PACKED[-4:], None, "damaged"),
    "truncated Parquet": (b"PAR1" + bytes(100), None, "Parquet file is truncated"),
    "truncated workbook": (b"PK\x03\x04" + bytes(100), None, "truncated"),
    "truncated GEO": ("!series_matrix_table_begin\n" + CLEAN, None, "cut short"),
    "HTML": ("\n<!DOCTYPE html><html><title>404 Not Found</title>", None, "HTML.*404 Not Found"),
    "XML": ('<?xml version="1.0"?>\n<Error><Message>Access Denied</Message>', None, "Access Denied"),
    "old Excel": (b"\xd0\xcf\x11\xe0" + bytes(50), None, r"\.xls"),
    "truncated R data": (gzip.compress(b"RDX3\nX\n\0\0\0\3"), None, "R data is cut short"),
    "truncated Feather": (b"ARROW1" + bytes(100), None, "Feather file is truncated"),
    "truncated HDF5": (b"\x89HDF\r\n\x1a\n" + bytes(100), None, "HDF5 file is truncated"),
    "packed Feather": (gzip.compress(b"ARROW1" + bytes(100)), None, "inside an archive"),
    "binary": (HEADER.encode() + b"A\t1\t\x00\n", 2, "binary"),
    "short row": (LONG + "\nX\t1\n", 503, "2 fields where 3"),
    "long row": (LONG + "X\t1\t2\t3\n", 502, "4 fields where 3"),
    "short first row": (HEADER + "A\t1.5\nB\t1\t2\nC\t1\t2\n", 2, "2 fields where 3"),
    "long first row": (HEADER + "A\t1.5\t2\t3\nB\t1\t2\nC\t1\t2\n", 2, "4 fields where 3"),
    "header that lost a name": ("gene\tS1\nA\t1.5\t2\nB\t1\t2\n", 2, "3 fields where 2"),
    "header that lost a barcode": (text([["Site", *SAMPLES[1:]], *METHYLATION[1:]]), 2, "13 fields where 12"),
    "unnamed column": ("gene\tS1\t\tS3\nA\t1.5\t2\t3\n", 1, "Column 3 has no name"),
    "word": (LONG + "X\t1\thigh\n", 502, r"'high' in column 3 \('S2'\) is not a number"),
    "word in the first row": (HEADER + "A\tlow\t2\nB\t1\t2\n", 2, r"'low' in column 2 \('S1'\)"),
    "column of words": (HEADER + "A\tlow\t2\nB\thigh\t2\n", 2, "'low' in column 2"),
    "row of words": (HEADER + "A\tlow\thigh\nB\t1\t2\n", 2, "'low' in column 2"),
    "stray decimal comma": (LONG + "X\t1,5\t2\n", 502, "'1,5'.*decimal"),
    "open quote": (LONG + '"X\t1\t2\nY"\t1\t2\n', 502, "quote"),
    "commas for both": ("id,S1,S2,S3\nA,0,12,0,345,0,6\nB,0,1,0,2,0,3\n", 2, "decimal commas"),
    "thousands or decimals": (HEADER + "A\t1,234\t987\n", 2, "'1,234' may have.*formats.expression.decimal"),
    "no header": (text(METHYLATION[1:]), 1, "no names"),
    "no ids": ("S1\tS2\n0.5\t0.1\n0.25\t0.3\n", None, "No column holds ids"),
    "one column": ("gene\nA\nB\n", 1, "one column"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals_name_the_file_the_line_and_the_cause(tmp_path, name):
    content, line, cause = REFUSALS[name]
    with pytest.raises(InputError, match=cause) as caught:
        read_matrix(tmp_path, content)
    assert (caught.value.path.name, caught.value.line) == ("matrix.txt", line)


def test_a_missing_file_and_a_folder_without_a_sheet(tmp_path):
    with pytest.raises(InputError, match=r"absent\.tsv: The file does not exist"):
        read_matrix(tmp_path, tmp_path / "absent.tsv")
    with pytest.raises(InputError, match="no GDC sample sheet"):
        read_matrix(tmp_path, tmp_path)


@pytest.mark.parametrize(
    ("unit", "repeats", "cause"),
    [
        (b"A", 1000, "line 1: The line is longer"),
        (b"\n", 1000, "No table starts"),
        (b"1\t", 6, "more columns"),
    ],
)
def test_input_past_the_limits_is_refused_in_bounded_memory(tmp_path, monkeypatch, unit, repeats, cause):
    monkeypatch.setattr(lines, "MAX_LINE_BYTES", 16 << 20)
    content = gzip.compress(unit * 1_000_000) * repeats
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read_matrix(tmp_path, content)
        assert tracemalloc.get_traced_memory()[1] < 80 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("unit", [b"\n", b"\r\n", b"\t\t\n", b"# a remark\n"])
def test_gigabytes_of_nothing_after_a_table_are_refused_in_bounded_memory(tmp_path, monkeypatch, unit):
    monkeypatch.setattr(lines, "MAX_SKIPPED_LINES", 100_000)
    content = gzip.compress(LONG.encode()) + gzip.compress(unit * (4_000_000 // len(unit))) * 1000
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="more blank or comment lines than the limit of 100,000"):
            read_matrix(tmp_path, content)
        assert tracemalloc.get_traced_memory()[1] < 80 << 20
    finally:
        tracemalloc.stop()


def test_a_double_spaced_table_is_not_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "MAX_SKIPPED_LINES", 100)
    assert read_matrix(tmp_path, LONG.replace("\n", "\r\r\n")).store.rows == 500


@pytest.mark.parametrize(
    ("content", "settings", "expected"),
    [
        (HEADER + "A\t1,234\t987\n", {"decimal": "point"}, [1234, 987]),
        (HEADER + "A\t1,234\t987\n", {"decimal": "comma"}, [1.234, 987]),
        (HEADER + "A\t1,234.5\t2,000\n", {}, [1234.5, 2000]),
        ("gene;S1;S2\nA;1.234,5;\u22121,5E-1\n", {}, [1234.5, -0.15]),
        ("gene;S1;S2\n" + "A;0,5;0.25\n" * 3, {}, [0.5, 0.25]),
        ("a\tb\tc\n" + HEADER + "A\t1\t2\n", {"header_line": 2}, [1, 2]),
        ("S1|S2|gene\n1.5|2|A\n", {"delimiter": "pipe", "id_column": "gene"}, [1.5, 2]),
        (HEADER + "A\t1\t2\nB\t3\t4\n", {"samples_in": "rows"}, [1, 3]),
        ("gene\t1\t2\nA\t5\t6\n", {}, [5, 6]),
        ("\t1\t2\n7157\t5\t6\n", {}, [5, 6]),
        ("S1\tS2\nA\t5\t\nB\t6\t\n", {}, [5, np.nan]),
    ],
)
def test_notation_and_overrides(tmp_path, content, settings, expected):
    np.testing.assert_array_equal(
        values(read_matrix(tmp_path, content, **settings))[0], np.array(expected, "f4")
    )


def test_another_code_page_is_warned_of_and_can_be_set(tmp_path):
    content = "gene\tОбразец1\tS2\nA\t1\t2\n".encode("cp1251")
    assert "formats.expression.encoding" in read_matrix(tmp_path, content).source.log.warnings[0]
    assert read_matrix(tmp_path, content, encoding="cp1251").samples == ["Образец1", "S2"]


@contextlib.contextmanager
def small_blocks(size, threads):
    before = pa.cpu_count()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(container, "CHUNK_BYTES", size)
        patch.setattr(store, "_TRANSPOSE_VALUES", size)
        pa.set_cpu_count(threads)
        try:
            yield
        finally:
            pa.set_cpu_count(before)


@given(
    size=st.integers(20, 300),
    threads=st.integers(1, 3),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
    turn=st.booleans(),
)
def test_blocks_and_threads_change_neither_values_nor_line_numbers(
    tmp_path_factory, size, threads, ending, encoding, turn
):
    rows = list(zip(*METHYLATION, strict=True)) if turn else METHYLATION
    content = text([["# é"], *rows[:4], [], *rows[4:]]).replace("\n", ending)
    folder = tmp_path_factory.getbasetemp()
    with small_blocks(size, threads):
        stored = read_matrix(folder, content.encode(encoding))
        with pytest.raises(InputError) as caught:
            read_matrix(folder, (content + "\t".join([*rows[-1][:-1], "x"])).encode(encoding))
    np.testing.assert_array_equal(values(stored), BETA_VALUES.astype("f4"))
    assert (stored.labels("id"), stored.samples, caught.value.line) == (CPGS, SAMPLES, len(rows) + 3)


def test_a_wide_matrix(tmp_path):
    expected = np.random.default_rng(0).uniform(size=(3, 2500)).round(5)
    expected[:, [0, -1]] = np.nan
    content = text(matrix(CPGS[:3], expected, [f"S{index}" for index in range(2500)])).replace("NA", "")
    np.testing.assert_array_equal(values(read_matrix(tmp_path, content)), expected.astype("f4"))
