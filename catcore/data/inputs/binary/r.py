"""Matrices and data frames in R's .rds and .RData files. R itself is not needed."""

import io
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from catcore.base.text import counted, examples, quoted
from catcore.data.inputs.binary import ArrowColumn, BinaryTable, decoded
from catcore.data.inputs.binary.r_format import NA_INTEGER, RObject, read_r_objects
from catcore.data.inputs.identifiers import plain_digits
from catcore.data.inputs.source import SizeLimit, Source
from catcore.data.inputs.text.container import raw_chunks, unpacked

# The whole file is held in memory.
MAX_BYTES = 8 << 30
# What people call each input, where a file holds several tables.
_USUAL_NAMES = {
    "expression": r"exp|rna|count|tpm|[fr]pkm|^E$",
    "methylation": r"meth|beta|dnam|^m_?val",
    "phenotypes": r"pheno|clin|^samples$|coldata|^pd(ata)?$|targets|^meta",
    "probes": r"probe|manifest",
    "genes": r"^genes?$",
    "mutations": r"mut|maf",
    "copy_number": r"copy|^cn[av]?$|seg",
}
_AS_MATRIX = "Save a matrix or data frame, as by saveRDS(assay(x), ...), exprs(x) or getBeta(x)."
_VECTORS = ("double", "integer", "logical", "character")
# R picks such units for a difftime by itself, where one difference is short.
_UNITS_PER_DAY = {"secs": 86_400, "mins": 1440, "hours": 24}


def open_r(source: Source) -> BinaryTable:
    # Unpacked once without keeping it, so that a file past the limit takes no memory.
    unpacked_size, limit = SizeLimit(source, MAX_BYTES), SizeLimit(source, MAX_BYTES)
    for chunk in raw_chunks(source):
        unpacked_size.add(len(chunk))
    try:
        with unpacked(source) as stream:
            objects = read_r_objects(io.BufferedReader(stream), limit)  # type: ignore[type-var]
        source.recognise("R data")
        node = _choose(source, objects)
        if "data.frame" in _classes(node):
            return BinaryTable.of(_data_frame(source, node, limit))
        return (
            _matrix(source, node, limit) if _is_table(node) else BinaryTable.of([("x", _vector(node, limit))])
        )
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = f"The R data is cut short or damaged ({error})."
        raise source.error(cause, f"Copy it again. Or: {_AS_MATRIX}") from None


def _strings(node: RObject | None) -> list[str]:
    if node is None or node.kind != "character":
        return []
    return ["NA" if text is None else plain_digits(text) for text in node.value]


def _classes(node: RObject) -> list[str]:
    return _strings(node.attributes.get("class"))


def _is_table(node: RObject) -> bool:
    dim = node.attributes.get("dim")
    is_matrix = dim is not None and len(dim.value) == 2 and node.kind in _VECTORS
    return is_matrix or not {"data.frame", "dgCMatrix", "dgeMatrix"}.isdisjoint(_classes(node))


def _tables(objects: dict[str, RObject], within: str = "") -> Iterator[tuple[str, RObject]]:
    """Also those inside lists, such as edgeR's `y$counts`."""
    for name, node in objects.items():
        path = f"{within}${name}" if within else name
        if _is_table(node):
            yield path, node
        elif node.kind == "list":
            names = _strings(node.attributes.get("names")) or [""] * len(node.value)
            parts = enumerate(zip(names, node.value, strict=True), 1)
            yield from _tables({own or str(number): part for number, (own, part) in parts}, path)


def _choose(source: Source, objects: dict[str, RObject]) -> RObject:
    tables = dict(_tables(objects))
    if not tables:
        if [node.kind for node in objects.values()] == ["character"]:
            return next(iter(objects.values()))
        held = examples(next(iter(_classes(node)), node.kind) for node in objects.values())
        raise source.error(f"The R data holds no matrix or data frame, only {held or 'nothing'}.", _AS_MATRIX)
    fix = f"Set {source.setting('sheet')} to one of {examples(tables, 20)}."
    if (wanted := source.settings.get("sheet")) is not None:
        if str(wanted) not in tables:
            raise source.error(f"There is no table {quoted(wanted)}.", fix)
        return tables[str(wanted)]
    if len(tables) == 1:
        return next(iter(tables.values()))
    usual = re.compile(_USUAL_NAMES.get(source.key, source.key), re.IGNORECASE)
    likely = [name for name in tables if any(map(usual.search, name.split("$")[-1:]))]
    if len(likely) != 1:
        raise source.error(f"The R data holds {len(tables)} tables.", fix)
    source.note(
        f"read {quoted(likely[0])} of {examples(tables)} as {source.key.replace('_', ' ')}; "
        f"{source.setting('sheet')} chooses another."
    )
    return tables[likely[0]]


def _vector(node: RObject, limit: SizeLimit) -> pa.Array:
    numbers, classes = node.value, _classes(node)
    if node.kind == "character":
        return pa.array(node.value, pa.string())
    if "factor" in classes:
        levels = pa.array(_strings(node.attributes["levels"]), pa.string())
        return decoded(np.maximum(numbers, 0) - 1, levels, limit)
    if "integer64" in classes:  # data.table keeps these in the bits of doubles.
        return pa.array(numbers.view(np.int64), mask=numbers.view(np.int64) == np.iinfo(np.int64).min)
    missing = np.isnan(numbers) if node.kind == "double" else numbers == NA_INTEGER
    if "difftime" in classes:
        numbers = np.where(missing, 0, numbers) / _UNITS_PER_DAY.get(_strings(node.attributes["units"])[0], 1)
    values = pa.array(numbers != 0 if node.kind == "logical" else numbers, mask=missing)
    if "Date" in classes:
        return values.cast(pa.int32(), safe=False).cast(pa.date32())
    if "POSIXct" in classes:
        return values.cast(pa.int64(), safe=False).cast(pa.timestamp("s"))
    return values


def _data_frame(source: Source, node: RObject, limit: SizeLimit) -> list[tuple[str, pa.Array]]:
    names = node.attributes["row.names"]
    row_names = pa.array(_strings(names)) if names.kind == "character" else _vector(names, limit)
    # R writes rows that have only their numbers as NA and their count.
    numbered = pa.types.is_integer(row_names.type) and row_names.null_count
    rows = abs(row_names[1].as_py()) if numbered else len(row_names)
    columns, nested = [] if numbered else [("", row_names)], []
    for name, column in zip(_strings(node.attributes.get("names")), node.value, strict=True):
        if column.kind in _VECTORS and len(column.value) == rows:
            columns.append((name, _vector(column, limit)))
        else:
            nested.append(name)
    if nested:
        source.warn(f"passed over {counted(len(nested), 'column')} of lists ({examples(nested)}).")
    return columns


def _matrix(source: Source, node: RObject, limit: SizeLimit) -> BinaryTable:
    attributes = node.attributes
    dimnames = attributes.get("dimnames") or attributes.get("Dimnames")
    row_names, names = map(_strings, dimnames.value if dimnames else (None, None))
    if not names or (not row_names and node.kind != "character"):
        cause = f"The matrix has no {'row' if names else 'column'} names."
        raise source.error(cause, "Set its dimnames, and save it again.")
    rows = int((attributes.get("dim") or attributes["Dim"]).value[0])
    labels = [pa.array(row_names)] if row_names else []
    cells = _vector(attributes["x"] if node.kind == "S4" else node, limit)
    sparse = "dgCMatrix" in _classes(node)
    if len(row_names) not in (0, rows) or not (sparse or len(cells) == rows * len(names)):
        raise ValueError("the matrix does not have the size of its names")

    def column(index: int) -> pa.Array:
        if not sparse:
            return cells.slice(index * rows, rows)
        filled, values = slice(*attributes["p"].value[index : index + 2]), np.zeros(rows)
        values[attributes["i"].value[filled]] = attributes["x"].value[filled]
        return pa.array(values)

    def read(wanted: Sequence[int]) -> list[ArrowColumn]:
        return [labels[0] if index < len(labels) else column(index - len(labels)) for index in wanted]

    return BinaryTable([""] * len(labels) + names, rows, read)
