import json

import numpy as np
import pytest
from scipy import stats

from benchmarks.hits.calls import call_patterns
from benchmarks.hits.null_calibration import calibration
from benchmarks.simulators.permuted_pairs import permute, simulate_pair
from benchmarks.simulators.shapes import METHYLATION, NULL_SHAPES, WIDE, draw, subgroups
from catcore.stats.mixture import p_value
from catcore.stats.mixture.features import FEATURES
from catcore.stats.mixture.p_value import EXCEEDANCES, NETWORK_FILE, stored_network, tail_p


@pytest.mark.parametrize("noise", ["one line", "heavy tails", "skewed noise", "bimodal noise"])
def test_p_is_uniform_under_a_common_slope(noise):
    x, y, _ = draw(np.random.default_rng(0), NULL_SHAPES[noise], METHYLATION, 400, n=150)
    p = call_patterns(x, y)[0]["het_p"]
    assert stats.kstest(p, "uniform").pvalue > 0.001
    assert (p < 0.01).mean() <= 0.025


@pytest.mark.parametrize("freedom", [1, 2, 4])
def test_the_fitted_tail_holds_its_level_beyond_the_permutations(freedom):
    rng = np.random.default_rng(freedom)
    chance = []
    for drawn in rng.chisquare(freedom, (1500, 60)):
        # The chance of a null statistic beyond the point where this pair's tail gives 1e-3.
        low, high = np.sort(drawn)[-EXCEEDANCES], 200.0
        for _ in range(14):
            middle = (low + high) / 2
            low, high = (middle, high) if tail_p(middle, drawn) > 1e-3 else (low, middle)
        chance.append(high)
    assert 1e-4 < stats.chi2.sf(chance, freedom).mean() < 1.2e-3


def test_zeros_far_below_the_line_do_not_pass_for_a_second_slope():
    rng = np.random.default_rng(0)
    x = rng.random((200, 200))
    y = (10 - 4 * x + rng.normal(size=x.shape)) * (rng.random(x.shape) < 0.7)
    assert (call_patterns(x, y)[0]["het_p"] < 0.01).mean() <= 0.025


def test_a_small_subgroup_far_from_the_line_is_not_lost_among_outliers():
    rng = np.random.default_rng(0)
    x = rng.random((20, 300))
    y = rng.normal(size=x.shape) + 30 * (x - 0.2) * (rng.random(x.shape) < 0.13)
    assert (call_patterns(x, y)[0]["het_p"] < 0.001).mean() >= 0.9


def test_the_stored_network_predicts_the_null_of_this_statistic():
    """Fails if the statistic or a feature changes and `tools.learn_null` is not run again."""
    assert json.loads(NETWORK_FILE.read_text())["features"] == list(FEATURES)
    rng = np.random.default_rng(2)
    found = calibration(permute([simulate_pair(rng) for _ in range(400)], 50, 2))
    assert found["predicted"] > 0.95
    assert found["p < 0.1"] == pytest.approx(1, abs=0.1)
    assert found["p < 0.01"] == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("fault", ["too bold", "out of range"])
def test_permutations_take_over_where_the_prediction_fails(fault, monkeypatch):
    x, y, _ = draw(np.random.default_rng(0), subgroups, WIDE, 30)
    right = call_patterns(x, y)[0]
    network = stored_network()
    if fault == "too bold":
        last = network.layers[-1].copy()
        last[-1, 1:] -= 2  # every quantile but the first is far too low
        network = network._replace(layers=(*network.layers[:-1], last))
    else:
        network = network._replace(highest=network.lowest)
    monkeypatch.setattr(p_value, "stored_network", lambda: network)
    rescued = call_patterns(x, y)[0]
    both = right["hit"] & rescued["hit"]
    assert both.sum() >= 0.85 * right["hit"].sum() > 15
    ratios = np.log(rescued["hit_p"][both]) / np.log(right["hit_p"][both])
    assert 0.6 < ratios.median() < 1.1
    assert (ratios != 1).all()
