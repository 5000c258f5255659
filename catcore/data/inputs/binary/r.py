"""Matrices and data frames in R's .rds and .RData files.

`rdata` parses the file into a tree of plain values. Nothing in it is evaluated, and R is not needed.
"""

import re
from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any

import numpy as np
import pyarrow as pa

from catcore.base.text import counted, examples, quoted
from catcore.data.inputs.binary import ArrowColumn, BinaryTable
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.container import raw_chunks

_WORKSPACE = tuple(b"RD%c%d\n" % (form, version) for form in b"XAB" for version in (2, 3))
R_STARTS = (*_WORKSPACE, b"X\n\0\0\0", b"B\n\2\0\0", b"B\n\3\0\0", b"A\n2\n1", b"A\n3\n1", b"A\n3\n2")
# The whole file is held in memory, about three times over.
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
_LATIN_1 = 1 << 2

# A node of rdata's tree.
Node = Any


def open_r(source: Source) -> BinaryTable:
    data = BytesIO()
    for chunk in raw_chunks(source):
        if data.write(chunk) and data.tell() > MAX_BYTES:
            raise source.error(
                f"The R data unpacks to more than the limit of {MAX_BYTES >> 30} GB.",
                "Write the table as TSV or Parquet, which are read a part at a time.",
            )
    source.recognise("R data")
    try:
        return _as_table(source, _choose(source, _parse(data.getvalue())))
    except MemoryError:
        fix = "Give the job more, or write the table as TSV or Parquet, which are read a part at a time."
        raise source.error("The R data does not fit in memory.", fix) from None
    # The parser reports a damaged file by whichever of its steps fails.
    except (ValueError, LookupError, TypeError, AttributeError, AssertionError, RuntimeError) as error:
        cause = f"The R data is cut short or damaged, or holds an object that cannot be read ({error!r})."
        raise source.error(cause, f"Copy it again. Or: {_AS_MATRIX}") from None


def _parse(data: bytes) -> dict[str, Node]:
    """The file's objects by name. That of an .rds file has none."""
    from rdata.parser import parse_data

    if data.startswith(_WORKSPACE):
        return _named(parse_data(data, extension=".rda").object)
    return {"": parse_data(data, extension=".rds").object}


def _kind(node: Node) -> str:
    return node.info.type.name


def _named(pairs: Node) -> dict[str, Node]:
    """A pairlist, as R keeps attributes and the objects of a workspace."""
    named = {}
    while pairs is not None and _kind(pairs) == "LIST":
        symbol = pairs.tag.referenced_object or pairs.tag
        named[_text(symbol.value) or ""], pairs = pairs.value
    return named


def _text(char: Node) -> str | None:
    if char.value is None:
        return None
    try:
        return char.value.decode("latin-1" if char.info.gp & _LATIN_1 else "utf-8")
    except UnicodeDecodeError:
        return char.value.decode("latin-1")


def _strings(node: Node | None) -> list[str]:
    if node is None or _kind(node) != "STR":
        return []
    return ["NA" if (text := _text(char)) is None else text for char in node.value]


def _classes(node: Node) -> list[str]:
    return _strings(_named(node.attributes).get("class"))


def _is_table(node: Node) -> bool:
    dim = _named(node.attributes).get("dim")
    is_matrix = dim is not None and len(dim.value) == 2 and _kind(node) in ("REAL", "INT", "LGL", "STR")
    return is_matrix or not {"data.frame", "dgCMatrix", "dgeMatrix"}.isdisjoint(_classes(node))


def _tables(objects: dict[str, Node], within: str = "") -> Iterator[tuple[str, Node]]:
    """Also those inside lists, such as edgeR's `y$counts`."""
    for name, node in objects.items():
        path = f"{within}${name}" if within else name
        if _is_table(node):
            yield path, node
        elif _kind(node) == "VEC":
            names = _strings(_named(node.attributes).get("names")) or [""] * len(node.value)
            parts = enumerate(zip(names, node.value, strict=True), 1)
            yield from _tables({own or str(number): part for number, (own, part) in parts}, path)


def _choose(source: Source, objects: dict[str, Node]) -> Node:
    tables = dict(_tables(objects))
    if not tables:
        first, *others = objects.values()
        if not others and _kind(first) == "STR":
            return first
        held = examples(next(iter(_classes(node)), _kind(node).lower()) for node in objects.values())
        raise source.error(f"The R data holds no matrix or data frame, only {held}.", _AS_MATRIX)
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


def _as_table(source: Source, node: Node) -> BinaryTable:
    if "data.frame" in _classes(node):
        columns = _data_frame(source, node)
    elif _is_table(node):
        return _matrix(source, node)
    else:
        columns = [("x", _vector(node))]
    rows = len(columns[0][1]) if columns else 0
    return BinaryTable([name for name, _ in columns], rows, lambda wanted: [columns[i][1] for i in wanted])


def _vector(node: Node) -> pa.Array:
    if _kind(node) == "STR":
        return pa.array(map(_text, node.value), pa.string())
    values, classes = pa.array(node.value, from_pandas=True), _classes(node)
    if "factor" in classes:
        return pa.array(["", *_strings(_named(node.attributes)["levels"])]).take(values)
    if "integer64" in classes:  # data.table keeps these in the bits of doubles.
        whole = node.value.view(np.int64)
        return pa.array(whole, mask=whole == np.iinfo(np.int64).min)
    if "Date" in classes:
        return values.cast(pa.int32(), safe=False).cast(pa.date32())
    if "POSIXct" in classes:
        return values.cast(pa.int64(), safe=False).cast(pa.timestamp("s"))
    return values


def _data_frame(source: Source, node: Node) -> list[tuple[str, pa.Array]]:
    attributes = _named(node.attributes)
    row_names = _vector(attributes["row.names"])
    # R writes rows that have only their numbers as NA and their count.
    numbered = pa.types.is_integer(row_names.type) and row_names.null_count
    rows = abs(row_names[1].as_py()) if numbered else len(row_names)
    columns, nested = [] if numbered else [("", row_names)], []
    for name, column in zip(_strings(attributes.get("names")), node.value, strict=True):
        if _kind(column) in ("REAL", "INT", "LGL", "STR") and len(column.value) == rows:
            columns.append((name, _vector(column)))
        else:
            nested.append(name)
    if nested:
        source.warn(f"passed over {counted(len(nested), 'column')} of lists ({examples(nested)}).")
    return columns


def _matrix(source: Source, node: Node) -> BinaryTable:
    attributes = _named(node.attributes)
    dimnames = attributes.get("dimnames") or attributes.get("Dimnames")
    row_names, names = map(_strings, dimnames.value if dimnames else (None, None))
    if not names or (not row_names and _kind(node) != "STR"):
        cause = f"The matrix has no {'row' if names else 'column'} names."
        raise source.error(cause, "Set its dimnames, and save it again.")
    rows = int((attributes.get("dim") or attributes["Dim"]).value[0])
    labels = [pa.array(row_names)] if row_names else []
    cells = _vector(attributes["x"] if _kind(node) == "S4" else node)
    sparse = "dgCMatrix" in _classes(node)

    def column(index: int) -> pa.Array:
        if not sparse:
            return cells.slice(index * rows, rows)
        filled, values = slice(*attributes["p"].value[index : index + 2]), np.zeros(rows)
        values[attributes["i"].value[filled]] = attributes["x"].value[filled]
        return pa.array(values)

    def read(wanted: Sequence[int]) -> list[ArrowColumn]:
        return [labels[0] if index < len(labels) else column(index - len(labels)) for index in wanted]

    return BinaryTable([""] * len(labels) + names, rows, read)
