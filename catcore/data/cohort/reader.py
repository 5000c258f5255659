"""A prepared cohort. Its values need only numpy, and its tables are loaded when first asked for."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from catcore.data.cohort.store import Store

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

SUMMARY, INTAKE = "summary.json", "intake.json"
_GENE_COLUMNS = ["gene", "gene_id", "chrom", "start", "end", "strand", "tss", "status"]
_POSITIONS = ("start", "end", "tss", "pos")


def table_path(folder: Path, name: str) -> Path:
    return folder / f"{name}.parquet"


def store_path(folder: Path, kind: str) -> Path:
    return folder / f"{kind}.f32"


class Cohort:
    """The folder that `prepare` wrote. Row i of `genes` or `cpgs` is row i of the values."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What was read, recognised, done and dropped."""
        return json.loads((self.folder / SUMMARY).read_text(encoding="utf-8"))

    @cached_property
    def intake(self) -> dict[str, Any]:
        """The first half of the ledger: what came in, and what left before the filters."""
        return json.loads((self.folder / INTAKE).read_text(encoding="utf-8"))

    @cached_property
    def samples(self) -> pd.DataFrame:
        """sample, expression_id, methylation_id, phenotype_id."""
        return _frame(self._table("samples"))

    @cached_property
    def genes(self) -> pd.DataFrame:
        """gene, gene_id, chrom, start, end, strand, tss, status. Filtered genes are here too."""
        return _frame(self._table("genes").select(_GENE_COLUMNS))

    @cached_property
    def cpgs(self) -> pd.DataFrame:
        """cpg, chrom, pos, island, enhancer, status. Filtered CpGs are here too."""
        return _frame(self._table("cpgs"))

    @cached_property
    def links(self) -> pd.DataFrame:
        """gene_row and cpg_row of each link in the probe annotation."""
        return _frame(self._table("links"))

    @cached_property
    def phenotypes(self) -> pd.DataFrame:
        """One row for each of `samples`; no columns if none were given."""
        return self._table("phenotypes").to_pandas().reindex(range(self.summary["samples"]["analysed"]))

    @cached_property
    def visits(self) -> pd.DataFrame:
        """The phenotype rows of the samples that have several in one table, indexed by the sample's row."""
        visits = self._table("visits").to_pandas()
        return visits.set_index("").rename_axis(None)

    def expression(self, rows: ArrayLike) -> np.ndarray:
        """The analysed values of these genes, by samples: float32, NaN where missing."""
        return self._store("expression", "genes").read(rows)

    def methylation(self, rows: ArrayLike) -> np.ndarray:
        """The analysed values of these CpGs, by samples: float32, NaN where missing."""
        return self._store("methylation", "cpgs").read(rows)

    def copy_number(self, rows: ArrayLike) -> np.ndarray:
        """These genes' copy number, by samples: float32, NaN where unknown. Only if the summary has some."""
        return self._store("copy_number", "genes").read(rows)

    def find_genes(self, names: Sequence[str], ids: Sequence[Any] | None = None) -> list[list[int]]:
        """The rows of each name, in any form of id. `ids` is the `gene_id` column of another run."""
        from catcore.data.cohort.pair_list import find_genes

        return find_genes(self._table("genes"), list(names), ids)

    def find_cpgs(self, names: Sequence[str]) -> np.ndarray:
        """The row of each name, or -1."""
        import pyarrow as pa

        from catcore.data.cohort.pair_list import find_cpgs

        found = find_cpgs(self._table("cpgs"), pa.array(list(names), pa.string()))
        return found.fill_null(-1).to_numpy().astype(np.int64)

    def chosen_genes(self, config: Mapping[str, Any]) -> np.ndarray | None:
        """The rows that `pairs.genes` names, in order; None if it is not set."""
        if config["pairs"].get("genes") is None:
            return None
        from catcore.base.ledger import Log
        from catcore.data.cohort.pair_list import choose_genes

        return choose_genes(self._table("genes"), config, Log())

    def read_pair_list(self, path: str | PathLike[str], config: Mapping[str, Any]) -> pd.DataFrame:
        """gene, cpg, gene_row and cpg_row of each listed pair; a row is -1 where the matrix lacks it."""
        from catcore.base.ledger import Log
        from catcore.data.cohort.pair_list import resolve_pairs
        from catcore.data.inputs.source import Source

        source = Source.configured(Path(path), "pairs", config, Log())
        return _frame(resolve_pairs(source, self._table("genes"), self._table("cpgs")))

    def _store(self, kind: str, counts: str) -> Store:
        rows, columns = sum(self.summary[counts].values()), self.summary["samples"]["analysed"]
        return Store(store_path(self.folder, kind), rows, columns)

    def _table(self, name: str) -> pa.Table:
        import pyarrow.parquet as pq

        with table_path(self.folder, name).open("rb") as file:
            return pq.ParquetFile(file).read()


def _frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas().astype({name: "Int64" for name in _POSITIONS if name in table.column_names})
