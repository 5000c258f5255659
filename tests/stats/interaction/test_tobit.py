"""The compiled regression, against the same things computed in plain ways."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from catcore.stats.interaction import tobit


def fit(design, y, floor=-np.inf, used=None):
    used = np.ones(len(y), bool) if used is None else used
    arrays = design[None], np.maximum(y, floor)[None], np.array([[floor]]), used[None]
    return [part[0] for part in tobit.fit_tobit(*arrays, len(design), floor_rounds=3)]


@pytest.mark.parametrize("n", [20, 64, 131])
def test_the_basis_is_orthonormal_over_the_used_samples_and_a_spanned_term_is_zero(n):
    rng = np.random.default_rng(n)
    design, used = rng.normal(size=(7, n)), np.arange(n) % 5 > 0
    design[4] = design[0] - 2 * design[2]
    basis = fit(design, rng.normal(size=n), used=used)[0]
    np.testing.assert_allclose(basis @ basis.T, np.diag([1, 1, 1, 1, 0, 1, 1]), atol=1e-5)
    np.testing.assert_allclose(design @ basis.T @ basis, design * used, atol=1e-4)


@pytest.mark.parametrize("floor", [-np.inf, -0.5, 0.5])
def test_the_fit_maximises_the_censored_logistic_likelihood(floor):
    rng = np.random.default_rng(0)
    design = np.vstack([np.ones(2000), rng.normal(size=(2, 2000))])
    y = [0.3, 1, -0.5] @ design + rng.logistic(0, 0.3, 2000)
    _, _, residuals, _, (sigma,) = fit(design, y, floor)

    def cost(coefficients):
        noise = stats.logistic(coefficients @ design, tobit.TANH_WIDTH * sigma / 2)
        return -np.where(y > floor, noise.logpdf(y), noise.logcdf(floor)).sum()

    found = np.linalg.lstsq(design.T, np.maximum(y, floor) - residuals)[0]
    np.testing.assert_allclose(found, optimize.minimize(cost, np.zeros(3)).x, atol=0.01)


@given(st.lists(st.floats(width=32, allow_nan=False, min_value=-(2.0**100)), max_size=80), st.floats(0, 0.99))
def test_a_quantile_is_that_of_sorting(values, share):
    finite = sorted(value for value in values if value < np.inf)
    expected = finite[int(share * len(finite))] if finite else 0
    assert tobit._quantile(np.array(values, np.float32), share) == expected
