"""Parquet and Feather files."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import counted, examples
from catcore.data.inputs.binary import ArrowColumn, BinaryTable
from catcore.data.inputs.source import SizeLimit, Source
from catcore.data.inputs.text.container import signature


def open_parquet(source: Source) -> BinaryTable:
    import pyarrow.parquet as pq

    with _reading(source, "Parquet"):
        file = pq.ParquetFile(handle := pa.OSFile(os.fsencode(source.path)))
        names = _names(source, file.schema_arrow)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        limit = SizeLimit(source)
        limit.add(sum(group.total_byte_size for group in groups))
        texts = [field.name for field in file.schema_arrow if _is_text(field.type)]
        encoded = pq.ParquetFile(handle, metadata=file.metadata, read_dictionary=texts)
        for batch in islice(encoded.iter_batches(columns=texts), 1 if texts else 0):
            limit.add(_text_bytes(batch) * file.metadata.num_rows // max(1, batch.num_rows), what="Its text")

    def read(columns: Sequence[int]) -> list[ArrowColumn]:
        with _reading(source, "Parquet"):
            return _pick(file.read(_distinct(names, columns)), names, columns)

    def in_parts(columns: Sequence[int], rows: int) -> Iterator[list[ArrowColumn]]:
        with _reading(source, "Parquet"):
            for batch in file.iter_batches(rows, columns=_distinct(names, columns)):
                yield _pick(batch, names, columns)

    return BinaryTable(names, file.metadata.num_rows, read, in_parts)


def open_feather(source: Source) -> BinaryTable:
    import pyarrow.feather
    from pyarrow.dataset import IpcFileFormat

    def load(wanted: list[str] | None) -> pa.Table:
        with _reading(source, "Feather"), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # Of version 1, which R's `feather` writes.
            table = pyarrow.feather.read_table(file, wanted, use_threads=False)
        SizeLimit(source).add(sum(map(_text_bytes, table.to_batches())), what="Its text")
        return table

    with _reading(source, "Feather"):
        file = pa.OSFile(os.fsencode(source.path))
        if signature(source).startswith(b"ARROW"):
            schema, rows = pa.ipc.open_file(file).schema, IpcFileFormat().make_fragment(file).count_rows()
        else:  # Version 1 is never compressed.
            schema, rows = (whole := load(None)).schema, whole.num_rows
        names = _names(source, schema)
    return BinaryTable(
        names,
        rows,
        lambda columns: _pick(load(_distinct(names, columns)), names, columns),
    )


@contextmanager
def _reading(source: Source, form: str) -> Iterator[None]:
    source.recognise(form)
    try:
        with source.reading():
            yield
    except (pa.ArrowException, OSError, ValueError) as error:
        cause = f"The {form} file is truncated or damaged ({str(error).strip()})."
        raise source.error(cause, "Write or copy it again.") from None


def _is_text(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _text_bytes(batch: pa.RecordBatch) -> int:
    """What the categorical columns take once each row has its own copy of its string."""
    encoded = (own for own in batch.columns if pa.types.is_dictionary(own.type) and _is_text(own.type))
    return sum(pc.sum(pc.binary_length(own.dictionary).take(own.indices)).as_py() or 0 for own in encoded)


def _names(source: Source, schema: pa.Schema) -> list[str]:
    """With the index first. pandas stores it last."""
    if len(set(schema.names)) < len(schema.names):
        raise source.error("Several columns have the same name.", "Give each its own.")
    flat = dict.fromkeys(field.name for field in schema if not pa.types.is_nested(field.type))
    if nested := [name for name in schema.names if name not in flat]:
        source.warn(f"passed over {counted(len(nested), 'column')} of lists ({examples(nested)}).")
    stored = (schema.pandas_metadata or {}).get("index_columns", [])
    return list(dict.fromkeys([*(name for name in stored if isinstance(name, str) and name in flat), *flat]))


def _distinct(names: list[str], columns: Sequence[int]) -> list[str]:
    return [names[column] for column in dict.fromkeys(columns)]


def _pick(table: pa.Table | pa.RecordBatch, names: list[str], columns: Sequence[int]) -> list[ArrowColumn]:
    return [table.column(names[column]) for column in columns]
