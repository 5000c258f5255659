"""A text matrix as a stream of blocks, parsed on as many threads as the job may use."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pyarrow as pa

from catcore.data.inputs.matrix.body import BlockParser
from catcore.data.inputs.matrix.columns import COUNT_MEASURES, account_for_columns
from catcore.data.inputs.matrix.layout import GEO, Layout, recognise
from catcore.data.inputs.matrix.row_labels import RowLabels
from catcore.data.inputs.matrix.stream import MatrixStream, Rows, id_table
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.cells import Head, read_head
from catcore.data.inputs.text.lines import Block, read_blocks

# One thread unpacks the file, and cannot feed more than this.
_MAX_THREADS = 4


def read_delimited(source: Source, head: Head | None = None) -> MatrixStream:
    layout = recognise(source, head or read_head(source))
    account_for_columns(source, layout.columns, bool(layout.samples_down))
    return MatrixStream(
        form=layout.form,
        blocks=_rows(source, layout),
        across=id_table(layout.columns.names),
        samples_down=bool(layout.samples_down),
        oriented=layout.samples_down is not None,
        counts=layout.columns.measure in COUNT_MEASURES,
    )


def _rows(source: Source, layout: Layout) -> Iterator[Rows]:
    blocks = read_blocks(source, layout.first_line)
    if layout.form == GEO:
        blocks = _require_geo_end(source, blocks)
    columns, count = layout.columns, 0
    row_labels = RowLabels(source, columns.zero_based)
    operands = (
        [np.searchsorted(columns.values, own) for own in columns.operands()] if columns.measured else []
    )
    for rows in _in_order(BlockParser(source, layout), blocks):
        labels, keep = row_labels.tidy(rows.labels)
        values = rows.values if keep.all() else rows.values[keep]
        count += len(values)
        yield Rows(labels, columns.combine(*(values[:, own] for own in operands)) if operands else values)
    row_labels.account(bool(layout.samples_down))
    if layout.declared_rows not in (None, count):
        source.warn(f"declares {layout.declared_rows:,} rows but has {count:,}, so it may be cut short.")


def _require_geo_end(source: Source, blocks: Iterator[Block]) -> Iterator[Block]:
    ended = False
    for block in blocks:
        ended = ended or b"!series_matrix_table_end" in block.data[-100_000:].lower()
        yield block
    if not ended:
        raise source.error(
            "The line !series_matrix_table_end is missing: the file is cut short.", "Download it again."
        )


def _in_order(parse: Callable[[Block], Rows], blocks: Iterator[Block]) -> Iterator[Rows]:
    """`map`, with a bounded number of blocks in memory. pyarrow's count honours OMP_NUM_THREADS."""
    threads = min(pa.cpu_count(), _MAX_THREADS)
    if threads == 1:
        yield from map(parse, blocks)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Rows]] = deque()
        for block in blocks:
            pending.append(pool.submit(parse, block))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
