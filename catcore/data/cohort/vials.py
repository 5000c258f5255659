"""Chooses one column in each matrix where a sample has several vials or aliquots."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from catcore.base.read_log import Log, counted, examples
from catcore.data.inputs.identifiers import parse_barcode

# Whether an id is of formalin-fixed tissue; None if nothing says.
Preservation = Callable[[str], bool | None]


class Column(NamedTuple):
    """One column of a matrix."""

    position: int
    id: str


def choose_columns(first: list[Column], second: list[Column], is_ffpe: Preservation) -> tuple[Column, Column]:
    """Not FFPE, then a vial that both have, the earliest vial, the latest plate, and the first column."""
    if len(first) == len(second) == 1:
        return first[0], second[0]
    first, second = ([c for c in side if not _fixed(c, is_ffpe)] or side for side in (first, second))
    shared = set(map(_vial, first)) & set(map(_vial, second))

    def choose(columns: list[Column]) -> Column:
        earliest = min(shared or map(_vial, columns))
        return max((column for column in columns if _vial(column) == earliest), key=_plate)

    return choose(first), choose(second)


def report_vials(
    kind: str, choices: Mapping[Column, list[Column]], is_ffpe: Preservation, log: Log
) -> list[Column]:
    """Tell what was chosen among each sample's columns, and give those that were not."""
    unused = [column for chosen, columns in choices.items() for column in columns if column != chosen]
    if vials := [column.id for column in unused if parse_barcode(column.id)]:
        log.note(
            f"Left out {counted(len(vials), 'column')} of {kind} with further vials or aliquots "
            f"({examples(vials)}). Each sample keeps a vial that is not FFPE, then one that both "
            "matrices have, then the earliest vial, then the latest plate."
        )
    if repeats := [column.id for column in unused if not parse_barcode(column.id)]:
        log.warn(f"The {kind} matrix has several columns for {examples(repeats)}; the first of each is used.")
    if later := [
        chosen.id
        for chosen, columns in choices.items()
        if _vial(chosen) > "A" and "A" in map(_vial, columns) and is_ffpe(chosen.id) is None
    ]:
        log.warn(
            f"A later vial is used for {counted(len(later), 'sample')} of {kind} ({examples(later)}), since "
            "the other matrix lacks vial A. Later vials may be FFPE: to prefer frozen ones, give phenotypes "
            "with a row for each vial and a column is_ffpe or preservation_method."
        )
    return unused


def _fixed(column: Column, is_ffpe: Preservation) -> bool:
    """Vial Z is TCGA's diagnostic block."""
    return _vial(column) == "Z" or bool(is_ffpe(column.id))


def _vial(column: Column) -> str:
    barcode = parse_barcode(column.id)
    return barcode.vial if barcode else ""


def _plate(column: Column) -> tuple[str, str]:
    barcode = parse_barcode(column.id)
    portion, _, rest = (barcode.aliquot if barcode else "").partition("-")
    return (rest[:4], portion) if rest else ("", "")
