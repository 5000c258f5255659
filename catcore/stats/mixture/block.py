"""The results of a block of pairs, as arrays. Whoever only reads them needs no compiler."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# Real-valued columns, NaN for a pair that was not fitted.
MEASURES = (
    "ols_slope",  # of one least-squares line, with the covariates if there are any
    "ols_se",
    "ols_r",  # Pearson's correlation, given the covariates
    "ols_p",
    "het_statistic",  # twice the log likelihood ratio of free slopes against a common slope
    "het_p",  # its p-value under permutation
    "rival_margin",  # penalised 2 log likelihood of subgroups over the best competing model, if weighed
    "hit_p",  # het_p where the fitted slopes differ and subgroups beat every competitor, or else 1
    "slope_difference",  # between the two components whose slopes differ most surely
    "slope_difference_se",
    "separation",  # from 0 (the components overlap wholly) to 1 (membership is certain); NaN where k is 1
)
COMPONENT_COLUMNS = {
    "pair": np.int64,  # the row in the block
    "component": np.int8,
    "intercept": np.float64,
    "slope": np.float64,
    "slope_se": np.float64,
    "sigma": np.float64,
    "weight": np.float64,
    "n": np.int32,  # members, with their outliers
    "n_sure": np.int32,  # those that are no outliers, and whose posterior is at least `SURE`
}
SURE = 0.8


@dataclass(frozen=True, eq=False)
class Model:
    """How every pair of a screen is analysed."""

    method: str = "fast-cat"
    k_max: int = 3
    min_samples: int = 50
    covariates: np.ndarray | None = None  # from `covariate_design`


class PairBlock(NamedTuple):
    pairs: dict[str, np.ndarray]
    components: dict[str, np.ndarray]
    membership: np.ndarray
    outlier: np.ndarray
    posterior: np.ndarray
    adjusted: np.ndarray | None


def empty_block(m: int, model: Model, n_samples: int, status: str | np.ndarray) -> PairBlock:
    """A block of `m` pairs that were not fitted."""
    pairs = {
        # ok, too_few_samples, constant_methylation, constant_expression, fit_failed, or a filter's reason
        "status": np.full(m, status, dtype=object),
        "n": np.zeros(m, dtype=np.int32),
        "k": np.zeros(m, dtype=np.int8),
        **{f"bic_{k}": np.full(m, np.nan) for k in range(1, model.k_max + 1)},
        "n_outliers": np.zeros(m, dtype=np.int32),
        "converged": np.zeros(m, dtype=bool),
        **{name: np.full(m, np.nan) for name in MEASURES},
        # The best description without different slopes: line, shifted, curved, spread or floor.
        "shape": np.full(m, None, dtype=object),
    }
    size = (m, n_samples)
    return PairBlock(
        pairs,
        {name: np.empty(0, dtype) for name, dtype in COMPONENT_COLUMNS.items()},
        membership=np.full(size, -1, dtype=np.int8),
        outlier=np.zeros(size, dtype=np.uint8),
        posterior=np.full(size, np.nan, dtype=np.float32),
        adjusted=None if model.covariates is None else np.full(size, np.nan, dtype=np.float32),
    )


def assign_patterns(shape: ArrayLike, hit_q: ArrayLike, ols_q: ArrayLike, fdr: float) -> np.ndarray:
    """The pattern of each pair; None where it has no shape because it was not fitted."""
    pattern = np.array(shape, dtype=object)
    pattern[[not (isinstance(value, str) and value) for value in pattern]] = None
    hit_q, has_effect = np.asarray(hit_q, dtype=float), np.asarray(ols_q, dtype=float) <= fdr
    pattern[((pattern == "line") | (pattern == "floor")) & ~has_effect] = "none"
    pattern[pattern == "line"] = "linear"
    pattern[(hit_q <= fdr) & (hit_q < 1)] = "heterogeneous"
    return pattern


def hit_score(hit_p: ArrayLike, rival_margin: ArrayLike) -> np.ndarray:
    """The weaker of a hit's two kinds of evidence, as powers of ten: the test's p and the margin's odds.

    A hit needs both, so as in an intersection-union test it is only as strong as the weaker.
    """
    of_test = -np.log10(np.maximum(hit_p, np.finfo(float).tiny))
    return np.minimum(of_test, np.asarray(rival_margin, dtype=float) / (2 * np.log(10)))
