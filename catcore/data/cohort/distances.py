"""How far CpGs lie from their genes, which shows whether the two annotations are of one genome build."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catcore.data.inputs.source import Source

# Manifests annotate a probe to a gene from 1.5 kb upstream of it to its end; gene models differ by some more.
FAR_BASES = 10_000
_FAR_SHARE = 0.25
_LEAST_LINKS = 5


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


def check_builds(source: Source, gaps: np.ndarray) -> None:
    gaps = gaps[~np.isnan(gaps)]
    far = int(np.count_nonzero(gaps > FAR_BASES))
    if len(gaps) >= _LEAST_LINKS and far > _FAR_SHARE * len(gaps):
        source.log.warn(
            f"{far / len(gaps):.0%} of the probes lie far (over {FAR_BASES // 1000} kb) "
            "from their own annotated genes "
            f"({far:,} of {len(gaps):,} links). The probe and gene annotation are "
            "probably of different genome "
            "builds, such as hg19 and hg38, which makes every distance wrong. Use files of one build."
        )
