"""A simulated cohort of TCGA's size, on the real 450K array where the reference data is there."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cohorts import has_reference_data, reference_data
from catcore.data.demo.cohort import Biology, Size, simulate_cohort
from catcore.data.demo.genome import Genome, simulate_genome

FULL_SIZE = Size(genes=20_000, probes=485_512, tumours=300)
# Chosen so that the shares of costly pairs lie among those of the real cohorts; the output gives both.
LIKE_REAL_COHORTS = Biology(
    patterns={
        "heterogeneous": 0.03,
        "shifted": 0.03,
        "curved": 0.03,
        "spread": 0.12,
        "floor": 0.12,
        "linear": 0.3,
        "none": 0.34,
        "unexpressed": 0.03,
    },
    neighbours=0.35,
)


def genome(share: float) -> Genome:
    """`share` of the genes, with their probes and that share of the others."""
    n_genes, rng = round(FULL_SIZE.genes * share), np.random.default_rng(0)
    if not has_reference_data():
        return simulate_genome(n_genes, round(FULL_SIZE.probes * share), rng)
    probes, genes = (
        pd.read_csv(reference_data("annotation", name), sep="\t", dtype={"gene": str}, keep_default_na=False)
        for name in ("hm450_hg19_probes.tsv.gz", "genes_hg19.tsv.gz")
    )
    genes = genes.drop_duplicates("gene")[["gene", "chrom", "start", "end", "strand"]]
    probes["gene"] = probes["gene"].str.partition(";")[0]
    # Genes with probes come first, as a real expression matrix has nearly all of them.
    genes = genes.iloc[np.argsort(~genes["gene"].isin(probes["gene"]).to_numpy(), kind="stable")]
    every = genes.head(FULL_SIZE.genes)
    chosen = every.sample(n_genes, random_state=0).sort_index(ignore_index=True)
    others = ~probes["gene"].isin(every["gene"]) & (rng.random(len(probes)) < share)
    return Genome(chosen, probes[probes["gene"].isin(chosen["gene"]) | others].reset_index(drop=True))


def write_genome(folder: Path, share: float, tumours: int) -> None:
    size = FULL_SIZE._replace(tumours=tumours)
    simulate_cohort(folder, size, genome=genome(share), biology=LIKE_REAL_COHORTS)
