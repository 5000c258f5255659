"""Each sample's score for each training pair's slope, and the evidence that these pool along a direction.

A sample's score is its methylation times its residual. Summed with a value for each sample as the weight,
the scores test whether the slope changes with that value.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from catcore.stats.interaction.prescreen import curve_fit
from catcore.stats.interaction.regression import Adjustment, pair_stacks, project

# The alternatives that the evidence is averaged over: the share of loci that change, and the SD of their z.
CHANGED_SHARES, Z_SCALES = np.array([0.01, 0.05, 0.25, 1]), np.array([0.5, 1, 2, 4])
MAX_Z = 4.5  # so that no handful of loci is evidence enough
MAX_MISMATCHED = 800  # pairs, each of whose genes is matched with each of their CpGs
_TINY = 1e-12


class SlopeScores(NamedTuple):
    """Samples that a pair lacks are 0. Rows of `x` and `residuals` had a mean square of 1 when fitted."""

    x: np.ndarray  # pairs x samples: methylation, less what the adjustment explains
    residuals: np.ndarray  # pairs x samples: the score residuals of a curve with no change of slope
    errors: np.ndarray  # pairs: the standard error of the slope, in the data's units
    folds: np.ndarray
    loci: np.ndarray  # numbered from 0

    def z(self, directions: np.ndarray) -> np.ndarray:
        """Pairs x directions, each pair along its own fold's version (folds x samples x directions)."""
        z = np.zeros((len(self.x), directions.shape[2]), np.float32)
        for fold, weights in enumerate(directions.astype(np.float32)):
            rows = self.folds == fold
            x_squares, scores = np.square(self.x[rows]), self.x[rows] * self.residuals[rows]
            # The common slope is fitted, so only a weight's distance from the pair's mean weight counts.
            means = x_squares @ weights / x_squares.sum(axis=1, keepdims=True).clip(_TINY)
            squares = np.square(scores)
            variance = squares @ np.square(weights) - 2 * means * (squares @ weights)
            variance += np.square(means) * squares.sum(axis=1, keepdims=True)
            sums = scores @ weights - means * scores.sum(axis=1, keepdims=True)
            z[rows] = sums / np.sqrt(variance.clip(1e-3))
        return z

    def mismatched_z(self, direction: np.ndarray) -> np.ndarray:
        """The z of genes with the CpGs of other loci, along one direction (folds x samples).

        These keep what genes share and what CpGs share, whose product can pass for a change of slope.
        """
        some = np.arange(0, len(self.x), -(-len(self.x) // MAX_MISMATCHED))
        x, weighted = self.x[some], self.residuals[some] * direction[self.folds[some]].astype(np.float32)
        z = weighted @ x.T / np.sqrt(np.square(weighted) @ np.square(x).T).clip(_TINY)
        return z[self.loci[some, None] != self.loci[some]]

    def remove(self, direction: np.ndarray) -> None:
        """Regress a shift in level, and a change of slope, along a direction out of the residuals."""
        for fold, weights in enumerate(direction.astype(np.float32)):
            rows = self.folds == fold
            x, residuals = self.x[rows], self.residuals[rows]
            for term in (weights * (x != 0), _without(x * weights, x)):
                residuals = _without(residuals, term)
            self.residuals[rows] = residuals

    def evidence(self, z: np.ndarray, null_z: np.ndarray | None = None) -> float:
        """The log Bayes factor that some loci's slopes change, against z like `null_z` or standard normal.

        A locus's factor is the mean of its pairs', which holds however they are correlated.
        """
        sizes = np.bincount(self.loci)
        of_loci = np.array([np.bincount(self.loci, factors) / sizes for factors in _bayes_factors(z)])
        null = np.ones(len(Z_SCALES))
        if null_z is not None and len(null_z):
            null = _bayes_factors(null_z).mean(axis=1, dtype=float).clip(1)
        shares = CHANGED_SHARES[:, None, None]  # x scales x loci
        logs = np.log1p(shares * (of_loci - 1)) - np.log1p(shares * (null[:, None] - 1))
        return float(logsumexp(logs.sum(axis=2), b=1 / logs[:, :, 0].size))


def _bayes_factors(z: np.ndarray) -> np.ndarray:
    """Scales x values: Wakefield's approximate Bayes factor."""
    shrinkage = (Z_SCALES**2 / (1 + Z_SCALES**2))[:, None].astype(z.dtype)
    return np.sqrt(1 - shrinkage) * np.exp(shrinkage * np.square(z).clip(max=MAX_Z**2) / 2)


def _without(rows: np.ndarray, terms: np.ndarray) -> np.ndarray:
    return rows - terms * (np.vecdot(rows, terms) / np.vecdot(terms, terms).clip(_TINY))[:, None]


def slope_scores(
    x: np.ndarray, y: np.ndarray, folds: np.ndarray, loci: np.ndarray, adjustments: list[Adjustment]
) -> SlopeScores:
    """Fits each pair once, with its fold's adjustment. Overwrites `x` and `y` (pairs x samples)."""
    errors = np.zeros(len(x))
    for fold, adjustment in enumerate(adjustments):
        own = np.flatnonzero(folds == fold)
        for rows, stack in pair_stacks(x[own], y[own], adjustment):
            fit, pairs = curve_fit(stack), own[rows]
            weighted = fit.root_weights * stack.x
            x[pairs] = weighted - project(fit.basis[:, : stack.n_adjusted], weighted)
            y[pairs] = fit.score_residuals
            information = np.vecdot(x[pairs], x[pairs]).clip(_TINY)
            errors[pairs] = stack.y_scale[:, 0] * np.linalg.norm(x[pairs] * y[pairs], axis=1) / information
    return SlopeScores(unit_rows(x), unit_rows(y), errors, folds, np.unique(loci, return_inverse=True)[1])


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """Scales each row, in place, to a mean square of 1."""
    rows /= np.sqrt(np.vecdot(rows, rows) / rows.shape[1]).clip(_TINY)[:, None]
    return rows
