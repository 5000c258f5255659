"""Short tables that steer a run: the pair list, the probe mask, the sample map and lists of names."""

import re
from collections.abc import Callable
from itertools import zip_longest

import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.text import counted, examples, quoted
from catcore.data.inputs.column_names import column_key, names_ids, names_patients
from catcore.data.inputs.identifiers import PROBE, is_row_numbers, mostly, report_dates
from catcore.data.inputs.probes import PROBE_NAMES
from catcore.data.inputs.source import Source
from catcore.data.inputs.table import InputTable
from catcore.data.inputs.text.cells import Row, clean, is_blank, is_comment, split
from catcore.data.inputs.text.lines import read_lines
from catcore.data.inputs.text.numbers import FLAGS, is_missing

_PAIR_COLUMNS = {
    "gene": ["gene", "genes", "symbol", "genesymbol", "genename", "hugosymbol", "geneid", "ensemblid"],
    "cpg": ["cpg", "cpgs", "probes", *(name for name in PROBE_NAMES if name not in ("id", "name"))],
}
_MASK_COLUMNS = {"probe": [*PROBE_NAMES, "probes", "cpgs", "x"], "mask": ["maskgeneral", "mgeneral", "mask"]}
# The names of a column of flags, and whether it is true for the rows to keep.
_SELECTING = [
    (re.compile(rf"(?:is|to|qc)?(?:{verbs})(?:qc|inanalysis|samples?|flag)?"), sense)
    for verbs, sense in (
        ("keep|kept|included?|used?|select(?:ed)?|retain(?:ed)?|pass(?:ed|es)?", True),
        ("excluded?|drop(?:ped)?|removed?|discard|outlier|fail(?:ed|s)?", False),
    )
]
_MAP_COLUMNS = {
    "expression": ["expression", "expressionid", "rna", "rnaid", "rnaseq", "rnaseqid"],
    "methylation": ["methylation", "methylationid", "meth", "methid", "dnam", "dnamid"],
    "phenotypes": ["phenotypes", "phenotype", "phenotypeid", "clinical", "clinicalid"],
    "mutations": ["mutations", "mutation", "mutationid", "maf", "tumorsamplebarcode"],
    "copy_number": ["copynumber", "copynumberid", "cnv", "cnvid", "cna", "cnaid"],
    "sample": ["sample"],
}


def _probe_cell(row: Row) -> int | None:
    return (
        None if row.comment else next((i for i, cell in enumerate(row.cells) if PROBE.fullmatch(cell)), None)
    )


def read_pairs(source: Source) -> list[tuple[str, str]]:
    """Each gene and CpG as written."""
    table = InputTable(source)
    if table.find_header(lambda row: len(table.match(row.cells, _PAIR_COLUMNS)) == 2):
        roles = table.roles(_PAIR_COLUMNS)
    else:
        first = next((row for row in table.rows if row.extent == 2 and _probe_cell(row) is not None), None)
        roles = {}
        if first and not source.settings.get("columns"):
            table.start_at(first, 2)
            roles = {"gene": 0, "cpg": 1} if _probe_cell(first) else {"cpg": 0, "gene": 1}
    if len(roles) < 2:
        raise table.lacks("a pair list, with the columns gene and cpg")
    if mostly(PROBE, table.first_cells(roles["gene"])):
        raise source.error("The gene column holds probe ids.", "Swap the names of the two columns.")
    columns = table.read(roles)
    pairs = list(zip(columns.text("gene"), columns.text("cpg"), strict=True))
    for line, (gene, cpg) in zip(columns.lines, pairs, strict=True):
        if not gene or not cpg:
            raise source.error(
                f"The row has no {'cpg' if gene else 'gene'}.", "Fill it in or remove it.", int(line)
            )
    report_dates(source, columns.text("gene"))
    if repeats := len(pairs) - len(set(pairs)):
        source.note(f"{counted(repeats, 'repeated row')} count once.")
    return pairs


def read_mask(source: Source) -> pa.Array:
    """The ids in a list; or, in a table with a column of flags such as MASK_general, those flagged."""
    table = InputTable(source)
    first = next((row for row in table.rows if _probe_cell(row) is not None), None)

    def is_header(row: Row) -> bool:
        above = first is None or row.line < first.line
        return above and not (row.comment and row.extent < 2) and bool(table.match(row.cells, _MASK_COLUMNS))

    if table.find_header(is_header):
        roles = table.roles(_MASK_COLUMNS)
        roles.setdefault("probe", (first and _probe_cell(first)) or 0)
        if roles["probe"] == roles.get("mask"):
            raise table.lacks("a mask, with a column of probe ids")
    else:
        first = first or next((row for row in table.rows if not row.comment), table.rows[0])
        roles = {"probe": _probe_cell(first) or 0}
        if sum(PROBE.fullmatch(cell) is not None for cell in first.cells) > 2:
            raise source.error("The line holds several probes.", "Put one on each line.", first.line)
        table.start_at(first, roles["probe"] + 1)
    if "mask" not in roles:
        for column in range(len(table.names)):
            if (cells := {cell.lower() for cell in table.first_cells(column)}) and cells <= {"true", "false"}:
                fix = f"Name the column that marks masked probes in {source.setting('columns')}.mask."
                raise source.error(f"Column {column + 1} holds flags whose meaning is not known.", fix)
        return table.read(roles).cells["probe"]
    columns = table.read(roles)
    flags = columns.text("mask")
    for flag in dict.fromkeys(flags):
        if flag.lower() not in FLAGS and not is_missing(flag):
            line = int(columns.lines[flags.index(flag)])
            raise source.error(
                f"{quoted(flag)} is not a flag.", "Write TRUE to mask a probe, or FALSE.", line
            )
    source.recognise(f"column {table.names[roles['mask']]}")
    return pc.filter(columns.cells["probe"], [FLAGS.get(flag.lower(), False) for flag in flags])


def read_sample_map(source: Source) -> tuple[list[list[str]], dict[str, int]]:
    """The table's columns, and those whose names say which input they belong to."""
    table = InputTable(source)
    if table.find_header(lambda row: table.is_full(row) and bool(table.match(row.cells, _MAP_COLUMNS))):
        roles = table.roles(_MAP_COLUMNS)
    else:
        # An unknown header does no harm as a row: its names match no sample.
        first = next((row for row in table.rows if table.is_full(row) and not row.comment), table.rows[0])
        if source.settings.get("columns"):
            raise table.lacks(f"the columns named under {source.setting('columns')}")
        table.start_at(first, first.extent)
        roles = {}
    if len(table.names) < 2:
        raise table.lacks("a sample map, with the columns expression and methylation")
    columns = table.read({str(index): index for index in range(len(table.names))})
    return [["" if is_missing(cell) else cell for cell in columns.text(key)] for key in columns.cells], roles


def read_names(source: Source, is_known: Callable[[str], bool]) -> list[str]:
    """The genes or samples in a file: one a line, several a line, or in one column of a table."""
    table = InputTable(source)
    if table.binary:
        table.find_header(table.is_full)
        columns = table.read({str(index): index for index in range(len(table.names))})
        rows = [table.names, *map(list, zip(*map(columns.text, columns.cells), strict=True))]
    else:
        lines = [line for _, line in read_lines(source) if not is_blank(line) and not is_comment(line)]
        rows = [_listed(line, table.delimiter, is_known) for line in lines]
    if rows and not any(map(is_known, rows[0])) and any(map(_heads_names, rows[0])):
        rows = _flagged(source, rows[0], rows[1:])
        is_table = True
    elif is_table := len(rows) > 1 and len(set(map(len, rows))) == 1:
        headed = not any(map(is_known, rows[0])) and not any(cell.lower() in FLAGS for cell in rows[0])
        flagged = _flagged(source, rows[0] if headed else [], rows[headed:])
        rows = flagged if len(flagged) < len(rows) - headed else rows
    names = [cell for row in rows for cell in row]
    if is_table and rows:
        cells = [list(column) for column in zip_longest(*rows, fillvalue="")]
        names = max(cells, key=lambda own: (not is_row_numbers(own), sum(map(is_known, set(own)))))
        if len(cells) > 1:
            source.note(f"took the names from column {cells.index(names) + 1} ({examples(names)}).")
    if not any(names):
        raise source.error("The file lists no names.", "Put one on each line.")
    return [name for name in dict.fromkeys(names) if name]


def _flagged(source: Source, header: list[str], rows: list[list[str]]) -> list[list[str]]:
    """The rows that columns such as `keep` or `exclude` leave in. Other flags may be mere phenotypes."""
    width = max(map(len, rows), default=0)
    names = [""] * (width - len(header)) + header  # R leaves the column of row names out of the header
    wanted = [True] * len(rows)
    for place, cells in enumerate(zip_longest(*rows, fillvalue="")):
        flags, name = [FLAGS.get(cell.lower()) for cell in cells], names[place]
        stated = {flag for flag, cell in zip(flags, cells, strict=True) if not is_missing(cell)}
        sense = next((sense for form, sense in _SELECTING if form.fullmatch(column_key(name))), None)
        if width < 2 or not stated or None in stated:
            continue
        if sense is not None:
            wanted = [so_far and bool(flag) == sense for so_far, flag in zip(wanted, flags, strict=True)]
            source.note(f"left out the rows where {quoted(name)} is {'not ' * sense}true.")
        elif len(stated) > 1:
            cause = f"Column {quoted(name) if name else place + 1} holds flags whose meaning is not known."
            fix = "To select by it, call it `keep` or `exclude`."
            if width == 2 and {"true", "false"} <= {cell.lower() for cell in cells}:
                raise source.error(cause, f"{fix} Otherwise remove it.")
            source.warn(f"{cause} It leaves no row out. {fix}")
    return [row for row, kept in zip(rows, wanted, strict=True) if kept]


def _listed(line: str, delimiter: str, is_known: Callable[[str], bool]) -> list[str]:
    """A name may hold what looks like a delimiter, as `TP53 (7157)` and `TP53|7157` do."""
    if delimiter in ",;" or "\t" in line:
        return [clean(cell) for cell in split(line, delimiter)]
    whole = clean(line).strip('"')
    parts = [clean(part).strip('"') for part in re.split(r"[\s,;]+", whole)]
    return [whole] if is_known(whole) or not any(map(is_known, parts)) else parts


def _heads_names(cell: str) -> bool:
    known = (*_PAIR_COLUMNS["gene"], "samples", "ids", "name", "names", "x", "0")
    return names_ids(cell) or names_patients(cell) or column_key(cell) in known
