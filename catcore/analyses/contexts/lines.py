"""Each interaction's line at each level, and the contrast of the level that stands out."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.analyses.contexts.model import context_model
from catcore.analyses.job import Job
from catcore.data.plan.archive import Part
from catcore.results import format as files
from catcore.results.folder import of_pairs
from catcore.stats.interaction import level_lines

_LISTS = ("slopes", "slope_errors", "intercepts", "level_n")  # in the order of `LevelLines`
_NUMBERS = ("slope_difference", "contrast", "contrast_se")


def fit_lines(job: Job, pair_ids: range) -> Iterator[Part]:
    """One table has a row an interaction and the other a row a level, in the order of the results."""
    columns = ["pair_id", "context", "level", "levels"]
    rows = job.results.select(files.INTERACTIONS, columns, of_pairs(pair_ids)).to_pydict()
    genes, cpgs = job.plan.index.rows(np.array(rows["pair_id"], np.int64))
    names, firsts = np.array(rows["context"], str), np.cumsum([0, *map(len, rows["levels"])])
    levels = np.array(list(map(list.index, rows["levels"], rows["level"])), np.int64)
    lists, numbers = np.empty((len(_LISTS), firsts[-1])), np.empty((len(_NUMBERS), len(genes)))
    changes = np.empty(len(genes), object)
    for places, contexts, adjustment in context_model(job).groups(genes):
        for context in contexts:
            if len(own := places[names[places] == context.name]):
                x, y = job.cohort.methylation(cpgs[own]), job.cohort.expression(genes[own])
                lines = level_lines(x, y, context, adjustment)
                lists[:, firsts[own, None] + np.arange(len(context.level_names))] = lines
                levels[own], contrasts, errors, changes[own] = lines.contrast(preferred=levels[own])
                numbers[:, own] = lines.difference(ordered=context.levels is None), contrasts, errors
    yield "contrasts", {"level": levels, "change": changes, **dict(zip(_NUMBERS, numbers, strict=True))}
    yield "level_lines", dict(zip(_LISTS, lists, strict=True))


def add_lines(job: Job) -> None:
    groups = zip(job.followed.groups("contrasts"), job.followed.groups("level_lines"), strict=True)
    columns = job.results.schema(files.INTERACTIONS).names
    pieces = (
        _with_lines(job.results.select(files.INTERACTIONS, columns, of_pairs(pair_ids)), contrasts, lines)
        for (pair_ids, contrasts), (_, lines) in groups
        if len(contrasts)
    )
    job.results.write(files.INTERACTIONS, pieces)


def _with_lines(rows: pa.Table, contrasts: np.ndarray, lines: np.ndarray) -> pa.Table:
    levels = rows["levels"].combine_chunks()
    places = levels.offsets.to_numpy()[:-1] + contrasts["level"]
    columns = {
        "level": levels.values.take(pa.array(places, mask=contrasts["level"] < 0)),
        "change": pa.array(contrasts["change"].astype(str)),
        **{name: pa.array(contrasts[name], from_pandas=True) for name in _NUMBERS},
        **{
            name: pa.ListArray.from_arrays(levels.offsets, pa.array(lines[name], from_pandas=True))
            for name in _LISTS
        },
    }
    return pa.table({name: columns.get(name, rows[name]) for name in rows.column_names}).cast(rows.schema)


def slope_at_level(rows: pa.Table) -> np.ndarray:
    """For rows of interactions.parquet, the slope of the level that stands out; NaN where none does."""
    owners = pc.list_parent_indices(rows["levels"]).to_numpy()
    chosen = pc.equal(pc.list_flatten(rows["levels"]), rows["level"].take(owners)).fill_null(False).to_numpy()
    slopes = np.full(len(rows), np.nan)
    slopes[owners[chosen]] = pc.list_flatten(rows["slopes"]).to_numpy()[chosen]
    return slopes
