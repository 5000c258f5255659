"""A GDC download: one file for each sample, and a sample sheet that says whose it is."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.ledger import Log
from catcore.base.text import counted, examples
from catcore.data.inputs.column_names import column_key
from catcore.data.inputs.identifiers import BARCODE, is_normal_barcode
from catcore.data.inputs.matrix import MatrixBlock, MatrixStream, id_table
from catcore.data.inputs.matrix.delimited import read_delimited
from catcore.data.inputs.source import Source
from catcore.data.inputs.table import InputTable
from catcore.data.inputs.text.cells import Row
from catcore.errors import InputError

_SHEET_COLUMNS = {"folder": ["fileid"], "file": ["filename"], "sample": ["sampleid"], "type": ["datatype"]}
# The sheet's names for each input's files, best first.
_DATA_TYPES = {
    "expression": ("Gene Expression Quantification",),
    "methylation": ("Methylation Beta Value",),
    "mutations": ("Masked Somatic Mutation",),
    "copy_number": (
        "Masked Copy Number Segment",
        "Copy Number Segment",
        "Allele-specific Copy Number Segment",
    ),
}
_STORED = (".parquet", ".feather", ".h5ad", ".rds", ".rda", ".rdata")
MAX_SHEET_BYTES = 64 << 20


class SampleFile(NamedTuple):
    sample: str
    path: Path


def folder_files(path: Path) -> list[Path]:
    """The sheets, and those of the listed files that exist."""
    sheets = _sheets(path)
    if not sheets:
        return [file.path for file in _named_by_barcode(path)] or [path]
    present = _Files(path)
    found = (present.find(folder, name) for sheet in sheets for folder, name, *_ in _entries(sheet))
    return [sheet.source.path for sheet in sheets] + sorted({file for file in found if file})


def read_folder(source: Source) -> MatrixStream:
    files = listed_files(source)
    stream = MatrixStream("folder", iter(()), id_table([]), samples_down=True)
    stream.blocks = _samples(source, files, stream)
    return stream


def _open_sheet(path: Path) -> InputTable | None:
    def is_header(row: Row) -> bool:
        return {"filename", "sampleid"} <= {column_key(cell) for cell in row.cells[:30]}

    try:
        if path.suffix.lower() in _STORED or path.stat().st_size > MAX_SHEET_BYTES:
            return None
        table = InputTable(Source(path, "sample_sheet"))
    except InputError:
        return None
    return table if any(map(is_header, table.rows[:20])) and table.find_header(is_header) else None


def _sheets(path: Path) -> list[InputTable]:
    candidates = [path]
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.is_file())
        # A folder may hold a thousand files of values, and a sheet is seldom renamed.
        candidates = [file for file in files if "sheet" in file.name.lower()] or files
    return [sheet for file in candidates if (sheet := _open_sheet(file))]


def _entries(sheet: InputTable) -> list[tuple[str, str, str, str]]:
    columns = sheet.read(sheet.roles(_SHEET_COLUMNS))
    folders, names, samples, types = map(columns.text, _SHEET_COLUMNS)
    return list(zip(folders, names, samples, types, strict=True))


class _Files:
    """The files under a folder, or beside a sheet, by name. They may have been unpacked or gathered."""

    def __init__(self, path: Path) -> None:
        self.by_name: dict[str, list[Path]] = {}
        root = path if path.is_dir() else path.parent
        for pattern in ("*", "*/*", "*/*/*"):
            for file in sorted(root.glob(pattern)):
                self.by_name.setdefault(file.name.removesuffix(".gz"), []).append(file)

    def find(self, folder: str, name: str) -> Path | None:
        found = self.by_name.get(name.removesuffix(".gz"), [])
        own = [file for file in found if file.parent.name == folder]
        return own[0] if own else found[0] if len({file.parent for file in found}) == 1 else None


def _named_by_barcode(folder: Path) -> list[SampleFile]:
    """The legacy TCGA archive has no sheet, and puts the barcode in each file's name."""
    files = sorted([*folder.glob("[!.]*"), *folder.glob("*/[!.]*")])
    matches = ((BARCODE.search(file.name.replace(".", " ")), file) for file in files if file.is_file())
    return [SampleFile(match[0], file) for match, file in matches if match]


def listed_files(source: Source) -> list[SampleFile]:
    sheets = _sheets(source.path)
    if not sheets:
        if files := _named_by_barcode(source.path):
            return files
        raise source.error(
            "The folder has no GDC sample sheet, which says whose sample each file is.",
            "Download the sheet from the GDC cart and put it in this folder.",
        )
    entries = list(dict.fromkeys(entry for sheet in sheets for entry in _entries(sheet)))
    types, listed_types = _DATA_TYPES[source.key], {entry[3].lower() for entry in entries}
    wanted = next((name for name in types if name.lower() in listed_types), types[0])
    own = [entry for entry in entries if entry[3].lower() in ("", wanted.lower())]
    if not own:
        listed = examples(dict.fromkeys(entry[3] for entry in entries))
        cause = f"The sample sheet lists no file of type {wanted!r}, only {listed}."
        raise source.error(cause, "Check that expression and methylation are not swapped.")
    present = _Files(source.path)
    files, absent = [], []
    for folder, name, sample, _ in own:
        if path := present.find(folder, name):
            # A file made from pooled samples, or from a tumour and its normal, lists them in any order. It
            # stands under each tumour's id, and the cohort keeps one of the copies that find a match.
            ids = set(map(str.strip, sample.split(",")))
            files += [
                SampleFile(own, path) for own in {own for own in ids if not is_normal_barcode(own)} or ids
            ]
        else:
            absent.append(name)
    if absent:
        raise source.error(
            f"{len(absent):,} of the {counted(len(own), 'file')} in the GDC sample sheet are missing "
            f"({examples(absent, 2)}).",
            "Put the sheet in the folder of the unpacked download, or remove those rows from it.",
        )
    return sorted(files)


def _samples(source: Source, files: list[SampleFile], stream: MatrixStream) -> Iterator[MatrixBlock]:
    """One row for each file. A row is as long as the ids seen so far, and the store pads it."""
    forms: Counter[str] = Counter()
    for sample, path in files:
        part = Source(path, source.key, source.settings, Log())
        matrix = read_delimited(part)
        if matrix.across.num_rows != 1:
            cause = f"The file has {matrix.across.num_rows} columns of values, and should be one sample's."
            raise part.error(cause, "Give a matrix by its own path, not by its folder.")
        forms[matrix.form] += 1
        if source.key == "expression" and len(forms) > 1:
            cause = f"The folder mixes {' and '.join(forms)}, whose values cannot be compared."
            raise source.error(cause, "Keep the files of one kind.")
        blocks = list(matrix.blocks)
        labels = pa.concat_tables(rows.labels for rows in blocks).combine_chunks()
        values = np.concatenate([rows.values[:, 0] for rows in blocks])
        if not stream.across.num_rows:
            stream.across, stream.counts = labels, matrix.counts
            source.traits += part.traits
            source.log.notes += [note.replace(path.name, "each file", 1) for note in part.log.notes]
            source.log.entries += part.log.entries
        elif not labels["id"].equals(stream.across["id"]):
            source.warn(
                "the files do not all list the same ids in the same order; an id that "
                "one lacks is missing there."
            )
            values = _aligned(part, labels, values, stream)
        source.log.warnings += part.log.warnings
        yield MatrixBlock(id_table([sample]), values[np.newaxis])
    stream.form = "GDC folder of " + " and ".join(f"{count:,} x {form}" for form, count in forms.items())


def _aligned(part: Source, labels: pa.Table, values: np.ndarray, stream: MatrixStream) -> np.ndarray:
    if pc.count_distinct(labels["id"]).as_py() < labels.num_rows:
        cause = (
            "The file repeats ids and does not list them as the other files do, so its rows cannot be paired."
        )
        raise part.error(cause, "Keep files from one pipeline.")
    new = labels.filter(pc.invert(pc.is_in(labels["id"], stream.across["id"])))
    stream.across = pa.concat_tables([stream.across, new], promote_options="default").combine_chunks()
    row = np.full(stream.across.num_rows, np.nan, np.float32)
    row[pc.index_in(labels["id"], stream.across["id"]).to_numpy()] = values
    return row
