import numpy as np
import pandas as pd
import pytest

from catcore.analyses.markers.signature import MIN_R2, learn_signature, within_sample_ranks
from catcore.stats.correlation import correlations


def test_correlations_leave_out_missing_samples_pair_by_pair():
    rng = np.random.default_rng(0)
    rows, targets = rng.normal(1e3, 1, (4, 60)), rng.normal(size=(3, 60))
    rows[rng.random(rows.shape) < 0.2] = targets[rng.random(targets.shape) < 0.2] = np.nan
    rows[3] = 5
    expected = pd.DataFrame(np.vstack([rows, targets]).T).corr().iloc[:4, 4:]
    assert correlations(rows, targets) == pytest.approx(expected.to_numpy(), abs=1e-5, nan_ok=True)


def test_the_cross_validated_r2_is_that_of_new_samples_and_noise_gets_no_signature():
    rng = np.random.default_rng(0)
    hidden = rng.normal(size=1200)
    expression = (
        rng.normal(8, 2, (300, 1)) + rng.normal(0, 0.15, (300, 1)) * hidden + rng.normal(size=(300, 1200))
    )
    fit = learn_signature(expression[:, :200], np.array([hidden[:200], rng.normal(size=200)]))
    predicted = fit.weights[0] @ (within_sample_ranks(expression[:, 200:]) - fit.rank_mean[:, None])
    assert fit.r2[0] == pytest.approx(1 - np.var(hidden[200:] - predicted) / np.var(hidden[200:]), abs=0.1)
    assert fit.r2[0] > MIN_R2 > 0.05 > fit.r2[1]
