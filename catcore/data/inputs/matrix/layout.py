"""Recognises a text matrix from its first rows: its header, its columns and its format's name."""

import re
from dataclasses import dataclass
from itertools import dropwhile, islice, pairwise

from catcore.base.text import examples, quoted
from catcore.data.inputs.column_names import ID_NAMES, PLACES, column_key, is_id_name, names_ids
from catcore.data.inputs.identifiers import ENSEMBL, PROBE, PUBLIC_SAMPLE, mostly
from catcore.data.inputs.matrix.columns import ColumnRoles, assign_columns, sample_name, samples_are_rows
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.cells import Head, Row, ragged_row, usual_width
from catcore.data.inputs.text.numbers import (
    NOTATION_CELLS,
    Notation,
    grouped_notation,
    guess_notation,
    is_missing,
    is_number,
)

GEO = "GEO series matrix"
MIN_UNMARKED_SHARE = 0.1
_FORMS_BY_MEASURE = {
    "betavalue": "TCGA beta file",
    "normalizedcount": "RSEM gene file",
    "rawcount": "RSEM gene file",
    "scaledestimate": "RSEM gene file",
}
_FORMS_BY_COLUMN = {
    "unstranded": "STAR gene counts",
    "hugosymbol": "cBioPortal matrix",
    "entrezgeneid": "cBioPortal matrix",
    "entitystableid": "cBioPortal matrix",
    "attribname": "LinkedOmics matrix",
    "phenotypeid": "phenotype BED",
    "modelid": "DepMap matrix",
    "avgcoverage": "CCLE RRBS matrix",
}


@dataclass
class Layout:
    form: str
    delimiter: str
    notation: Notation
    header: list[str]
    columns: ColumnRoles
    first_line: int
    # Empty cells that end each row, after the last named column.
    padding: int
    samples_down: bool | None
    declared_rows: int | None


def recognise(source: Source, head: Head) -> Layout:
    delimiter, rows = head
    top = _find_header(source, rows)
    body = [row for row in rows if not row.comment and (top is None or row.line > top.line)]
    if top is None:
        body = list(dropwhile(lambda row: not _holds_values(row), body))
    samples = None
    if top and body and _is_second_header(top, body[0]):
        samples, top, body = top.cells, body[0], body[1:]
    preamble = [row for row in rows if top and row.line < top.line]
    declared = _gct_dimensions(preamble)
    body = body[declared[3] if len(declared) == 4 else 0 :]
    if not body:
        raise source.error("There are no rows of values.", "Check that it was saved or downloaded in full.")

    def first_cells(column: int) -> list[str]:
        return [row.cells[column] for row in body if column < len(row.cells)]

    if top is None:
        header, short = ["id", "value"], False
        columns = ColumnRoles({"id": 0}, [1], [sample_name(source)])
    else:
        if delimiter == ",":
            _refuse_split_decimals(source, top, body)
        header, short = _align_header(top, body)
        if samples is not None and len(samples) < len(header):
            raise ragged_row(source, top.line, len(header), len(samples))
        columns = assign_columns(
            source, header, first_cells, samples, declared[2] if len(declared) == 4 else 0
        )
        columns.zero_based |= top.comment
        if "" in columns.names:
            cause = f"Column {columns.values[columns.names.index('')] + 1} has no name."
            raise source.error(cause, "Name it or remove it.", top.line)
    # Cells from all over the head: a few rows, or a few samples, may hold only whole numbers.
    step = max(1, len(body) * len(columns.values) // NOTATION_CELLS)
    cells = ((row.line, row.cells[i]) for row in body for i in columns.values[::step] if i < len(row.cells))
    large = bool(columns.measured and columns.measured.recipe.says)
    seen = list(islice(cells, 2 * NOTATION_CELLS))
    # Percentages stand beside the numbers of reads in a bisulfite table.
    grouped = None if columns.measured else grouped_notation(source, seen, MIN_UNMARKED_SHARE)
    notation = grouped or guess_notation(source, seen, delimiter, large)
    if top is None:
        form = "beta file" if PROBE.fullmatch(body[0].cells[0]) else "HTSeq counts"
    else:
        form = _name_form(preamble, header, columns, two_headers=samples is not None, short=short)
    samples_down: bool | None = False
    if top and not columns.measure:
        samples_down = samples_are_rows(source, columns, first_cells)
    return Layout(
        form=form,
        delimiter=delimiter,
        notation=notation,
        header=header,
        columns=columns,
        first_line=body[0].line,
        padding=max(0, usual_width(body) - len(header)),
        samples_down=samples_down,
        declared_rows=declared[0] if declared else None,
    )


def _find_header(source: Source, rows: list[Row]) -> Row | None:
    """The row that names the columns; None for one sample's file of ids and values."""
    line = source.settings.get("header_line")
    if line:
        return rows[0]
    plain = [row for row in rows if not row.comment]
    for mark, after in pairwise(rows):
        if mark.cells[0].lower() == "!series_matrix_table_begin":
            return after
    if _gct_dimensions(rows) and len(plain) > 1:
        return plain[1]
    if not plain:
        raise source.error("There are only comments, and no table.", "Check that this is the right file.")
    width = min(usual_width(plain), max(row.extent for row in plain[-50:]))
    if width < 2:
        raise source.error(
            f"There is only one column ({examples(row.cells[0] for row in plain[:2])}).",
            f"Give a matrix of ids and values, or set {source.setting('delimiter')}.",
            plain[0].line,
        )
    wide = [row for row in plain if row.extent >= width - 1 and row.filled >= max(2, width // 2)] or plain
    first = wide[0]
    if line is None and (commented := _commented_header(rows, first)):
        return commented
    if line is None and not _holds_values(first):
        # A title may have as many cells as a narrow table; the header is then the full row of words below it.
        below = wide[1] if len(wide) > 1 else first
        return below if first.filled < below.filled and column_key(below.cells[0]) in ID_NAMES else first
    above = [row for row in rows if row.line < first.line and row.filled > 1 and line is None]
    named = [row for row in above if not _holds_values(row) and (not row.comment or row.extent == width)]
    if named and width > 2:
        return named[-1]
    if width > 2:
        fix = f"Add a header row with the samples' ids, or set {source.setting('header_line')}."
        raise source.error("The first row holds values, so the columns have no names.", fix, first.line)
    return None


def _commented_header(rows: list[Row], first: Row) -> Row | None:
    """A header such as BED's `#chr`, above a row that has several labels before its values."""
    above = next((row for row in reversed(rows) if row.line < first.line), None)
    if above is None or not above.comment or above.extent < max(3, first.extent):
        return None
    name, cells = above.cells[0].lstrip("# "), first.cells[1 : above.extent]
    if is_id_name(first.cells[0]) or column_key(first.cells[0]) in ("", *PLACES["chrom"]):
        return None
    named = column_key(name) in PLACES["chrom"] or is_id_name(name)
    return above if named and any(map(is_number, cells[:50])) else None


def _holds_values(row: Row) -> bool:
    """Whole numbers alone do not tell, since samples may be numbered."""
    name, cells = row.cells[0], row.cells[1:200]
    if PROBE.fullmatch(name) or ENSEMBL.fullmatch(name):
        return not any(PROBE.fullmatch(cell) or ENSEMBL.fullmatch(cell) for cell in cells[:1])
    if (
        column_key(name) in ID_NAMES
        or not name
        or not cells
        or not all(is_number(c) or is_missing(c) for c in cells)
    ):
        return False
    return len(cells) == 1 or len(set(cells)) < len(cells) or not all(cell.isdecimal() for cell in cells)


def _is_second_header(top: Row, below: Row) -> bool:
    """Firehose names the samples in one row and what was measured in the next."""
    marked = column_key(top.cells[0]) == "hybridizationref" or column_key(below.cells[0]) in ID_NAMES
    return marked and not any(
        is_number(cell) or is_missing(cell) for cell in below.cells[1 : below.extent][:20]
    )


def _gct_dimensions(rows: list[Row]) -> list[int]:
    """Rows and samples, and in version 1.3 the numbers of annotation columns and rows."""
    if len(rows) < 2 or rows[0].cells[0] not in ("#1.2", "#1.3"):
        return []
    cells = " ".join(rows[1].cells).split()
    return [int(cell) for cell in cells] if all(cell.isdecimal() for cell in cells) else []


def _align_header(top: Row, body: list[Row]) -> tuple[list[str], bool]:
    """One name for each column, and whether the header was one field short, as R writes it."""
    header = top.cells[: top.extent]
    if top.comment:
        header[0] = header[0].lstrip("# ")
    width, extent = usual_width(body), max(row.extent for row in body)
    long_rows = [row for row in body if row.extent > len(header)]
    corner = column_key(header[0])
    if width <= len(header) or width == len(top.cells) != extent:
        return header, False
    if not long_rows:
        # The last cell is empty: a delimiter ends each row, unless the header starts with a sample.
        short = corner not in ID_NAMES and re.search(r"\d", corner) is not None
    elif _names_the_ids(header):
        short = all(row.cells[0].isdecimal() or not is_number(row.cells[1]) for row in long_rows)
        short = short and not all(is_missing(row.cells[1]) for row in long_rows)
    else:
        short = True
    return (["", *header], True) if short else (header, False)


def _names_the_ids(header: list[str]) -> bool:
    """Whether a header starts with the name of the id column, rather than with its first sample."""
    first, others = header[0], header[1:]
    if not column_key(first) or column_key(first) in ID_NAMES or names_ids(first):
        return True
    return any(mostly(kind, others) and not kind.fullmatch(first) for kind in (PUBLIC_SAMPLE, PROBE, ENSEMBL))


def _refuse_split_decimals(source: Source, top: Row, body: list[Row]) -> None:
    """Unquoted decimal commas split each value in two, which shows even if the rows were then cut to fit."""
    for row in body[:5]:
        cells = row.cells[1:200]
        if not all(cell.lstrip("-").isdecimal() or is_missing(cell) for cell in cells):
            return
        fractions = [before for before, cell in pairwise(["", *cells]) if len(cell) > 1 and cell.isdecimal()]
        is_methylation = source.key == "methylation" or PROBE.fullmatch(row.cells[0]) is not None
        split_betas = (
            is_methylation and set(fractions) == {"0"} and len(fractions) >= max(3, 0.4 * len(cells))
        )
        if row.extent > 1.3 * top.extent + 1 or (split_betas and max(map(len, cells)) > 2):
            raise source.error(
                "The numbers seem to have decimal commas "
                f"({quoted(','.join(cells[:6]))}), which cannot be told "
                "from the commas between the columns.",
                "Save the file with tabs or semicolons, or with decimal points.",
                row.line,
            )


def _name_form(
    preamble: list[Row], header: list[str], columns: ColumnRoles, two_headers: bool, short: bool
) -> str:
    keys = [column_key(name) for name in header[:5]]
    if any(row.cells[0].lower() == "!series_matrix_table_begin" for row in preamble):
        return GEO
    if _gct_dimensions(preamble):
        return "GCT matrix"
    if columns.measured:
        return columns.measured.recipe.form
    if two_headers and len(columns.names) > 1:
        return "Firehose matrix"
    if known := [_FORMS_BY_COLUMN[key] for key in keys if key in _FORMS_BY_COLUMN]:
        return known[0]
    if columns.measure:
        return _FORMS_BY_MEASURE.get(columns.measure, "file of one sample")
    if "id" not in columns.labels:
        return "table of regions"
    if short or not header[0]:
        return "R table" if short else "matrix with row names"
    return "Xena matrix" if header[0] in ("sample", "Ensembl_ID", "Composite Element REF") else "matrix"
