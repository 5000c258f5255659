"""From the label columns as they were read to each row's id and place, without the rows that are no data."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.read_log import counted, examples
from catcore.data.inputs.annotation.coordinates import as_integers, chromosomes, positions
from catcore.data.inputs.matrix.names import CLINICAL, SUMMARY
from catcore.data.inputs.source import Source
from catcore.data.inputs.text.table import Columns
from catcore.errors import InputError

# The rows to leave out: the label that shows it, its pattern, and what such a row is.
_NOT_DATA = [
    (
        "id",
        # Comments, the tallies that STAR and HTSeq put among the genes, and a spreadsheet's totals.
        r"(?i)^(?:[#!]|__|(?:N_(?:unmapped|multimapping|noFeature|ambiguous)"
        r"|no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique"
        rf"|{SUMMARY})$)",
        "summary or comment row",
    ),
    ("chrom", rf"(?i)^(?:{SUMMARY})$", "summary or comment row"),
    ("id", rf"(?i)^(?:{CLINICAL})$", "clinical row"),
    ("default", r"(?i)^(?:no?|f(?:alse)?|0)$", "non-default row"),
]
_STRANDS = pa.array(["+", "-"])


class RowLabels:
    """Takes a matrix's labels a block at a time, and accounts for its rows at the end."""

    def __init__(self, source: Source, zero_based: bool) -> None:
        self.source, self.zero_based = source, zero_based
        self.left: dict[str, list[str]] = {}

    def tidy(self, labels: pa.Table) -> tuple[pa.Table, np.ndarray]:
        """The labels of the rows that stand for a gene, CpG or sample, and which rows those are."""
        cells = {role: labels[role].combine_chunks() for role in labels.column_names}
        if "id" not in cells:
            cells["id"] = region_ids(self.source, cells)
        keep = np.ones(labels.num_rows, bool)
        for role, pattern, what in _NOT_DATA:
            if role in cells:
                marked = keep & pc.match_substring_regex(cells[role], pattern).to_numpy(zero_copy_only=False)
                self.left.setdefault(what, []).extend(cells["id"].filter(marked).to_pylist())
                keep &= ~marked
        cells.pop("default", None)
        if "start" in cells:
            cells |= self._places(cells)
        return pa.table(cells) if keep.all() else pa.table(cells).filter(keep), keep

    def account(self, in_rows: bool) -> None:
        for what, ids in self.left.items():
            if ids:
                self.source.note(f"left out {counted(len(ids), what)} ({examples(ids)}).")
                self.source.set_aside("samples" if in_rows else "features", f"a {what}", ids)

    def _places(self, cells: dict[str, pa.Array]) -> dict[str, pa.Array]:
        """Null where a cell is no one place, as in featureCounts' lists of exons."""
        start, end = (_whole_numbers(cells.get(role, cells["start"])) for role in ("start", "end"))
        strand = cells.get("strand", pa.nulls(len(start), pa.string()))
        start = start + (self.zero_based and "end" in cells)
        return {
            "chrom": chromosomes(pc.if_else(np.isnan(start), "", cells["chrom"])),
            "start": as_integers(start),
            "end": as_integers(np.maximum(start, end)),
            "strand": _STRANDS.take(pc.index_in(strand, _STRANDS)),
        }


def _whole_numbers(cells: pa.Array) -> np.ndarray:
    plain = pc.match_substring_regex(cells, r"^\d{1,10}(?:\.0)?$|^\d(?:\.\d+)?e\+0?\d$")
    return pc.cast(pc.if_else(plain, cells, "nan"), pa.float64()).to_numpy()


def region_ids(source: Source, cells: dict[str, pa.Array]) -> pa.Array:
    """`chr1:11000-11500` or `chr1:11000`, with the numbers as written. Empty for a row with no place."""
    columns = Columns(cells, np.zeros(len(cells["start"]), int))
    try:
        bounds = [positions(source, columns, role) for role in ("start", "end") if role in cells]
    except InputError as error:
        raise source.error(error.cause, error.fix) from None  # A block's rows no longer know their lines.
    texts = [pc.cast(pa.array(bound, from_pandas=True).cast(pa.int64()), pa.string()) for bound in bounds]
    span = pc.binary_join_element_wise(*texts, "-")
    return pc.fill_null(pc.binary_join_element_wise(chromosomes(cells["chrom"]), span, ":"), "")
