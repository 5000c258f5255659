"""Where the simulated genes and probes lie."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_CHROMOSOMES = np.array([f"chr{name}" for name in [*range(1, 23), "X"]])
_INTERGENIC_SHARE = 0.25  # about as on the 450K array
_PROMOTER_SHARE = 0.5


class Genome(NamedTuple):
    """Both tables in the plain input form. A probe names one gene, or none."""

    genes: pd.DataFrame
    probes: pd.DataFrame


def simulate_genome(n_genes: int, n_probes: int, rng: np.random.Generator) -> Genome:
    chromosome = np.sort(rng.integers(len(_CHROMOSOMES), size=n_genes))
    lengths = rng.integers(5_000, 80_000, n_genes)
    gaps = rng.integers(10_000, 150_000, n_genes)
    ends = 1_000_000 + pd.Series(lengths + gaps).groupby(chromosome).cumsum().to_numpy()
    minus = rng.random(n_genes) < 0.5
    names = np.array([f"SIM{number:0{len(str(n_genes))}d}" for number in range(1, n_genes + 1)])
    genes = pd.DataFrame(
        {
            "gene": names,
            "chrom": _CHROMOSOMES[chromosome],
            "start": ends - lengths,
            "end": ends,
            "strand": np.where(minus, "-", "+"),
        }
    )

    # Each gene's first probe is in its promoter; the rest fall to genes at random.
    first = np.arange(n_probes) < n_genes
    host = np.where(first, np.arange(n_probes), rng.integers(n_genes, size=n_probes))
    intergenic = ~first & (rng.random(n_probes) < _INTERGENIC_SHARE)
    promoter = first | (rng.random(n_probes) < _PROMOTER_SHARE)
    distance = np.select(
        [intergenic, promoter],
        [-rng.integers(3_000, 100_000, n_probes), rng.integers(-1_500, 500, n_probes)],
        rng.integers(500, lengths[host]),
    )
    probes = pd.DataFrame(
        {
            "probe": [f"cg9{number:07d}" for number in rng.choice(10**7, n_probes, replace=False)],
            "chrom": _CHROMOSOMES[chromosome[host]],
            "pos": np.where(minus[host], ends[host] - distance, (ends - lengths)[host] + distance),
            "gene": np.where(intergenic, "", names[host]),
        }
    )
    return Genome(genes, probes.sort_values("probe", ignore_index=True))
