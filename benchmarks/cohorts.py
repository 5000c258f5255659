"""The reference data: where it is, and its cohorts as configurations and as arrays."""

import os
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catcore.data.demo import INPUTS

WINDOW = 100_000
NO_DATA = "Set CATCORE_REFERENCE_DATA to the folder of real reference data."


def has_reference_data() -> bool:
    return bool(os.environ.get("CATCORE_REFERENCE_DATA"))


def reference_data(*parts: str) -> Path:
    """A path inside the reference data. Without that data, the program ends."""
    if not has_reference_data():
        sys.exit(NO_DATA)
    return Path(os.environ["CATCORE_REFERENCE_DATA"], *parts).resolve()


def inputs_in(folder: Path) -> dict[str, str]:
    """The matrices, annotations and phenotypes that a folder has, as settings."""
    return {key: str(folder.resolve() / name) for key, name in INPUTS.items() if (folder / name).exists()}


def window_run(name: str, genes: int | None = None, copy_number: bool = False) -> dict[str, Any]:
    """The configuration that screens a reference cohort in window mode, or only its first `genes` genes."""
    folder = reference_data("cohorts", name)
    config: dict[str, Any] = {**inputs_in(folder), "pairs": {"mode": "window"}}
    if genes:
        config["pairs"]["genes"] = read_table(name, "expression").index[:genes].tolist()
    if copy_number and (segments := folder / "copy_number.seg.gz").exists():
        config["copy_number"] = str(segments)
    return config


def read_table(name: str, key: str) -> pd.DataFrame:
    """One input of a reference cohort, indexed by its first column."""
    return pd.read_csv(reference_data("cohorts", name, INPUTS[key]), sep="\t", index_col=0)


@dataclass(frozen=True)
class Data:
    """Matrices are features x samples, and the rows of `phenotypes` are those samples."""

    expression: np.ndarray
    methylation: np.ndarray
    genes: pd.DataFrame  # gene, chrom, start, end, strand, tss
    cpgs: pd.DataFrame  # probe, chrom, pos
    phenotypes: pd.DataFrame
    gene_rows: np.ndarray
    cpg_rows: np.ndarray

    @property
    def x(self) -> np.ndarray:
        return self.methylation[self.cpg_rows]

    @property
    def y(self) -> np.ndarray:
        return self.expression[self.gene_rows]


@cache
def load(name: str, n_genes: int | None = None) -> Data:
    """The tumours of a reference cohort, with the pairs within 100 kb of its first `n_genes` genes."""
    expression, methylation, genes, cpgs, phenotypes = (
        read_table(name, key) for key in ("expression", "methylation", "genes", "probes", "phenotypes")
    )
    tumours = [sample for sample in expression.columns if sample[13:15] < "10"]
    expression, methylation = expression[tumours].iloc[:n_genes], methylation[tumours]
    expression = expression[(expression > 0).mean(axis=1) >= 0.2]
    methylation = methylation[methylation.notna().mean(axis=1) >= 0.8]
    genes = genes.reindex(expression.index).rename_axis("gene").reset_index()
    genes["tss"] = genes["end"].where(genes["strand"] == "-", genes["start"])
    cpgs = cpgs.reindex(methylation.index).rename_axis("probe").reset_index()[["probe", "chrom", "pos"]]
    near = genes.dropna(subset="tss").reset_index().merge(cpgs.reset_index(), on="chrom")
    near = near[(near["tss"] - near["pos"]).abs() <= WINDOW]
    return Data(
        expression.to_numpy(np.float32, copy=True),
        methylation.to_numpy(np.float32, copy=True),
        genes,
        cpgs,
        phenotypes.reindex(tumours).rename_axis("sample"),
        near["index_x"].to_numpy(),
        near["index_y"].to_numpy(),
    )


def write(data: Data, folder: Path) -> dict[str, Any]:
    """Write input files, and give the configuration that screens the pairs of `data`."""
    folder.mkdir(parents=True, exist_ok=True)
    genes, cpgs, samples = data.genes["gene"], data.cpgs["probe"], data.phenotypes.index
    for name, values, rows in (
        ("expression", data.expression, genes),
        ("methylation", data.methylation, cpgs),
    ):
        pd.DataFrame(values, rows, samples).reset_index().to_parquet(folder / f"{name}.parquet", index=False)
    tables = {
        "genes": data.genes[["gene", "chrom", "start", "end", "strand"]].dropna().convert_dtypes(),
        "probes": data.cpgs.dropna().convert_dtypes(),
        "phenotypes": data.phenotypes.reset_index(),
        "pairs": pd.DataFrame(
            {"gene": genes.to_numpy()[data.gene_rows], "cpg": cpgs.to_numpy()[data.cpg_rows]}
        ),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.tsv", sep="\t", index=False)
    return {
        **{name: str(folder / f"{name}.parquet") for name in ("expression", "methylation")},
        **{name: str(folder / f"{name}.tsv") for name in ("genes", "probes", "phenotypes")},
        "pairs": {"mode": "list", "list": str(folder / "pairs.tsv")},
    }
