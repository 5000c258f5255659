import numpy as np
import pytest
from scipy import stats

from catcore.analyses.explanations import mixture
from catcore.analyses.explanations.mixture import GAP, MEAN, Likelihood, Rows, fit

N = 200


def rows_of(y, x, floored=None):
    design = np.stack([np.ones(len(x)), x])[None].astype(np.float32)
    floored = np.zeros(len(x), bool) if floored is None else floored
    return Rows(design, y[None].astype(np.float32), design[:, 0], floored[None])


@pytest.fixture
def censored():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, N))
    coefficients = rng.normal(0, 0.3, (1, 6, 2))
    coefficients[0, mixture.ODDS :, 1] = 0
    coefficients[0, mixture.DROPOUT, 0] = 3
    return rows_of(y.clip(-0.8), x, y < -0.8), coefficients


def test_the_likelihood_is_that_of_two_censored_lines(censored):
    rows, coefficients = censored
    mean, gap, log_sigma, odds, ratio, dropout = coefficients[0] @ rows.design[0]
    second, dropout, y, floored = (
        1 / (1 + np.exp(-odds)),
        np.exp(dropout - 6),
        rows.residual[0],
        rows.floored[0],
    )
    parts = [
        (1 - second, stats.norm(mean - gap / 2, np.exp(log_sigma - ratio / 2))),
        (second, stats.norm(mean + gap / 2, np.exp(log_sigma + ratio / 2))),
        (mixture.STRAY, stats.cauchy(0, mixture.STRAY_SCALE)),
    ]
    total = sum(weight * np.where(floored, part.cdf(y), part.pdf(y)) for weight, part in parts)
    expected = np.log((total + floored * dropout) / (1 + dropout)).sum()
    assert Likelihood(rows)(coefficients)[0][0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("predictor", mixture.PREDICTORS)
def test_derivatives_match_differences(censored, predictor):
    rows, coefficients = censored
    likelihood, nudge = Likelihood(rows), np.zeros_like(coefficients)
    nudge[0, predictor, 0] = 0.01
    slope = (likelihood(coefficients + nudge)[0] - likelihood(coefficients - nudge)[0]) / 0.02
    assert likelihood(coefficients)[1][0, predictor].sum() == pytest.approx(slope[0], abs=0.02)


def test_a_fit_finds_crossing_lines_and_can_stop_early():
    rng = np.random.default_rng(1)
    x = rng.normal(size=N)
    rows = rows_of(rng.choice([-1, 1], N) * x + rng.normal(0, 0.3, N), x)
    free = [*((predictor, 0) for predictor in mixture.PREDICTORS), (MEAN, 1), (GAP, 1)]
    start = np.zeros((1, 6, 2))
    start[0, GAP, 1] = 0.8
    top = fit(rows, free, start)
    np.testing.assert_allclose(top.coefficients[0, [MEAN, GAP], 1], [0, 2], atol=0.12)
    assert top.score - 100 <= fit(rows, free, start, top.score - 100).score < top.score
