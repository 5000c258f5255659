"""Parses each matrix, once, into a store with genes or CpGs in rows.

One whose own ids do not say which way it lies is turned later, by `orient`, once both are read.
"""

import json
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from catcore.base.ledger import Log
from catcore.base.text import counted
from catcore.data.cohort.samples import loose_key
from catcore.data.cohort.store import Store, as_bytes, transpose
from catcore.data.inputs.lists import read_sample_map
from catcore.data.inputs.matrix import MatrixStream, id_table, types_in
from catcore.data.inputs.matrix.binary import read_binary
from catcore.data.inputs.matrix.delimited import read_delimited
from catcore.data.inputs.matrix.folder import read_folder
from catcore.data.inputs.matrix.long import long_roles, read_long
from catcore.data.inputs.source import Source, checksum, is_folder_input
from catcore.data.inputs.table import InputTable
from catcore.data.inputs.text.cells import Head
from catcore.errors import CatcoreError

_VALUES, _FEATURES, _DESCRIPTION = "values.f32", "features.parquet", "matrix.json"


@dataclass
class Matrix:
    """An ingested matrix, as it was in its file. A feature is a gene or a CpG."""

    source: Source
    store: Store
    features: pa.Table
    samples: list[str]
    form: str
    sha256: str
    oriented: bool
    counts: bool
    # Columns that may tell tumours from normals, by name, with a label for each of `samples`.
    sample_types: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def load(cls, folder: Path, log: Log) -> "Matrix":
        saved = json.loads((folder / _DESCRIPTION).read_text(encoding="utf-8"))
        with (folder / _FEATURES).open("rb") as stream:
            features = pq.ParquetFile(stream).read().combine_chunks()
        log.absorb(saved)
        source = Source(Path(saved.pop("path")), saved.pop("kind"), log=log)
        return cls(
            source, Store(folder / _VALUES, features.num_rows, len(saved["samples"])), features, **saved
        )

    @property
    def ids(self) -> pa.Array:
        return self.features["id"].combine_chunks()

    def labels(self, role: str) -> list[str]:
        known = role in self.features.column_names
        return pc.fill_null(self.features[role], "").to_pylist() if known else [""] * self.store.rows

    def transposed(self, target: Path) -> "Matrix":
        store = transpose(self.store.path, [self.store.columns] * self.store.rows, target)
        turned = replace(self, store=store, features=id_table(self.samples), samples=self.labels("id"))
        turned.sample_types = types_in(self.features)
        return turned


def ingest(kind: str, config: Mapping[str, Any], out: Path) -> None:
    if not config.get(kind):
        raise CatcoreError(f"No {kind} matrix is configured. Set `{kind}` to its path or URL.")
    source = Source.configured(config[kind], kind, config, Log())
    out.mkdir(parents=True, exist_ok=True)
    with source.reading(), ThreadPoolExecutor(1) as background:
        stream = _open_matrix(source, out)
        # A job that may use only one core takes the checksum afterwards.
        digest = background.submit(checksum, source.path) if pa.cpu_count() > 1 else None
        down = _write_values(source, stream, out)
    features, samples = (stream.across, down) if stream.samples_down else (down, stream.across)
    with (out / _FEATURES).open("wb") as file:
        pq.write_table(features, file, use_dictionary=False)
    description = {
        "kind": kind,
        "path": str(source.path),
        "samples": samples["id"].to_pylist(),
        "form": source.describe(stream.form),
        "sha256": digest.result() if digest else checksum(source.path),
        "oriented": stream.oriented,
        "counts": stream.counts,
        "sample_types": types_in(samples),
    }
    (out / _DESCRIPTION).write_text(json.dumps(description | source.log.saved()), encoding="utf-8")


def _write_values(source: Source, stream: MatrixStream, out: Path) -> pa.Table:
    """Write the store, and give the labels of the stream's rows."""
    as_read = out / ("by_sample.f32" if stream.samples_down else _VALUES)
    labels, lengths = [], []
    with as_read.open("wb") as file:
        for rows in stream.blocks:
            file.write(as_bytes(rows.values))
            labels.append(rows.labels)
            lengths += [rows.values.shape[1]] * len(rows.values)
    if not lengths or not lengths[-1]:
        cause = f"There are {counted(stream.across.num_rows, 'column')} but no rows of values."
        raise source.error(cause, "Check that it was saved or downloaded in full.")
    if stream.samples_down:
        transpose(as_read, lengths, out / _VALUES)
        as_read.unlink()
    return pa.concat_tables(labels)


def _open_matrix(source: Source, scratch: Path) -> MatrixStream:
    """Hand a matrix to the reader for its kind of file."""
    if is_folder_input(source.path):
        return read_folder(source)
    table = InputTable(source)
    if roles := long_roles(table):
        return read_long(table, roles, scratch)
    if table.binary:
        return read_binary(source, table.binary)
    return read_delimited(source, Head(table.delimiter, table.rows))


def orient(expression: Matrix, methylation: Matrix, config: Mapping[str, Any], scratch: Path) -> list[Matrix]:
    """The samples lie along the side whose ids the other matrix, or the sample map, has too."""
    matrices = [expression, methylation]
    if expression.oriented and methylation.oriented:
        return matrices
    mapped: set[str] = set()
    if path := config["samples"]["map"]:
        columns, _ = read_sample_map(Source.configured(path, "sample_map", config, Log()))
        mapped = {loose_key(cell) for column in columns for cell in column}

    def shares_samples(turns: tuple[bool, ...]) -> bool:
        first, second = (
            set(map(loose_key, matrix.labels("id") if turn else matrix.samples))
            for matrix, turn in zip(matrices, turns, strict=True)
        )
        return bool(first & second or (first & mapped and second & mapped))

    # As read comes first: gene-level methylation shares its row ids with expression too.
    options = product(*([False] if matrix.oriented else [False, True] for matrix in matrices))
    turns = next(filter(shares_samples, options), (False, False))
    for index, matrix in enumerate(matrices):
        if turns[index]:
            matrix.source.note("the other inputs have the ids of its rows, so its samples are in rows.")
            matrix.source.log.turn(matrix.source.key)
            matrices[index] = matrix.transposed(scratch / matrix.source.key)
    return matrices
