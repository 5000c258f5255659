"""AnnData's .h5ad files, by their published layout: the values, or the table of either axis."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import examples, quoted
from catcore.data.inputs.binary import ArrowColumn, BinaryTable, as_text, decoded
from catcore.data.inputs.column_names import (
    PLACES,
    SYMBOLS,
    column_key,
    may_mark_normals,
    names_ids,
    names_patients,
)
from catcore.data.inputs.identifiers import is_row_numbers
from catcore.data.inputs.source import SizeLimit, Source
from catcore.data.inputs.text.cells import clean

_MATRICES = ("expression", "methylation", "copy_number", "mutations")
_OF_FEATURES = ("genes", "probes", "mask")
# The columns of `var` that name or place a gene or CpG, as the matrix reader knows them.
_FEATURE_LABELS = {name: name for name in (*SYMBOLS, *chain(*PLACES.values()), "probe", "probeid", "cpg")}
_FEATURE_LABELS |= dict.fromkeys(("geneid", "geneids", "ensemblid"), "gene_id")
_FEATURE_LABELS |= dict.fromkeys(("genesymbols", "featurename"), "symbol")

# A group or dataset of h5py's.
Node = Any


def open_h5ad(source: Source) -> BinaryTable:
    import h5py

    with _reading(source):
        file = h5py.File(source.path, "r", locking=False)
        if "obs" not in file or "var" not in file or not isinstance(_child(file, "obs"), h5py.Group):
            raise source.error(
                "This is an HDF5 file, but not an .h5ad file of anndata 0.7 or later.",
                "Save it with anndata's write_h5ad, or as TSV or Parquet.",
            )
        source.recognise("h5ad")
        limit = SizeLimit(source)
        if source.key in _MATRICES:
            return _values(source, file, limit)
        return BinaryTable.of(_table(_child(file, "var" if source.key in _OF_FEATURES else "obs"), limit))


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    try:
        with source.reading():
            yield
    except (OSError, LookupError, ValueError, TypeError, pa.ArrowException) as error:
        cause = f"The HDF5 file is truncated, damaged or not self-contained ({error})."
        raise source.error(cause, "Write or copy it again.") from None


def _child(group: Node, name: str) -> Node:
    """HDF5 can point into other files, which the input's checksum would not cover."""
    import h5py

    node = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
    if node is None or (isinstance(node, h5py.Dataset) and (node.is_virtual or node.external)):
        raise KeyError(f"{name} is not in the file")
    return node


def _load(node: Node, limit: SizeLimit) -> np.ndarray:
    """A dataset may declare any size: what was never written takes no room in the file."""
    size = max(node.size, math.prod(node.chunks or ()))
    limit.add(
        size * node.dtype.itemsize, size * (node.dtype.kind in "OS"), f"Its dataset {quoted(node.name)}"
    )
    return node[()]


def _numbered(group: Node, attribute: str, prefix: str, limit: SizeLimit) -> list[tuple[str, Node]]:
    """Dataframes of encoding 0.3.0, and mappings of 0.2.0, number their members and list the names."""
    names = group.attrs.get(attribute)
    if names is None:
        names = _column(_child(group, attribute.partition(":")[2]), limit).to_pylist()
    return [(name, _child(group, f"{prefix}_{number}")) for number, name in enumerate(names)]


def _table(group: Node, limit: SizeLimit) -> list[tuple[str, pa.Array]]:
    """The named columns of a dataframe, with its index first."""
    if "_index" in group.attrs:
        index = group.attrs["_index"]
        names = [index, *(name for name in group.attrs["column-order"] if name != index)]
        return [("" if name == "_index" else name, _column(_child(group, name), limit)) for name in names]
    columns = [(name, _column(node, limit)) for name, node in _numbered(group, "df:columns", "column", limit)]
    if "df:index" in group.attrs:
        index = columns.pop(int(group.attrs["df:index"]))
        return [index, *(column for column in columns if column[0] != index[0])]
    limit.add(items=(rows := int(group.attrs["df:shape"][0])))
    return [("", pa.array(np.arange(rows))), *columns]


def _column(node: Node, limit: SizeLimit) -> pa.Array:
    if hasattr(node, "dtype"):
        values = _load(node, limit)
        if "categories" in node.attrs:  # As anndata 0.7 wrote them.
            return decoded(values, _column(node.file[node.attrs["categories"]], limit), limit)
        if values.dtype.kind in "OS":
            return pa.array([cell.decode(errors="replace") for cell in values], pa.string())
        return pa.array(values)
    if "codes" in node:
        return decoded(_load(_child(node, "codes"), limit), _column(_child(node, "categories"), limit), limit)
    missing = _load(_child(node, "mask"), limit)
    return pc.if_else(missing, None, _column(_child(node, "values"), limit))


def _values(source: Source, file: Node, limit: SizeLimit) -> BinaryTable:
    """Turned, with a column for each observation, since those are what the file reads fastest."""
    layer, variables = _layer(source, file, limit)
    index, *described = _table(variables, limit)
    keyed = ((_FEATURE_LABELS.get(column_key(name)), cells) for name, cells in described)
    labels = [index, *((name, cells) for name, cells in keyed if name)]
    if not index[0] and "gene_id" in dict(labels) and not is_row_numbers(as_text(index[1]).to_pylist()):
        labels[0] = "gene", index[1]  # scanpy indexes by symbol, and keeps the id beside it.
    obs = _table(_child(file, "obs"), limit)
    samples = _sample_ids(source, obs)
    types = {
        name: dict(zip(map(clean, samples), as_text(cells).to_pylist(), strict=True))
        for name, cells in obs
        if may_mark_normals(name)
    }
    rows_of = _row_reader(layer, (len(samples), len(index[1])), limit)

    def read(columns: Sequence[int]) -> list[ArrowColumn]:
        rows = sorted({column - len(labels) for column in columns if column >= len(labels)})
        with _reading(source):
            values = dict(zip(rows, rows_of(rows), strict=True)) if rows else {}
        return [labels[i][1] if i < len(labels) else pa.array(values[i - len(labels)]) for i in columns]

    return BinaryTable([name for name, _ in labels] + samples, len(index[1]), read, types=types)


def _sample_ids(source: Source, columns: list[tuple[str, pa.Array]]) -> list[str]:
    """anndata numbers the observations unless it is given their names."""
    index = as_text(columns[0][1]).to_pylist()
    named = [(name, cells) for name, cells in columns if names_ids(name) or names_patients(name)]
    if not named or not is_row_numbers(index) or named[0] is columns[0]:
        return index
    name, cells = max(named, key=lambda column: len(column[1].unique()))
    source.note(f"took the samples' ids from column {quoted(name)} of obs.")
    return as_text(cells).to_pylist()


def _layer(source: Source, file: Node, limit: SizeLimit) -> tuple[Node, Node]:
    """The values, and the table of their variables: `raw` has its own."""

    def is_stored(name: str) -> bool:
        return name in file and _child(file, name).attrs.get("encoding-type") != "null"

    layers = {"X": _child(file, "X")} if is_stored("X") else {}
    if is_stored("layers"):
        group = _child(file, "layers")
        is_numbered = group.attrs.get("encoding-version") == "0.2.0"
        layers |= (
            _numbered(group, "dict:keys", "item", limit)
            if is_numbered
            else {n: _child(group, n) for n in group}
        )
    chosen = source.settings.get("sheet")
    wanted = chosen or (next(iter(layers)) if len(layers) == 1 else "X")
    if is_stored("raw") and "raw" not in layers:
        if wanted == "raw":
            return _child(_child(file, "raw"), "X"), _child(_child(file, "raw"), "var")
        layers["raw"] = None
    if wanted not in layers:
        fix = f"Set {source.setting('sheet')} to one of {examples(layers, 20)}."
        raise source.error(f"There is no layer {quoted(wanted)}.", fix if layers else "Save it with values.")
    if "raw" in layers and not chosen:
        source.warn(
            f"read {quoted(wanted)} and passed over `raw`, which often has more genes, or values that are "
            f"not scaled. Set {source.setting('sheet')} to one of {examples(layers, 20)} to choose."
        )
    elif len(layers) > 1:
        source.note(
            f"read {quoted(wanted)} of {examples(layers)}; {source.setting('sheet')} chooses another."
        )
    return layers[wanted], _child(file, "var")


def _row_reader(node: Node, shape: tuple[int, int], limit: SizeLimit) -> Callable[[list[int]], np.ndarray]:
    if tuple(getattr(node, "shape", None) or node.attrs["shape"]) != shape:
        raise ValueError("the values do not have the shape of obs and var")
    if hasattr(node, "dtype"):
        limit.add(math.prod(node.chunks or ()) * node.dtype.itemsize)
        return lambda rows: node[rows[0] : rows[-1] + 1][np.subtract(rows, rows[0])]
    from scipy import sparse

    kind = {"csr_matrix": sparse.csr_array, "csc_matrix": sparse.csc_array}[node.attrs["encoding-type"]]
    matrix = kind(tuple(_load(_child(node, part), limit) for part in ("data", "indices", "indptr")), shape)
    matrix.check_format()
    matrix = matrix.tocsr()
    return lambda rows: matrix[rows].toarray()
