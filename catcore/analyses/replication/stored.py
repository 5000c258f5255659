"""How a finding fared, in numbers and in words, and replication.h5, which holds both cohorts' samples."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from catcore.data.plan.archive import Columns
from catcore.results import format as files
from catcore.results import labels
from catcore.results.folder import FITTED, ResultsFolder
from catcore.views.plots.drawing import Drawing, by_lines, trend

STATUSES = labels.STATUSES | {
    "gene_ambiguous": "several genes of the expression matrix have this name",
    "gene_not_chosen": "the gene is not in pairs.genes",
    "phenotype_not_found": "the phenotypes have no such column",
    "phenotype_unusable": "the phenotype has too few values, hardly varies, or is not of numbers as it was",
    "programme_not_scored": "the discovery's programme cannot be scored in this cohort",
    "levels_not_found": "the level that stood out, or every other, has too few samples or another name",
    "no_slope": "too few samples lie clear of the floor, or the phenotype is a covariate",
}
OPPOSITE, ONE_SLOPE = "opposite_direction", "one_slope"
OBJECTIONS = {
    OPPOSITE: "the slopes go the other way",
    ONE_SLOPE: "one slope describes these samples",
    "curved": "a curve describes these samples better",
    "spread": "one population whose variance changes describes these samples better",
    "shifted": "parallel lines describe these samples better",
    "floor": "one population with a detection floor describes these samples better",
}
# With these, a hit is drawn as the one population that the objection speaks of: True for a curve.
ONE_POPULATION = {ONE_SLOPE: False, "spread": False, "curved": True, "floor": True}
_ARRAYS = {"x": np.float32, "y": np.float32, "group": np.int8}
_LINES = {"labels": "name", "intercepts": "intercept", "slopes": "slope", "errors": "slope_se"}


class Comparison(NamedTuple):
    discovery: Drawing
    here: Drawing


class Effect(NamedTuple):
    """Two slopes in one cohort: of a level and the rest, or of a hit's steeper line and its other."""

    effect: float = np.nan  # their difference, positive in the discovery's direction
    effect_se: float = np.nan
    slope: float = np.nan
    rest_slope: float = np.nan


class Outcome(NamedTuple):
    p: float
    n: int
    discovery: Effect
    here: Effect
    comparison: Comparison
    objection: str | None
    level: str | None = None
    phenotype: str | None = None  # the column here


def describe(row: Mapping[str, Any]) -> str:
    """How a row of replication.parquet fared, with the slopes that its two plots show."""
    if row["status"] != FITTED:
        return f"Not tested: {STATUSES.get(row['status'], row['status'])}."

    def slopes(prefix: str) -> str:
        first, rest = (labels.signed(row[prefix + name]) for name in ("slope", "rest_slope"))
        if pd.isna(row["level"]):
            return f"{first} and {rest}"
        return f"{first} in {row['level']} and {rest} in the rest"

    here = "" if pd.isna(row["slope"]) else f", and {slopes('')} here"
    if pd.notna(row["objection"]):
        verdict = f"Not replicated: {OBJECTIONS[row['objection']]}"
    else:
        verdict = "Replicated" if row["replicated"] else "The same direction, but it could be chance"
        verdict += f" (q = {row['q']:.2g})"
    return f"{verdict}. The slopes are {slopes('discovery_')} in the discovery{here}."


def comparison_columns(comparisons: list[Comparison]) -> Columns:
    """Named as the datasets of replication.h5."""
    columns = {}
    for side, drawings in zip(Comparison._fields, zip(*comparisons, strict=True), strict=True):
        for name, kind in _ARRAYS.items():
            columns[f"{side}/{name}"] = np.array([getattr(drawing, name) for drawing in drawings], kind)
        lines = (
            {key: [getattr(group, field) for group in drawing.groups] for key, field in _LINES.items()}
            for drawing in drawings
        )
        columns[f"{side}/lines"] = np.array([json.dumps(one, default=float).encode() for one in lines])
    return columns


def write_comparisons(
    folder: ResultsFolder, origin: dict[str, Any] | None, tables: Iterable[Any] = (), places: ArrayLike = ()
) -> None:
    """`places` has, for each row of replication.parquet, the number of its comparison in `tables`, or -1."""
    with folder.create_hdf5(files.REPLICATION_VALUES) as file:
        file.attrs["origin"] = json.dumps(origin)
        if origin is None:
            return
        file["place"] = np.array(places, np.int64)
        datasets = {}
        for side, n in zip(Comparison._fields, (origin["n_samples"], len(folder.sample_names)), strict=True):
            for name, kind in _ARRAYS.items():
                path = f"{side}/{name}"
                datasets[path] = file.create_dataset(path, (0, n), kind, maxshape=(None, n), chunks=(8, n))
            path = f"{side}/lines"
            datasets[path] = file.create_dataset(path, (0,), h5py.string_dtype(), maxshape=(None,))
        for table in tables:
            for path, dataset in datasets.items():
                start, values = len(dataset), table[path]
                dataset.resize(start + len(values), axis=0)
                dataset[start:] = values if values.ndim > 1 else values.astype(object)


def read_origin(folder: ResultsFolder) -> dict[str, Any] | None:
    """The discovery run's folder, n_samples and units, and how many sample names both cohorts have."""
    if folder.predates(files.REPLICATION_VALUES):
        return None
    with folder.hdf5(files.REPLICATION_VALUES) as file:
        return json.loads(file.attrs["origin"])


def read_comparisons(folder: ResultsFolder, rows: Iterable[int]) -> dict[int, Comparison]:
    """Of those of these rows of replication.parquet that were tested."""
    objections = folder.select(files.REPLICATION, ["objection"])["objection"]
    with folder.hdf5(files.REPLICATION_VALUES) as file:
        places, sides = file["place"][:], [dict(file[side]) for side in Comparison._fields]
        return {
            row: Comparison(*(_drawing(side, places[row], objections[row].as_py()) for side in sides))
            for row in rows
            if places[row] >= 0
        }


def _drawing(side: dict[str, h5py.Dataset], place: int, objection: str) -> Drawing:
    x, y, group = (side[name][place] for name in _ARRAYS)
    lines = json.loads(side["lines"][place])
    drawing = by_lines(x, y, group, *(lines.get(key) for key in _LINES))
    if len(drawing.groups) > 1:
        return drawing
    line = trend(x[group == 0], y[group == 0], ONE_POPULATION.get(objection, False))
    return drawing._replace(groups=[drawing.groups[0]._replace(colour=labels.NEUTRAL, **line._asdict())])
