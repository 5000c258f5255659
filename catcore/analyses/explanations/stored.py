"""What a results folder holds of explanations, and the order of the hits that follows from them."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import h5py
import numpy as np

from catcore.analyses.explanations.kinds import COPY_NUMBER, CPG, KINDS, PHENOTYPE, Candidate
from catcore.data.phenotypes import as_phenotype
from catcore.results import format as files
from catcore.results.folder import ResultsFolder, read_rows
from catcore.stats.variable import Variable


class Explanation(NamedTuple):
    """`values` has one entry for each sample, NaN if missing. With `levels`, they are places in that list."""

    kind: str
    name: str | None
    label: str
    values: np.ndarray
    levels: list[str] | None = None


class ExplanationWriter:
    """Adds to explanations.h5. Values that explain several pairs are stored once."""

    def __init__(self, values: h5py.Dataset) -> None:
        self._values = values
        self._stored: dict[bytes, int] = {}
        self.rows: dict[int, int] = {}

    def add(self, pair_id: int, reason: Candidate) -> None:
        if reason.kind == PHENOTYPE:
            self.rows[pair_id] = -1
            return
        values = reason.values.astype(np.float32)
        key = hashlib.blake2b(values.tobytes(), digest_size=16).digest()
        if key not in self._stored:
            self._stored[key] = len(self._values)
            self._values.resize(len(self._stored), axis=0)
            self._values[-1] = values
        self.rows[pair_id] = self._stored[key]


@contextmanager
def open_values(folder: ResultsFolder) -> Iterator[ExplanationWriter]:
    samples = folder.sample_names
    with folder.create_hdf5(files.EXPLANATIONS) as file:
        file.create_dataset("samples", data=samples, dtype=h5py.string_dtype())
        n = len(samples)
        writer = ExplanationWriter(
            file.create_dataset("values", (0, n), np.float32, maxshape=(None, n), chunks=(8, n))
        )
        yield writer
        file["pair_id"], file["row"] = np.array(sorted(writer.rows.items()), np.int64).reshape(-1, 2).T


def read_explanations(folder: ResultsFolder, pair_ids: np.ndarray) -> dict[int, Explanation]:
    """What explains each of these pairs. Those that nothing explains are left out."""
    if not folder.has(files.EXPLANATIONS):
        return {}
    with folder.hdf5(files.EXPLANATIONS) as file:
        ids, rows = file["pair_id"][:], file["row"][:]
        wanted = np.isin(ids, pair_ids)
        ids, rows = ids[wanted], rows[wanted]
        values = iter(read_rows(file["values"], rows[rows >= 0]).astype(float))
    pairs = folder.pairs(ids, ["pair_id", "gene", "explained_by", "explanation"])
    phenotypes = _phenotypes(folder, set(pairs["explanation"][rows < 0]))
    cohort, found = folder.run["cohort"], {}
    for pair_id, gene, kind, name in pairs.itertuples(index=False):
        if kind == PHENOTYPE:
            if column := phenotypes.get(name):
                found[pair_id] = Explanation(kind, name, name, column.values, column.levels)
        elif kind == COPY_NUMBER:
            label = f"{gene} copy number ({cohort['copy_number']['units']})"
            found[pair_id] = Explanation(kind, None, label, next(values))
        else:
            label = f"{name} methylation ({cohort['units']['methylation']})" if kind == CPG else name
            found[pair_id] = Explanation(kind, name, label, next(values))
    return found


def _phenotypes(folder: ResultsFolder, names: set[str]) -> dict[str, Variable]:
    table = folder.table(files.PHENOTYPES) if names else {}
    found = {name: as_phenotype(name, table[name]) for name in names if name in table}
    return {name: column for name, column in found.items() if isinstance(column, Variable)}


def hit_order(folder: ResultsFolder) -> np.ndarray:
    """The `pair_id` of all hits: the unexplained first, best first, and each lead followed by its repeats."""
    ids = folder.ranked_ids()
    hits = folder.pairs(ids, ["pair_id", "explained_by", "lead_pair_id"])
    leads = hits["lead_pair_id"].fillna(hits["pair_id"]).to_numpy(np.int64)
    by_id = np.argsort(ids)
    rank_of_lead = by_id[np.searchsorted(ids, leads, sorter=by_id)]
    return ids[np.lexsort((rank_of_lead, hits["explained_by"].notna()))]


def count_hits(folder: ResultsFolder, hit_ids: np.ndarray) -> dict[str, Any]:
    """For run.json."""
    hits = folder.rows_of(files.PAIRS, hit_ids, ["pair_id", "explained_by", "lead_pair_id"])
    unexplained, leads = hits["explained_by"].isna(), hits["lead_pair_id"] == hits["pair_id"]
    return {
        "explained": {kind: int((hits["explained_by"] == kind).sum()) for kind in KINDS},
        "unexplained": int(unexplained.sum()),
        "leads": int(leads.sum()),
        "unexplained_leads": int((unexplained & leads).sum()),
    }
