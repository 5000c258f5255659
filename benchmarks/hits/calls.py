"""Call patterns for arrays of pairs, as a screen does after its merge."""

import numpy as np
import pandas as pd

from catcore.stats.fdr import benjamini_hochberg
from catcore.stats.mixture.analyse import analyse_pairs, pair_seed
from catcore.stats.mixture.block import Model, PairBlock, assign_patterns

FDR = 0.05


def call_patterns(
    x: np.ndarray, y: np.ndarray, model: Model | None = None, seed: int = 0
) -> tuple[pd.DataFrame, PairBlock]:
    block = analyse_pairs(
        x, y, [pair_seed(seed, "gene", str(row)) for row in range(len(x))], model or Model()
    )
    pairs = pd.DataFrame(block.pairs)
    for test in ("ols", "het", "hit"):
        pairs[f"{test}_q"] = benjamini_hochberg(pairs[f"{test}_p"])
    pairs["pattern"] = assign_patterns(pairs["shape"], pairs["hit_q"], pairs["ols_q"], FDR)
    pairs["hit"] = pairs["pattern"] == "heterogeneous"
    return pairs, block
