from itertools import product

import numpy as np
import pytest
from scipy import stats

from catcore.base.compiled.arithmetic import normal_cdf
from catcore.stats.floor import detection_limits, find_floor
from catcore.stats.mixture import likelihood as place
from catcore.stats.mixture.models import FREE, ROW, SHAPES, ModelFits
from catcore.stats.mixture.scaled_pair import CURVE_TERMS, SPREAD_TERMS, scale_pair

MODELS = ["line", "line, curve 5, spread 3", "common, curve 5, spread 3", "unequal sigmas, uneven"]


def pair_with_floor_at(lowest):
    rng = np.random.default_rng(0)
    x = rng.random(70)
    y = np.maximum(3 * x + rng.normal(size=70), lowest)
    pair = scale_pair(x, y, find_floor(y).samples)
    assert (pair.n_censored > 10) == (lowest == 1)
    return pair


@pytest.mark.parametrize(("lowest", "model"), [*product([-99, 1], MODELS), (-99, "soft floor")])
def test_the_gradient_is_that_of_the_likelihood(lowest, model):
    pair, free = pair_with_floor_at(lowest), FREE[ROW[model]]
    at = np.where(
        free,
        np.random.default_rng(1).normal(0, 0.3, len(free)),
        place.prior_means(CURVE_TERMS + SPREAD_TERMS),
    )
    samples = place.Samples(pair.observed, pair.censored, np.empty((3, 80), np.float32))

    def evaluate(at):
        gradient = np.empty(len(free))
        value = place.log_posterior(samples, at.astype(np.float32), free, gradient)
        return value, gradient

    steps = np.eye(len(free))[free] / 128
    slopes = [(evaluate(at + step)[0] - evaluate(at - step)[0]) * 64 for step in steps]
    np.testing.assert_allclose(evaluate(at)[1][free], slopes, rtol=0.005, atol=0.02)


@pytest.mark.parametrize("lowest", [-99, 1])
def test_a_model_is_fitted_alike_whatever_was_asked_before(lowest):
    names = tuple(shape.name for shape in SHAPES if shape.pattern not in ("", "subgroups"))
    together, backwards = (ModelFits(pair_with_floor_at(lowest)) for _ in range(2))
    assert together.logliks(names) == [backwards.logliks((name,))[0] for name in names[::-1]][::-1]


def test_the_normal_distribution_function():
    z = np.linspace(-7, 7, 57, dtype=np.float32)
    np.testing.assert_allclose([normal_cdf(value) for value in z], stats.norm.cdf(z), atol=1e-6)


def test_the_floor_takes_in_the_smallest_counts():
    y = np.concatenate([np.zeros(30), np.ones(10), np.linspace(2, 5, 60)])
    floor = find_floor(y)
    assert floor.samples.sum() == 40
    assert set((y + floor.headroom)[floor.samples]) == {1.5}
    assert not find_floor(y[40:]).samples.any()
    genes = np.array([y, np.where(y < 2, np.nan, y), np.where(y == 1, np.nan, y), y * np.nan])
    assert detection_limits(genes).tolist() == [1.5, -np.inf, 1, -np.inf]


@pytest.mark.parametrize(("model", "gap", "sigma"), [("clusters", 5, 1), ("drifting noise", -1, 4)])
def test_parallel_components_whose_odds_change_are_a_competing_model(model, gap, sigma):
    rng = np.random.default_rng(0)
    x, noise = rng.random(600), rng.normal(size=600)
    y = np.where(rng.random(600) < x**2, gap + sigma * noise, noise)
    own, common = ModelFits(scale_pair(x, y, np.zeros(600, bool))).logliks((model, "common"))
    assert own > common + 15
