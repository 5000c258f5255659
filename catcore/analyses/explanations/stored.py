"""What a results folder holds of explanations, and the order of the hits that follows from them."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from catcore.analyses.explanations.candidates import COPY_NUMBER, CPG, KINDS, PHENOTYPE
from catcore.data.phenotypes import as_phenotype
from catcore.results import format as files
from catcore.results.folder import IS_HIT, ResultsFolder
from catcore.results.hdf5 import read_rows
from catcore.stats.variable import Variable


@dataclass(frozen=True, eq=False)
class Explanation(Variable):
    label: str = ""  # for an axis


def write_values(folder: ResultsFolder, tables: Iterable[np.ndarray]) -> None:
    """Write explanations.h5 from records of `pair_id`, `explained_by` and `values`.

    Values that explain several pairs are stored once, and a phenotype's are in phenotypes.parquet.
    """
    n, rows = len(folder.sample_names), {}
    with folder.create_hdf5(files.EXPLANATIONS) as file:
        file.create_dataset("samples", data=folder.sample_names, dtype=h5py.string_dtype())
        stored = file.create_dataset("values", (0, n), np.float32, maxshape=(None, n), chunks=(8, n))
        row_of_digest: dict[bytes, int] = {}
        for records in tables:
            new = []
            for pair_id, kind, values in records[["pair_id", "explained_by", "values"]]:
                digest = hashlib.blake2b(values.tobytes(), digest_size=16).digest()
                if kind.decode() != PHENOTYPE and digest not in row_of_digest:
                    row_of_digest[digest] = len(row_of_digest)
                    new.append(values)
                rows[pair_id] = row_of_digest.get(digest, -1)
            stored.resize(len(row_of_digest), axis=0)
            stored[len(stored) - len(new) :] = np.reshape(new, (-1, n))
        file["pair_id"], file["row"] = np.array(sorted(rows.items()), np.int64).reshape(-1, 2).T


def read_explanations(folder: ResultsFolder, pair_ids: np.ndarray) -> dict[int, Explanation]:
    """What explains each of these pairs. Those that nothing explains are left out."""
    if folder.predates(files.EXPLANATIONS):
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
                found[pair_id] = Explanation(name, column.values, column.levels, kind, name)
        elif kind == COPY_NUMBER:
            label = f"{gene} copy number ({cohort['copy_number']['units']})"
            found[pair_id] = Explanation("copy number", next(values), None, kind, label)
        else:
            label = f"{name} methylation ({cohort['units']['methylation']})" if kind == CPG else name
            found[pair_id] = Explanation(name, next(values), None, kind, label)
    return found


def _phenotypes(folder: ResultsFolder, names: set[str]) -> dict[str, Variable]:
    table = folder.phenotypes() if names else {}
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


def count_hits(folder: ResultsFolder) -> dict[str, Any]:
    """For run.json."""
    hits = folder.select(files.PAIRS, ["pair_id", "explained_by", "lead_pair_id"], IS_HIT).to_pandas()
    unexplained, leads = hits["explained_by"].isna(), hits["lead_pair_id"] == hits["pair_id"]
    return {
        "explained": {kind: int((hits["explained_by"] == kind).sum()) for kind in KINDS},
        "unexplained": int(unexplained.sum()),
        "leads": int(leads.sum()),
        "unexplained_leads": int((unexplained & leads).sum()),
    }
