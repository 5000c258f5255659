"""Subgroups as lines through a scaled pair: fitting more than two, and telling those that are artefacts."""

from typing import NamedTuple

import numpy as np

from catcore.stats.mixture import likelihood as place
from catcore.stats.mixture.refit import EmOptions, Points, refit_lines
from catcore.stats.mixture.scaled_pair import BACKGROUND, LEVEL, RESIDUAL, SAMPLE, ScaledPair, X
from catcore.stats.mixture.statistic import POOLING

NARROW = 0.55  # a floor's noise is at most this share of the noise above it
BAND = 3.5  # a narrow floor's centre is within this many of its sigmas of the lowest values
HALF_HIDDEN = 0.5  # a subgroup of any width is the floor if it stays within this many sigmas of it
SUPPORT = 6  # samples that a subgroup needs where the lines are at least half their greatest gap apart
EM_STEPS = 12

_OUTLIERS = 0.01
_OFFSETS, _SIDES = np.array([[place.SECOND_SHARE - 1], [place.SECOND_SHARE]]), np.array([[-0.5], [0.5]])


class Subgroups(NamedTuple):
    """Each array has a row for each subgroup, and one column."""

    intercepts: np.ndarray
    slopes: np.ndarray
    sigmas: np.ndarray
    log_weights: np.ndarray
    drifts: np.ndarray  # the change of the log weight with X

    def weights(self, x: np.ndarray) -> np.ndarray:
        odds = np.exp(self.log_weights + self.drifts * x)
        return odds / odds.sum(axis=0)

    def smallest_share(self, pair: ScaledPair) -> float:
        return float(self.weights(pair.samples()[X]).mean(axis=1).min())

    def memberships(self, table: np.ndarray) -> np.ndarray:
        """Each sample's share in each subgroup; the background has the rest."""
        z = (table[RESIDUAL] - self.intercepts - self.slopes * table[X]) / self.sigmas
        shares = self.weights(table[X]) / self.sigmas * np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
        return shares / (shares.sum(axis=0) + _OUTLIERS * table[BACKGROUND])

    def has_floor_band(self, pair: ScaledPair) -> bool:
        """Whether a subgroup is just the silent samples, whose slope is the floor's and no response."""
        table = pair.observed[:, : pair.n_observed]
        if pair.n_censored:
            lowest = pair.censored[LEVEL, : pair.n_censored].mean()
        else:
            lowest = np.sort(table[LEVEL])[pair.n_observed // 100]
        ends = table[:, [0, -1]]
        levels = ends[LEVEL] - ends[RESIDUAL] + self.intercepts + self.slopes * ends[X]
        reach = np.where(self.sigmas < NARROW * self.sigmas.max(), BAND, HALF_HIDDEN) * self.sigmas
        return bool((levels < lowest + reach).all(axis=1).any())

    def rests_on_few_samples(self, pair: ScaledPair) -> bool:
        """Whether the least or the greatest slope rests on very few samples.

        Each needs samples where the two lines are far apart, and a range of methylation of its own.
        """
        table, two = pair.samples(), [self.slopes.argmin(), self.slopes.argmax()]
        gap = np.abs(np.subtract(*(self.intercepts[two] + self.slopes[two] * table[X])))
        far = gap >= 0.5 * np.sort(gap)[-SUPPORT]
        # Samples at the floor count for the lowest line, even where it has sunk far beneath them.
        lines = self.intercepts + self.slopes * table[X, pair.n_observed :]
        hidden = table[RESIDUAL, pair.n_observed :]
        hidden[:] = np.minimum(hidden, lines.min(axis=0))
        shares = self.memberships(table)[two] + 1e-12
        squares = (table[X] - (shares @ table[X] / shares.sum(axis=1))[:, None]) ** 2
        # Kish's effective n
        carriers = (shares * squares).sum(axis=1) ** 2 / (shares * squares**2).sum(axis=1)
        return bool(min(shares[:, far].sum(axis=1).min(), carriers.min()) < SUPPORT)


def two_lines(at: np.ndarray) -> Subgroups:
    """The subgroups that a parameter vector describes."""
    at = at.astype(float)
    return Subgroups(
        at[place.INTERCEPT] + _OFFSETS * at[place.GAP],
        at[place.SLOPE] + _OFFSETS * at[place.GAP_SLOPE],
        np.exp(at[place.LOG_SIGMA] + _SIDES * at[place.LOG_RATIO]),
        _SIDES * at[place.ODDS],
        _SIDES * at[place.ODDS_SLOPE],
    )


def many_lines(
    pair: ScaledPair, posterior: np.ndarray, outliers: float, parallel: bool
) -> tuple[Subgroups, float]:
    """EM from the reported fit's `posterior` (samples x K), for a pair with no floor."""
    table = pair.observed[:, : pair.n_observed]
    shares = np.ascontiguousarray(posterior[table[SAMPLE].astype(int)].T, dtype=np.float32)
    lines = np.tile([0.0, 0.0, 1.0, 1.0], (len(shares), 1))
    points = Points(table[X], table[RESIDUAL], table[BACKGROUND], pair.n_observed)
    options = EmOptions(
        EM_STEPS, POOLING, outliers, learn_outliers=False, parallel=parallel, from_shares=True
    )
    loglik = refit_lines(points, lines, shares, options)
    intercepts, slopes, sigmas, weights = lines.T[:, :, None]
    return Subgroups(intercepts, slopes, sigmas, np.log(weights), np.zeros_like(weights)), loglik
