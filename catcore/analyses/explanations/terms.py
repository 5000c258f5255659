"""Methylation and candidates as the terms of a regression.

A variable's terms are orthogonal, with a mean of 0 and a mean square of 1, and are 0 where it is missing.
"""

import numpy as np

from catcore.stats.correlation import standardised

N_TERMS = 4  # of a number's curve; also the most contrasts between a category's levels that one fit holds

# The columns of a hit's design. `methylation_terms` gives the first three entries.
ONE, X = 0, 1
CURVE = range(2, 4)
OWN = range(4, 4 + N_TERMS)  # the candidate's terms
TURNS = range(4 + N_TERMS, 4 + 2 * N_TERMS)  # those, times methylation


def curve_terms(values: np.ndarray, count: int = N_TERMS) -> np.ndarray:
    """Rows x `count` x samples: a line, then a polynomial in tanh, whose bends extremes cannot steer."""
    line = standardised(values)
    bounded = np.tanh(line / 2)
    square = bounded * bounded
    terms = [line, square, square * bounded, bounded]
    return _orthogonalised(terms[:count], np.isfinite(values))


def level_terms(codes: np.ndarray, count: int) -> np.ndarray:
    """Rows x `count` x samples: contrasts between the levels 0 to `count`."""
    return _orthogonalised([codes == level for level in range(1, count + 1)], np.isfinite(codes))


def methylation_terms(x: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Pairs x 4 x samples: the intercept, methylation, and two bends."""
    curve = curve_terms(np.where(used, x, np.nan), 1 + len(CURVE))
    return np.concatenate([used[:, None], curve], axis=1)


def unit_residuals(terms: np.ndarray, y: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Pairs x samples: the least-squares residuals of `y` on each pair's `terms`, scaled to an SD of 1."""
    y = standardised(np.where(used, y, np.nan), np.inf)
    n = terms[:, ONE].sum(axis=1, keepdims=True)
    y -= ((terms @ y[:, :, None]).mT @ terms)[:, 0] / n
    sd = np.sqrt(_dot(y, y) / n)
    return y / np.where(sd > 0, sd, 1)


def merged_levels(codes: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """One category's codes, with levels of like expression joined (Ward's method) until a fit holds all."""
    groups = [codes == level for level in np.unique(codes[np.isfinite(codes)])]
    groups.sort(key=lambda group: residuals[group].mean())
    while len(groups) > N_TERMS + 1:
        sizes, means = np.array([(group.sum(), residuals[group].mean()) for group in groups]).T
        first = int(np.argmin(np.diff(means) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])))
        groups[first : first + 2] = [groups[first] | groups[first + 1]]
    return np.where(np.isfinite(codes), np.argmax(groups, axis=0), np.nan)


def part_of_covariates(terms: np.ndarray, methylation: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """What the covariates predict of `terms` at equal methylation. Each is pairs x terms x samples."""
    design = np.concatenate([methylation[:, : X + 1], covariates], axis=1)
    products = design @ design.mT + 1e-6 * np.eye(design.shape[1])
    slopes = np.linalg.solve(products, design @ terms.mT)[:, X + 1 :]
    part, used = slopes.mT @ covariates, methylation[:, [ONE]]
    return part - used * part.sum(axis=2, keepdims=True) / used.sum(axis=2, keepdims=True)


def _orthogonalised(terms: list[np.ndarray], known: np.ndarray) -> np.ndarray:
    """Modified Gram-Schmidt, after the intercept. For so few terms it is faster than any factorisation."""
    basis = np.empty((1 + len(terms), *known.shape), np.float32)
    basis[0] = known
    count = basis[0].sum(axis=1, keepdims=True).clip(1)
    for place, term in enumerate(terms, 1):
        own = basis[place]
        own[:] = term
        before = _dot(own, own)
        for earlier in basis[:place]:
            own -= _dot(own, earlier) / count * earlier
        after = _dot(own, own)
        # A term that adds nothing, as the third does for three GISTIC calls, is left with rounding error.
        own *= np.sqrt(count / np.where(after > 1e-8 * before, after, np.inf))
    return basis[1:].transpose(1, 0, 2)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Rows x 1."""
    return np.einsum("ij,ij->i", first, second)[:, None]
