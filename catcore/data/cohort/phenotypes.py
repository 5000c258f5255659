"""Gives each analysed sample one row of phenotypes, from all the tables."""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from catcore.base.read_log import ASKED_FOR, Log, counted, examples, quoted
from catcore.data.cohort.phenotype_tables import PhenotypeTable, as_labels
from catcore.data.cohort.samples import Sample


class Joined(NamedTuple):
    """Each sample's id in the first table that has it, its phenotypes, and how many rows gave them."""

    ids: list[str | None]
    values: pa.Table
    rows: int


def require_samples(table: PhenotypeTable, samples: Sequence[Sample]) -> None:
    if samples and not any(map(table.rows_of, samples)):
        source = table.source
        raise source.error(
            f"None of its samples ({examples(table.ids)}) is among those analysed "
            f"({examples(sample.name for sample in samples)}).",
            f"Set {source.setting('id_column')}, or add a column `phenotypes` to the table in samples.map.",
        )


def join_phenotypes(tables: Sequence[PhenotypeTable], samples: Sequence[Sample], log: Log) -> Joined:
    ids: list[str | None] = [None] * len(samples)
    columns: dict[str, pa.Array] = {}
    joined = 0
    for table in tables:
        rows = _main_rows(table, samples, log)
        joined += len({row for found in rows for row in found})
        ids = [own or (table.ids[found[0]] if found else None) for own, found in zip(ids, rows, strict=True)]
        for name, column in _agreed(table, rows, log).items():
            _add_column(columns, name, column, table, log)
    return Joined(ids, pa.table(columns), joined)


def _main_rows(table: PhenotypeTable, samples: Sequence[Sample], log: Log) -> list[list[int]]:
    """Each sample's rows, without those of its patient's other cancers."""
    file, rows = table.source.path.name, [table.rows_of(sample) for sample in samples]
    if absent := [sample.name for sample, found in zip(samples, rows, strict=True) if not found]:
        log.warn(f"{file}: has no row for {counted(len(absent), 'analysed sample')} ({examples(absent)}).")
    used = {row for found in rows for row in found}
    for reason, left in (
        (f"of no analysed sample, in {file}", set(range(len(table.ids))) - used),
        (f"of another diagnosis than the primary disease, in {file}", used & table.other_diagnoses),
    ):
        log.leave("phenotype_rows", reason, [table.ids[row] for row in sorted(left)], tolerance=ASKED_FOR)
    emptied = [table.ids[row] for row in table.not_primary if row in used - table.other_diagnoses]
    log.change(
        "phenotype_rows", f"without its diagnosis, which is not the primary disease, in {file}", emptied
    )
    return [[row for row in found if row not in table.other_diagnoses] for found in rows]


def _agreed(table: PhenotypeTable, rows: list[list[int]], log: Log) -> dict[str, pa.Array]:
    """One row for each sample. Where a sample has several, a value stands only if none contradicts it."""
    columns, disputed, affected = {}, [], set()
    for name in table.values.column_names:
        cells = table.cells(name)
        values = [{cells[row] for row in found} - {None} for found in rows]
        if unsure := [row for found, own in zip(rows, values, strict=True) if len(own) > 1 for row in found]:
            disputed.append(name)
            affected.update(unsure)
        kind = table.values[name].type
        columns[name] = pa.array([own.pop() if len(own) == 1 else None for own in values], kind)
    if disputed:
        file, names = table.source.path.name, dict.fromkeys(table.ids[row] for row in sorted(affected))
        log.warn(
            f"{file}: some samples ({examples(names)}) have several rows that disagree on "
            f"{examples(disputed)}; those values count as missing."
        )
        reason = f"without the values on which a sample's rows disagree, in {file}"
        log.change("phenotype_rows", reason, names, len(affected))
    return columns


def _add_column(
    columns: dict[str, pa.Array], name: str, column: pa.Array, table: PhenotypeTable, log: Log
) -> None:
    """Columns of one name become one if no sample has different values in them."""
    earlier = columns.setdefault(name, column)
    if earlier is column or column.null_count == len(column):
        return
    if earlier.null_count == len(earlier):
        columns[name] = column
        return
    pairs = list(zip(as_labels(earlier), as_labels(column), strict=True))
    differing = [pair for pair in pairs if all(pair) and pair[0].casefold() != pair[1].casefold()]
    if not differing and earlier.type == column.type:
        cells = list(zip(earlier.to_pylist(), column.to_pylist(), strict=True))
        spelling = {second: first for first, second in cells if first is not None and second is not None}
        merged = [spelling.get(second, second) if first is None else first for first, second in cells]
        columns[name] = pa.array(merged, column.type)
        return
    file = table.source.path.name
    stem = file.removesuffix(".gz").rpartition(".")[0] or file
    spellings = (f"{name} ({stem})" if n == 1 else f"{name} ({stem} {n})" for n in range(1, len(columns) + 2))
    unique = next(spelling for spelling in spellings if spelling not in columns)
    columns[unique] = column
    cause = f"for {counted(len(differing), 'sample')}" if differing else "in holding numbers or text"
    log.warn(
        f"{file}: column {quoted(name)} differs from an earlier table's {cause}, "
        f"and is called {quoted(unique)}."
    )
