"""Hands a matrix to the reader for its kind of file."""

from pathlib import Path

from catcore.data.inputs.files import is_folder_input
from catcore.data.inputs.matrix.delimited import read_delimited
from catcore.data.inputs.matrix.folder import read_folder
from catcore.data.inputs.matrix.long import long_roles, read_long
from catcore.data.inputs.matrix.stored import read_stored
from catcore.data.inputs.matrix.stream import MatrixStream
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.cells import Head
from catcore.data.inputs.text.table import Table


def open_matrix(source: Source, scratch: Path) -> MatrixStream:
    if is_folder_input(source.path):
        return read_folder(source)
    table = Table(source)
    if roles := long_roles(table):
        return read_long(table, roles, scratch)
    if table.frame:
        return read_stored(source, table.frame)
    return read_delimited(source, Head(table.delimiter, table.rows))
