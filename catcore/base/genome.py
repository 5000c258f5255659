"""Positions in a genome: one axis for all chromosomes, and the chromosomes' usual order."""

import numpy as np

# Longer than any chromosome, and short enough that a float64 holds every place exactly.
CHROMOSOME_SPACING = 1 << 40


def on_axis(chromosomes: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Places on one axis along which the chromosomes, given by their numbers, lie end to end.

    One sort or search then serves the whole genome, and no window reaches into another chromosome.
    """
    return chromosomes * np.int64(CHROMOSOME_SPACING) + positions


def chromosome_order(chrom: str) -> tuple[float, str]:
    """A sort key: chr1 to chr22, X, Y and M, and then any others by name."""
    name = chrom.removeprefix("chr")
    return float(name) if name.isdecimal() else {"X": 1e6, "Y": 2e6, "M": 3e6}.get(name, 4e6), name
