"""GEO's phenotypes: the lines above a series matrix's values, and cells such as `grade: 3`."""

import re
from typing import NamedTuple

from catcore.base.text import examples
from catcore.data.inputs.column_names import column_key
from catcore.data.inputs.source import Source
from catcore.data.inputs.table import InputTable
from catcore.data.inputs.text.cells import clean, ragged_row, split
from catcore.data.inputs.text.lines import read_lines

_SAMPLE_LINE = re.compile(
    r"!Sample_(geo_accession|title|description|platform_id|(?:source_name|characteristics)_ch1)",
    re.IGNORECASE,
)
_UNNAMED = re.compile(r"|[vx]\d*|(?:unnamed|column)\d+")
# Older series put several into one cell.
_CHARACTERISTIC = re.compile(r"(.*?[^\W\d].*?):(?:\s+|$)(.*?)(?:[;,]\s*(?=[^:;,]+:\s)|$)")


class TextColumn(NamedTuple):
    name: str
    cells: list[str]
    lines: list[int]


def series_columns(table: InputTable) -> list[TextColumn]:
    """What a series matrix says of its samples. Empty for any other file."""
    marked = [row.cells for row in table.rows if row.cells[0].lower().startswith(("!series_", "!sample_"))]
    if table.binary or not marked or any(cell.startswith("!") for cell in marked[0][1:]):
        return []
    columns = []
    for number, line in read_lines(table.source):
        name, *cells = map(clean, split(line, table.delimiter) or [""])
        if name.lower() == "!series_matrix_table_begin":
            break
        if cells and (found := _SAMPLE_LINE.fullmatch(name)):
            columns.append(TextColumn(found[1], cells, [number] * len(cells)))
    if not any("characteristics" in column.name for column in columns):
        raise table.source.error(
            "This series matrix has no !Sample_characteristics_ch1 lines, which hold GEO's phenotypes.",
            "Give the file as GEO has it, or a table with a row for each sample.",
        )
    for column in columns:
        if len(column.cells) != len(columns[0].cells):
            raise ragged_row(table.source, column.lines[0], len(column.cells) + 1, len(columns[0].cells) + 1)
    table.source.recognise("GEO series matrix")
    columns.sort(key=lambda column: column.name != "geo_accession")
    return columns


def by_characteristic(source: Source, columns: list[TextColumn]) -> list[TextColumn]:
    """A column for each key. GEO's columns mix them: where a sample lacks one, its later ones move up."""
    keyed: dict[str, TextColumn] = {}
    others, opened = [], []
    for column in columns:
        if not _holds_characteristics(column):
            others.append(column)
            continue
        opened.append(column.name)
        for row, cell in enumerate(column.cells):
            for key, value in _CHARACTERISTIC.findall(cell) or [cell.partition(":")[::2]] * (
                cell not in ("", "NA")
            ):
                key, value = (key.strip(), value) if ":" in cell else (column.name, cell)
                own = keyed.setdefault(
                    key.lower(), TextColumn(key, [""] * len(column.cells), column.lines)
                ).cells
                own[row] = "; ".join(dict.fromkeys(filter(None, [own[row], value])))
    if opened:
        source.recognise("characteristics sorted by their keys")
        source.note(
            f"sorted the characteristics in {examples(dict.fromkeys(opened))} "
            f"by their keys ({examples(keyed)})."
        )
    # GEOquery has sorted them already, into columns such as `grade:ch1`.
    present = {column_key(column.name).removesuffix("ch1") for column in others}
    return others + [column for column in keyed.values() if column_key(column.name) not in present]


def _holds_characteristics(column: TextColumn) -> bool:
    name, filled = column_key(column.name), [cell for cell in column.cells if cell and cell != "NA"]
    if "characteristics" in name:
        return any(":" in cell for cell in filled)
    keys = (_CHARACTERISTIC.match(cell) for cell in filled)
    return bool(filled) and all(
        key and (_UNNAMED.fullmatch(name) or column_key(key[1]) == name) for key in keys
    )
