"""Which genome build a file is of, and whether the probes and the genes are of the same one."""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.base.ledger import Log
from catcore.data.inputs.source import Source

_CHROMOSOMES = [f"chr{name}" for name in (*range(1, 23), "X")]
_LENGTHS = {
    "hg19": (
        *(249250621, 243199373, 198022430, 191154276, 180915260, 171115067, 159138663, 146364022),
        *(141213431, 135534747, 135006516, 133851895, 115169878, 107349540, 102531392, 90354753),
        *(81195210, 78077248, 59128983, 63025520, 48129895, 51304566, 155270560),
    ),
    "hg38": (
        *(248956422, 242193529, 198295559, 190214555, 181538259, 170805979, 159345973, 145138636),
        *(138394717, 133797422, 135086622, 133275309, 114364328, 107043718, 101991189, 90338345),
        *(83257441, 80373285, 58617616, 64444167, 46709983, 50818468, 156040895),
    ),
}
_IN_FILE_NAME = {"hg19": r"hg19|grch37|lift37", "hg38": r"hg38|grch38"}

# Manifests annotate a probe to a gene from 1.5 kb upstream of it to its end; gene models differ by some more.
FAR_BASES = 10_000
MAX_FAR_SHARE = 0.25
MIN_LINKS = 5
MAX_PROMOTER_BASES, MAX_GENE_BASES = 10_001, 2_500_000


def likely_build(path: str | Path | None, places: pa.Table, column: str) -> str | None:
    """The build whose chromosomes are long enough for all positions; if both are, that in the file's name."""
    numbers = pc.index_in(places["chrom"], pa.array(_CHROMOSOMES)).fill_null(-1).to_numpy()
    placed = numbers >= 0
    ends = places[column].fill_null(0).to_numpy()[placed]
    builds = [name for name, lengths in _LENGTHS.items() if (ends <= np.take(lengths, numbers[placed])).all()]
    if len(builds) > 1 and placed.any():
        builds = [name for name in builds if re.search(_IN_FILE_NAME[name], Path(path or "").name, re.I)]
    return builds[0] if len(builds) == 1 else None


class Distance:
    """Bases from a CpG to a gene: 0 inside it, infinite across chromosomes, NaN if unknown."""

    def __init__(self, genes: pa.Table, cpgs: pa.Table) -> None:
        names = pc.unique(pa.chunked_array([*genes["chrom"].chunks, *cpgs["chrom"].chunks])).drop_null()
        self.gene_chrom, self.cpg_chrom = (
            pc.index_in(table["chrom"], names).to_numpy() for table in (genes, cpgs)
        )
        self.start, self.end, self.pos = (
            genes["start"].to_numpy(),
            genes["end"].to_numpy(),
            cpgs["pos"].to_numpy(),
        )

    def __call__(self, genes: np.ndarray, cpgs: np.ndarray) -> np.ndarray:
        pos = self.pos[cpgs].astype(float)
        gap = np.maximum(0, np.maximum(self.start[genes] - pos, pos - self.end[genes]))
        return np.where((self.gene_chrom[genes] == self.cpg_chrom[cpgs]) | np.isnan(gap), gap, np.inf)


def common_build(
    of_probes: str | None, of_genes: str | None, genes: pa.Table, cpgs: pa.Table, links: pa.Table, log: Log
) -> str | None:
    """The build of the run's positions, if either annotation tells it. Warns if they seem to differ."""
    if of_probes and of_probes == of_genes:
        return of_probes
    gaps = Distance(_with_bodies(genes), cpgs)(links["gene_row"].to_numpy(), links["cpg_row"].to_numpy())
    gaps = gaps[~np.isnan(gaps)]
    far = int(np.count_nonzero(gaps > FAR_BASES))
    evidence = []
    if of_probes and of_genes:
        evidence.append(f"The probes seem to be on {of_probes} and the genes on {of_genes}.")
    if len(gaps) >= MIN_LINKS and far > MAX_FAR_SHARE * len(gaps):
        evidence.append(
            f"{far / len(gaps):.0%} of the probes lie far (over {FAR_BASES // 1000} kb) from their own "
            f"annotated genes ({far:,} of {len(gaps):,} links)."
        )
    if not evidence:
        return of_probes or of_genes
    log.warn(
        f"{' '.join(evidence)} The probe and gene annotation are probably of different genome builds, "
        "such as hg19 and hg38, which makes every distance wrong. Use files of one build."
    )
    return None


def _with_bodies(genes: pa.Table) -> pa.Table:
    """A table of TSSs or of promoters does not say where its genes end, so each may be the longest."""
    start, end = genes["start"].to_numpy(), genes["end"].to_numpy()
    lengths, counts = np.unique((end - start)[~np.isnan(start)], return_counts=True)
    if not ((lengths <= MAX_PROMOTER_BASES) & (2 * counts > counts.sum())).any():
        return genes
    strand = genes["strand"].to_numpy()
    start, end = start - MAX_GENE_BASES * (strand != "+"), end + MAX_GENE_BASES * (strand != "-")
    return pa.table({"chrom": genes["chrom"], "start": start, "end": end})


def check_segments(source: Source, segments: pa.Table, of_genes: str | None) -> None:
    own = likely_build(source.path, segments, "end")
    if own and of_genes and own != of_genes:
        source.warn(
            f"its segments seem to be on {own} and the genes on {of_genes}. Whole arms still match, but "
            f"focal gains and losses fall on the wrong genes. Use segments on {of_genes}, or a gene table."
        )
