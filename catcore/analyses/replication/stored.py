"""replication.h5, which holds both cohorts' samples for each tested finding, and the words for a status."""

import json
from collections.abc import Iterable
from typing import Any

import h5py
import numpy as np

from catcore.analyses.replication.panel import Comparison, Panel
from catcore.results import format as files
from catcore.results import labels
from catcore.results.folder import FITTED, ResultsFolder

STATUSES = labels.STATUSES | {
    "gene_ambiguous": "several genes of the expression matrix have this name",
    "gene_not_chosen": "the gene is not in pairs.genes",
    "phenotype_not_found": "the phenotypes have no such column",
    "phenotype_unusable": "the phenotype has too few values, hardly varies, or is not of numbers as it was",
    "levels_not_found": "the level that stood out, or every other, has too few samples or another name",
    "no_slope": "too few samples lie clear of the floor, or the phenotype is a covariate",
}
OBJECTIONS = {
    "opposite_direction": "the slopes differ the other way",
    "one_slope": "one slope describes these samples",
    "curved": "a curve describes these samples better",
    "spread": "one population whose variance changes describes these samples better",
    "shifted": "parallel lines describe these samples better",
    "floor": "one population with a detection floor describes these samples better",
}
_ARRAYS = {"x": np.float32, "y": np.float32, "group": np.int8}
_LINES = ("labels", "intercepts", "slopes")


class ComparisonWriter:
    """Takes comparisons as they come. `order` then says which row of replication.parquet each one is."""

    def __init__(self, file: h5py.File, n_samples: Iterable[int]) -> None:
        self._file, self.count = file, 0
        for side, n in zip(Comparison._fields, n_samples, strict=True):
            for name, kind in _ARRAYS.items():
                file.create_dataset(f"{side}/{name}", (0, n), kind, maxshape=(None, n), chunks=(8, n))
            file.create_dataset(f"{side}/lines", (0,), h5py.string_dtype(), maxshape=(None,))

    def add(self, comparisons: list[Comparison]) -> None:
        start, self.count = self.count, self.count + len(comparisons)
        for side, panels in zip(Comparison._fields, zip(*comparisons, strict=True), strict=False):
            parts = {name: np.array([getattr(panel, name) for panel in panels]) for name in _ARRAYS}
            parts["lines"] = np.array([_lines_text(panel) for panel in panels], dtype=object)
            for name, values in parts.items():
                self._file[side][name].resize(self.count, axis=0)
                self._file[side][name][start:] = values

    def order(self, places: np.ndarray) -> None:
        """For each row, the number of its comparison, or -1."""
        self._file["place"] = places


def _lines_text(panel: Panel) -> str:
    return json.dumps({name: np.asarray(getattr(panel, name)).tolist() for name in _LINES})


def read_origin(folder: ResultsFolder) -> dict[str, Any] | None:
    """The discovery run's folder, n_samples and units, and how many sample names both cohorts have."""
    if not folder.has(files.REPLICATION_VALUES):
        return None
    with folder.hdf5(files.REPLICATION_VALUES) as file:
        return json.loads(file.attrs["origin"])


def read_comparisons(folder: ResultsFolder, rows: Iterable[int]) -> dict[int, Comparison]:
    """Of those of these rows of replication.parquet that were tested."""
    with folder.hdf5(files.REPLICATION_VALUES) as file:
        places, sides = file["place"][:], [dict(file[side]) for side in Comparison._fields]
        return {
            row: Comparison(*(_panel(side, places[row]) for side in sides))
            for row in rows
            if places[row] >= 0
        }


def _panel(side: dict[str, h5py.Dataset], place: int) -> Panel:
    x, y, group = (side[name][place] for name in _ARRAYS)
    lines = json.loads(side["lines"][place])
    return Panel(x, y, group, lines["labels"], np.array(lines["intercepts"]), np.array(lines["slopes"]))


def replication_counts(folder: ResultsFolder) -> dict[str, int]:
    rows = folder.table(files.REPLICATION)
    return {
        "findings": len(rows),
        "tested": int((rows["status"] == FITTED).sum()),
        "replicated": int(rows["replicated"].sum()),
    }
