"""A cohort of any number of pairs for timing, built from the real tumours of brca.

A locus copies one gene of brca. Two thirds of its CpGs are that gene's own and noisy copies of them, and
the rest are real CpGs from elsewhere, with noise. So its pairs are about as costly as real ones, which a
simulation's are not. Without the reference data, the demo's simulator has to do.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from benchmarks.cohorts import WINDOW, Data, has_reference_data, inputs_in, load, reference_data, window_run
from catcore.data.demo import INPUTS
from catcore.data.demo.cohort import Size, simulate_cohort, write_matrix

OWN_SHARE = 2 / 3
LOGIT_NOISE, EXPRESSION_NOISE = 0.2, 0.1  # standard deviations
# On a 450K array in window mode, 485,000 CpGs make 1.3 million pairs.
GENES_PER_ARRAY_LOCUS = 3
_LOCUS_SPACING = 3 * WINDOW
_FIRST_TSS = 5_000_000  # the segments of copy number begin before it
_CPGS_AT_ONCE = 2000


def write_cohort(folder: Path, n_pairs: int, cpgs_per_gene: int | None) -> dict[str, Any]:
    """Writes at least `n_pairs` pairs, and gives the configuration that screens them with everything on.

    Without `cpgs_per_gene`, loci have the numbers of CpGs that genes have on a 450K array.
    """
    if not has_reference_data():
        simulate_cohort(folder, Size(max(n_pairs // 20, 16), n_pairs, 547))
        return inputs_in(folder)
    folder.mkdir(parents=True)
    brca, rng = load("brca"), np.random.default_rng(0)
    n_genes = 1 if cpgs_per_gene else GENES_PER_ARRAY_LOCUS
    sizes = np.full(n_pairs, cpgs_per_gene) if cpgs_per_gene else rng.choice(_cpgs_in_windows(), n_pairs)
    sizes = sizes[: np.searchsorted(np.cumsum(sizes * n_genes), n_pairs) + 1]
    sources = np.resize(rng.permutation(np.unique(brca.gene_rows)), len(sizes))
    loci = pd.DataFrame(
        {"source": sources, "chrom": brca.genes["chrom"].to_numpy()[sources], "n_cpgs": sizes}
    )
    loci["tss"] = _FIRST_TSS + loci.groupby("chrom").cumcount() * _LOCUS_SPACING
    _write_genes(folder, brca, loci.loc[loci.index.repeat(n_genes)], rng)
    _write_cpgs(folder, brca, loci, rng)
    return (
        window_run("brca", copy_number=True)
        | inputs_in(folder)
        | {
            "mutations": str(reference_data("cohorts", "brca", "mutations.maf.gz")),
            "gene_sets": str(reference_data("gene-sets", "h.all.v7.0.symbols.gmt")),
        }
    )


def _cpgs_in_windows() -> np.ndarray:
    """For each gene that the array's probes name, the probes within the window around its TSS."""
    probes = pd.read_csv(reference_data("annotation", "hm450_hg19_probes.tsv.gz"), sep="\t")
    genes = pd.read_csv(reference_data("annotation", "genes_hg19.tsv.gz"), sep="\t").drop_duplicates("gene")
    genes = genes[genes["gene"].isin(probes["gene"].str.split(";").explode())]
    genes["tss"] = genes["end"].where(genes["strand"] == "-", genes["start"])
    counts = []
    for chrom, tss in genes.groupby("chrom")["tss"]:
        positions = np.sort(probes["pos"][probes["chrom"] == chrom])
        counts += list(np.searchsorted(positions, tss + WINDOW) - np.searchsorted(positions, tss - WINDOW))
    return np.array([count for count in counts if count])


def _write_genes(folder: Path, brca: Data, genes: pd.DataFrame, rng: np.random.Generator) -> None:
    """A gene's first copy is the gene itself. Genes that no locus copies are there too, with no position."""
    copies, sources = genes.groupby("source").cumcount().to_numpy(), genes["source"].to_numpy()
    real_names = brca.genes["gene"].to_numpy()
    names = [
        f"{name}-copy{copy}" if copy else name for name, copy in zip(real_names[sources], copies, strict=True)
    ]
    values = brca.expression[sources]
    values += (copies[:, None] > 0) * (values > 0) * rng.normal(0, EXPRESSION_NOISE, values.shape)
    unpaired = np.setdiff1d(np.arange(len(real_names)), sources)
    blocks = [(names, values), (real_names[unpaired], brca.expression[unpaired])]
    write_matrix(folder / INPUTS["expression"], ["gene", *brca.phenotypes.index], blocks, 4, 25)
    placed = genes.assign(gene=names, start=genes["tss"], end=genes["tss"] + 10_000, strand="+")
    placed[["gene", "chrom", "start", "end", "strand"]].to_csv(
        folder / INPUTS["genes"], sep="\t", index=False
    )


def _write_cpgs(folder: Path, brca: Data, loci: pd.DataFrame, rng: np.random.Generator) -> None:
    own_cpgs = pd.Series(brca.cpg_rows).groupby(brca.gene_rows).agg(list)
    cpgs = loci.loc[loci.index.repeat(loci["n_cpgs"])]
    places = cpgs.groupby(level=0).cumcount().to_numpy()
    own = [own_cpgs[source] for source in loci["source"]]
    copied = np.concatenate([np.resize(rows, size) for rows, size in zip(own, loci["n_cpgs"], strict=True)])
    elsewhere = places >= OWN_SHARE * cpgs["n_cpgs"].to_numpy()
    sources = np.where(elsewhere, rng.integers(len(brca.methylation), size=len(cpgs)), copied)
    noisy = elsewhere | (places >= np.repeat([len(rows) for rows in own], loci["n_cpgs"]))
    names = [f"cg{number:08d}" for number in range(len(cpgs))]

    def blocks() -> Iterator[tuple[list[str], np.ndarray]]:
        for start in range(0, len(cpgs), _CPGS_AT_ONCE):
            span = slice(start, start + _CPGS_AT_ONCE)
            betas = brca.methylation[sources[span]]
            noise = LOGIT_NOISE * rng.standard_normal(betas.shape, np.float32)
            yield names[span], np.where(noisy[span, None], expit(logit(betas) + noise), betas)

    write_matrix(folder / INPUTS["methylation"], ["probe", *brca.phenotypes.index], blocks(), 3, 1)
    probes = cpgs.assign(probe=names, pos=cpgs["tss"] + rng.integers(-WINDOW, WINDOW, len(cpgs)))
    probes[["probe", "chrom", "pos"]].to_csv(folder / INPUTS["probes"], sep="\t", index=False)
