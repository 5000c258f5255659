"""The empirical Bayes rule, on z-scores whose truth is known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import norm

from catcore.analyses.contexts.calls import Scanned, fit_rule
from catcore.analyses.contexts.folds import N_FOLDS
from catcore.stats.fdr import benjamini_hochberg
from catcore.stats.interaction.prescreen import TEST
from catcore.stats.shrinkage import MIN_Z
from catcore.stats.variable import Variable

PAIRS = 8000


def called(effects, columns, rng):
    """The pairs that are called and their z, given each one's true z along the first of the columns."""
    correlations = np.atleast_2d(np.corrcoef(columns))
    z = effects[:, None] * correlations[0] + rng.multivariate_normal(0 * correlations[0], correlations, PAIRS)
    pairs, contexts = np.nonzero(np.abs(z) >= MIN_Z)
    tests = np.zeros(len(pairs), TEST)
    tests["pair"], tests["context"], tests["level"], tests["z"] = pairs, contexts, 1, z[pairs, contexts]
    scanned = Scanned(np.arange(PAIRS) % N_FOLDS, np.zeros(PAIRS, int), tests)
    model = SimpleNamespace(
        contexts=[[Variable("", column) for column in columns]],
        prior_shares=np.full(len(columns), 1 / len(columns)),
        covariate_levels=columns.T,
    )
    return fit_rule(model, lambda: [scanned], 0.05).call(scanned)[0] <= 0.05, z[:, 0]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("copies", [1, 10])
@pytest.mark.parametrize("size", [2.5, 4, 8])
def test_the_false_discovery_rate_holds_even_among_near_copies_of_a_context(size, copies, rng):
    effects = size * rng.choice([0, -1, 1], PAIRS, p=[0.88, 0.06, 0.06])
    calls, _ = called(effects, rng.normal(size=400) + 0.5 * rng.normal(size=(copies, 400)), rng)
    assert calls.sum() > 100 and (effects[calls] == 0).mean() <= 0.08


def test_many_small_effects_share_their_strength_and_keep_their_signs(rng):
    effects = rng.normal(0, 1, PAIRS)
    calls, z = called(effects, rng.normal(size=(1, 400)), rng)
    assert calls.sum() > 3 * (benjamini_hochberg(2 * norm.sf(np.abs(z))) <= 0.05).sum()
    assert (effects * z < 0)[calls].mean() <= 0.05


def test_a_lone_strong_pair_is_found_and_noise_is_not(rng):
    calls, _ = called(np.where(np.arange(PAIRS) == 7, 8.0, 0), rng.normal(size=(20, 400)), rng)
    assert np.flatnonzero(calls).tolist() == [7]
