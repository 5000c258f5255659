"""What the sample sheet of a GDC download says of its samples: their patient, type and preservation."""

from itertools import takewhile
from pathlib import Path

import pyarrow as pa

from catcore.data.inputs.files import is_folder_input, source_files
from catcore.data.inputs.phenotypes import Phenotypes
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.table import Table

_COLUMNS = {
    "Sample ID": ["sampleid"],
    "Case ID": ["caseid"],
    "Sample Type": ["sampletype"],
    "Tissue Type": ["tissuetype"],
    "Tumor Descriptor": ["tumordescriptor"],
    "Preservation Method": ["preservationmethod"],
}


def sample_sheets(matrix: Path) -> list[Path]:
    """The sheets of a matrix that is a download folder."""
    return list(takewhile(is_folder_input, source_files(matrix))) if is_folder_input(matrix) else []


def read_sample_sheet(source: Source) -> Phenotypes:
    table = Table(source)
    if not table.find_header(lambda row: "Sample ID" in table.match(row.cells, _COLUMNS)):
        raise table.lacks("a sample sheet, with a column Sample ID")
    columns = table.read(table.roles(_COLUMNS))
    # A file made from pooled samples lists them all, and goes by the first.
    cells = {
        name: [cell.split(",")[0].strip() or None for cell in columns.text(name)] for name in columns.cells
    }
    ids = [name or "" for name in cells.pop("Sample ID")]
    return Phenotypes(
        ids, pa.table({name: pa.array(own, pa.string()) for name, own in cells.items()}), "Sample ID"
    )
