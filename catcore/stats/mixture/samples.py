"""Puts a fit's values for each sample into a block. Apart from `block`, whose readers need no compiler."""

import numpy as np

from catcore.base.compiled.options import kernel
from catcore.estimator import Fit
from catcore.stats.mixture.block import PairBlock


def store_samples(block: PairBlock, row: int, used: np.ndarray, fit: Fit) -> np.ndarray:
    """Spreads a fit over the `used` samples of a row, and counts each component's members."""
    rows = block.membership[row], block.outlier[row], block.posterior[row]
    return _spread(used, fit.labels, fit.outliers, fit.posterior, *rows)


@kernel
def _spread(
    used: np.ndarray,
    labels: np.ndarray,
    outliers: np.ndarray,
    posterior: np.ndarray,
    membership: np.ndarray,
    outlier: np.ndarray,
    certainty: np.ndarray,
) -> np.ndarray:
    members, i = np.zeros(posterior.shape[1], np.int64), 0
    for sample in range(len(used)):
        if used[sample]:
            membership[sample], outlier[sample] = labels[i], outliers[i]
            certainty[sample] = posterior[i, labels[i]]
            members[labels[i]] += 1
            i += 1
    return members
