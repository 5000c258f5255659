"""Where a gene lies, as far as the results tell."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd


class Locus(NamedTuple):
    chrom: str | None = None
    tss: int | None = None
    strand: str | None = None
    start: int | None = None
    end: int | None = None


def gene_locus(pairs: pd.DataFrame, gene: pd.Series | Mapping[str, Any]) -> Locus:
    """From the gene's row of genes.parquet. Where that has no place, its pairs' distances may give one."""
    chrom, tss, strand, start, end = (None if pd.isna(gene[key]) else gene[key] for key in Locus._fields)
    if tss is not None:
        return Locus(chrom, int(tss), strand, start and int(start), end and int(end))
    measured = pairs.dropna(subset=["pos", "distance"])
    if measured.empty:
        chroms = pairs["chrom"].mode()
        return Locus(chroms.iloc[0] if len(chroms) else None)
    starts = {"+": measured["pos"] - measured["distance"], "-": measured["pos"] + measured["distance"]}
    # Both strands fit a single position.
    strands = [strand for strand, start in starts.items() if start.nunique() == 1]
    if len(strands) != 1:
        return Locus(measured["chrom"].iloc[0])
    return Locus(measured["chrom"].iloc[0], int(starts[strands[0]].iloc[0]), strands[0])
