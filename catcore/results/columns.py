"""Turns rows in any usual form into Arrow tables that have the declared columns and types."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from catcore.results.format import LIST_OF, Output

# A record array holds text as UTF-8 bytes, empty where it is missing.
Rows: TypeAlias = pa.Table | pd.DataFrame | np.ndarray | Mapping[str, Any]


def declared_schema(outputs: Iterable[Output], name: str) -> pa.Schema:
    own = (output.columns for output in outputs if output.file == name)
    return pa.schema({column: _arrow_type(kind) for columns in own for column, kind in columns.items()})


def _arrow_type(kind: str) -> pa.DataType:
    item = pa.type_for_alias(kind.removeprefix(LIST_OF))
    return pa.list_(item) if kind.startswith(LIST_OF) else item


def to_arrow(rows: Rows, declared: pa.Schema | None = None) -> pa.Table:
    """NaN becomes null, except in what is Arrow's already. Columns of `declared` get its types."""
    if isinstance(rows, np.ndarray):
        rows = {name: rows[name] for name in rows.dtype.names or ()}
    elif isinstance(rows, pa.Table):
        rows = dict(zip(rows.column_names, rows.columns, strict=True))
    types = {field.name: field.type for field in declared or ()}
    return pa.table({name: _column(values, types.get(name)) for name, values in rows.items()})


def _column(values: Any, kind: pa.DataType | None) -> pa.Array:
    if isinstance(values, np.ndarray) and values.dtype.kind == "S":
        values = pa.array(values.astype(object), pa.string(), mask=values == b"")
    elif not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, from_pandas=True)
    if kind is None:
        return values
    # A column with no value at all has no type of its own to convert from.
    return pa.nulls(len(values), kind) if values.null_count == len(values) else values.cast(kind)


def with_declared_columns(rows: pa.Table, declared: pa.Schema) -> pa.Table:
    """Those that `rows` lacks are added at the end, empty."""
    present = set(rows.column_names)
    for field in declared:
        if field.name not in present:
            rows = rows.append_column(field, pa.nulls(len(rows), field.type))
    return rows


def in_equal_groups(tables: Iterable[pa.Table], size: int) -> Iterator[pa.Table]:
    """The same rows in groups of `size`, so that a file does not depend on how the work was sharded."""
    waiting: list[pa.Table] = []
    n_waiting = 0
    for table in tables:
        waiting.append(table)
        n_waiting += len(table)
        while n_waiting > size:
            rows = pa.concat_tables(waiting)
            yield rows[:size].combine_chunks()
            waiting, n_waiting = [rows[size:]], n_waiting - size
    if waiting:
        yield pa.concat_tables(waiting).combine_chunks()
