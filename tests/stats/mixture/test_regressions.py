import numpy as np
import pytest
from scipy import stats

from catcore.stats.mixture import likelihood as place
from catcore.stats.mixture.regressions import Rows, fit, least_squares_start
from catcore.stats.mixture.scaled_pair import BACKGROUND_SCALE

N = 200
LINES = [place.INTERCEPT, place.SLOPE, place.LOG_SIGMA, place.GAP, place.GAP_SLOPE, place.ODDS]


def rows_of(y, *terms, floored=None):
    design = np.stack([np.ones(N), *terms])[None].astype(np.float32)
    floored = np.zeros(N, bool) if floored is None else floored
    return Rows(design, y[None].astype(np.float32), design[:, 0], floored[None])


def test_the_likelihood_is_that_of_two_censored_lines():
    x, other, y = np.random.default_rng(0).normal(size=(3, N))
    y, floored = y.clip(-0.8), y < -0.8
    values = {place.SLOPE: 0.3, place.GAP: 0.9, place.GAP_SLOPE: -0.6, place.LOG_RATIO: 0.2, place.ODDS: -1}
    values |= {place.DROPOUT: -3, place.mean_term(2): 0.4, place.scale_term(2): 0.2}
    at = place.prior_means(3)
    at[list(values)] = list(values.values())

    second, outliers, dropout = stats.logistic.cdf([-1, -4.5, -3])
    mean, scale, gap = 0.3 * x + 0.4 * other, np.exp(0.2 * other), 0.9 - 0.6 * x
    parts = [
        ((1 - outliers) * (1 - second), stats.norm(mean - scale * gap / 3, scale * np.exp(-0.1))),
        ((1 - outliers) * second, stats.norm(mean + scale * gap * 2 / 3, scale * np.exp(0.1))),
        (outliers, stats.cauchy(0, BACKGROUND_SCALE)),
    ]
    total = sum(weight * np.where(floored, part.cdf(y), part.pdf(y)) for weight, part in parts)
    prior = 0.01 * (0.9**2 + 0.6**2) + 2 * 0.2**2 + 0.5
    expected = 2 * np.log((1 - dropout) * total + floored * dropout).sum() - prior
    found = fit(rows_of(y, x, other, floored=floored), list(values), at[None], enough=-np.inf)
    assert found.score[0] == pytest.approx(expected, rel=1e-5)


def test_a_fit_finds_crossing_lines_beside_a_term_and_can_stop_early():
    rng = np.random.default_rng(1)
    x, other = rng.normal(size=(2, N))
    rows = rows_of(rng.choice([-1, 1], N) * x + 0.5 * other + rng.normal(0, 0.3, N), x, other)
    free = [*LINES, place.mean_term(2)]
    start = least_squares_start(rows, free)[0]
    start[0, place.GAP_SLOPE] = 0.8
    top = fit(rows, free, start)
    found = top.coefficients[0, [place.GAP_SLOPE, place.mean_term(2)]]
    np.testing.assert_allclose(found, [2, 0.5], atol=0.12)
    assert top.score - 100 <= fit(rows, free, start, top.score - 100).score < top.score
