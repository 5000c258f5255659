import numpy as np
import pandas as pd
import pytest

import catcore
from benchmarks.hits.calls import call_patterns


def screened(x, y):
    pairs, block = call_patterns(x, y)
    components = pd.DataFrame(block.components)
    return pairs, components.assign(k=pairs["k"].to_numpy()[components["pair"]]), block


def test_a_line_that_runs_into_the_floor_keeps_its_slope_and_needs_one_component():
    rng = np.random.default_rng(0)
    x = rng.random((100, 300))
    y = np.maximum(5 - 8 * x + rng.normal(size=x.shape), 0)
    pairs, components, _ = screened(x, y)
    lines = components[components["k"] == 1]
    assert len(lines) >= 95
    assert (lines["slope"].mean(), lines["sigma"].mean()) == pytest.approx((-8, 1), rel=0.04)
    assert ((lines["slope"] + 8).abs() < 1.96 * lines["slope_se"]).mean() >= 0.88
    assert pairs["ols_slope"].mean() > -6.5
    assert catcore.fit(x[0], y[0]).k > 1


def test_two_lines_keep_their_slopes_when_one_runs_into_the_floor():
    rng = np.random.default_rng(0)
    x = rng.random((40, 400))
    y = np.maximum(7 - 11 * x * (rng.random(x.shape) < 0.5) + rng.normal(size=x.shape), 0)
    pairs, components, _ = screened(x, y)
    assert (pairs["hit"] & (pairs["k"] == 2)).mean() >= 0.9
    slopes = components[components["k"] == 2].groupby("component")["slope"].mean()
    assert list(slopes) == pytest.approx([-11, 0], abs=0.4)


def test_zeros_far_below_the_line_are_outliers_and_no_component():
    rng = np.random.default_rng(0)
    x = rng.random((20, 300))
    y = (10 - 4 * x + rng.normal(size=x.shape)) * (rng.random(x.shape) < 0.8)
    pairs, components, block = screened(x, y)
    assert (pairs["k"] == 1).mean() >= 0.9
    assert components["slope"].median() == pytest.approx(-4, abs=0.2)
    assert block.outlier[y == 0].mean() > 0.99 > 0.02 > block.outlier[y > 0].mean()


def test_a_component_needs_a_tenth_of_its_samples_above_the_floor():
    rng = np.random.default_rng(0)
    x = rng.random((60, 300))
    y = np.maximum(np.where(rng.random(x.shape) < 0.5, -1.5, 4 - 2 * x) + rng.normal(size=x.shape), 0)
    pairs, _, block = screened(x, y)
    above = [np.where(block.membership == component, y > 0, np.nan) for component in (0, 1)]
    split = (pairs["k"] == 2).to_numpy()
    assert 10 < split.sum() < 40
    assert min(np.nanmean(members[split], axis=1).min() for members in above) > 0.05
