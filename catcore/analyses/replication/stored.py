"""How a finding fared, in numbers and in words, and replication.h5, which holds both cohorts' samples."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import ArrayLike

from catcore.data.plan.archive import Columns
from catcore.results import format as files
from catcore.results import labels
from catcore.results.folder import ResultsFolder
from catcore.views.plots.drawing import Drawing, by_lines

STATUSES = labels.STATUSES | {
    "gene_ambiguous": "several genes of the expression matrix have this name",
    "gene_not_chosen": "the gene is not in pairs.genes",
    "phenotype_not_found": "the phenotypes have no such column",
    "phenotype_unusable": "the phenotype has too few values, hardly varies, or is not of numbers as it was",
    "levels_not_found": "the level that stood out, or every other, has too few samples or another name",
    "no_slope": "too few samples lie clear of the floor, or the phenotype is a covariate",
}
OPPOSITE, ONE_SLOPE = "opposite_direction", "one_slope"
OBJECTIONS = {
    OPPOSITE: "the slopes differ the other way",
    ONE_SLOPE: "one slope describes these samples",
    "curved": "a curve describes these samples better",
    "spread": "one population whose variance changes describes these samples better",
    "shifted": "parallel lines describe these samples better",
    "floor": "one population with a detection floor describes these samples better",
}
_ARRAYS = {"x": np.float32, "y": np.float32, "group": np.int8}
_LINES = {"labels": "name", "intercepts": "intercept", "slopes": "slope"}


class Comparison(NamedTuple):
    discovery: Drawing
    here: Drawing


class Outcome(NamedTuple):
    """The effects are differences of slopes, positive in the discovery's direction."""

    p: float
    n: int
    effect: float
    discovery_effect: float
    comparison: Comparison
    objection: str | None
    phenotype: str | None = None  # the column here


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
    with folder.hdf5(files.REPLICATION_VALUES) as file:
        places, sides = file["place"][:], [dict(file[side]) for side in Comparison._fields]
        return {
            row: Comparison(*(_drawing(side, places[row]) for side in sides))
            for row in rows
            if places[row] >= 0
        }


def _drawing(side: dict[str, h5py.Dataset], place: int) -> Drawing:
    x, y, group = (side[name][place] for name in _ARRAYS)
    lines = json.loads(side["lines"][place])
    return by_lines(x, y, group, *(lines[key] for key in _LINES))
