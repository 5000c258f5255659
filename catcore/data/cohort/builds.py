"""Which genome build a file is of, and whether the probes and the genes are of the same one."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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

# Manifests annotate a probe to a gene from 1.5 kb upstream of it to its end; gene models differ by some more.
FAR_BASES = 10_000
_FAR_SHARE = 0.25
MIN_LINKS = 5


def likely_build(chrom: pa.ChunkedArray, positions: pa.ChunkedArray) -> str | None:
    """The one build whose chromosomes are long enough for all of the positions, if there is just one."""
    places = pc.index_in(chrom, pa.array(_CHROMOSOMES)).fill_null(-1).to_numpy()
    ends = positions.fill_null(0).to_numpy()[places >= 0]
    fitting = [
        name for name, lengths in _LENGTHS.items() if (ends <= np.take(lengths, places[places >= 0])).all()
    ]
    return fitting[0] if len(fitting) == 1 else None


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
    if len(gaps) >= MIN_LINKS and far > _FAR_SHARE * len(gaps):
        source.log.warn(
            f"{far / len(gaps):.0%} of the probes lie far (over {FAR_BASES // 1000} kb) "
            "from their own annotated genes "
            f"({far:,} of {len(gaps):,} links). The probe and gene annotation are "
            "probably of different genome "
            "builds, such as hg19 and hg38, which makes every distance wrong. Use files of one build."
        )
