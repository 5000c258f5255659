import numpy as np
import pytest

from catcore.stats.factors import learn_factors, residuals


@pytest.mark.parametrize("n_rows", [120, 2000], ids=["by the rows", "by their covariances"])
def test_the_factors_span_the_principal_components_without_each_fold(n_rows):
    rng, none = np.random.default_rng(0), np.empty((45, 0))
    values = rng.normal(size=(n_rows, 3)) @ rng.normal(size=(3, 45)) + rng.normal(size=(n_rows, 45))
    folds, rows = np.arange(n_rows) % 4, residuals(values, none)
    found = learn_factors(values.astype(np.float32), folds, 4, none, rng)
    for fold, scores in enumerate([found.whole, *found.held_out], -1):
        components = np.linalg.svd(rows[folds != fold], full_matrices=False)[2][:3]
        np.testing.assert_allclose(scores @ scores.T / 45, components.T @ components, atol=1e-4)
