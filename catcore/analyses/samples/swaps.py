"""Samples whose expression goes with another sample's methylation, and not with their own.

The strongest eQTMs make a fingerprint: each predicts a sample's expression from its methylation. This is the
idea of MixupMapper, with CpGs for genotypes.
"""

import numpy as np
import pandas as pd

MIN_PAIRS, MAX_PAIRS = 50, 1000
# Tumours of one subtype resemble each other, so this many leading components are taken out.
N_COMPONENTS = 10
# With sound samples closer than this to strangers, in SDs, a swap cannot be told.
MIN_SEPARATION = 3.0
PRIOR_ODDS = 1000  # against any one sample's being swapped
MAX_COMPARED = 500


def find_swaps(methylation: np.ndarray, expression: np.ndarray) -> np.ndarray:
    """For each sample, the one whose methylation fits its expression far better; else -1.

    Both arrays are pairs x samples, with no gene and no CpG in two pairs.
    """
    n_pairs, n = expression.shape
    partners = np.full(n, -1)
    if n_pairs < MIN_PAIRS or n < 3 * N_COMPONENTS:
        return partners
    x, y = _own_variation(methylation), _own_variation(expression)
    r = (x * y).sum(axis=1, keepdims=True)
    weights = np.sqrt(abs(r) / np.maximum(1 - r**2, 0.01))
    x, y = _unit_rows((np.sign(r) * weights * x).T), _unit_rows((weights * y).T)  # samples x pairs

    # A fit is the correlation of two fingerprints, in SDs of that between strangers.
    some = y[:MAX_COMPARED] @ x[:MAX_COMPARED].T
    spread = max(some[~np.eye(len(some), dtype=bool)].std(), 1e-9)
    own = (x * y).sum(axis=1) / spread
    if (usual := np.median(own)) < MIN_SEPARATION:
        return partners
    for sample in np.flatnonzero(own < usual / 2):
        fits = x @ y[sample] / spread
        best = fits.argmax()
        # Fits are about normal, around `usual` for a true match and 0 for a stranger.
        log_odds = usual * (fits[best] - max(own[sample], own[best])) - np.log(PRIOR_ODDS * n)
        if log_odds > 0 and fits[best] > usual / 2:
            partners[sample] = best
    return partners


def _own_variation(values: np.ndarray) -> np.ndarray:
    """Each row's ranks, without the leading principal components, and of unit length."""
    ranks = pd.DataFrame(values).rank(axis=1)
    centred = _unit_rows(ranks.sub(ranks.mean(axis=1), axis=0).fillna(0).to_numpy())
    is_tall = len(centred) > centred.shape[1]
    wide = centred.T if is_tall else centred  # its shorter side gives the smaller eigenproblem
    components = np.linalg.eigh(wide @ wide.T)[1][:, -N_COMPONENTS:]
    left = wide - components @ (components.T @ wide)
    return _unit_rows(left.T if is_tall else left)


def _unit_rows(values: np.ndarray) -> np.ndarray:
    return values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-9)
