"""Compiles the kernels of a screen before its jobs need them."""

from collections.abc import Collection

import numpy as np

from catcore import estimator
from catcore.base.compiled.cache import compile_lock
from catcore.stats.floor import find_floor
from catcore.stats.mixture import likelihood, regressions
from catcore.stats.mixture.analyse import store_samples
from catcore.stats.mixture.block import Model, empty_block
from catcore.stats.mixture.effects import ols, slope_covariance
from catcore.stats.mixture.scaled_pair import scale_pair
from catcore.stats.mixture.subgroups import many_lines
from catcore.stats.mixture.verdict import first_test, judge


def warm_up(model: Model, parts: Collection[str] = ("estimator", "test")) -> None:
    """Compile the kernels that `model` needs, or load them from the cache, while no other job does.

    The two parts share no kernel, so two jobs can compile one each.
    """
    rng = np.random.default_rng(0)
    x, steep = rng.random(200), rng.random(200) < 0.5
    y = np.maximum(12 * x * steep + rng.normal(size=200), -1)
    if "estimator" in parts:
        with compile_lock(estimator.__name__, model.method):
            estimator.fit(x, y, k=1, method=model.method)
    if "test" in parts:
        with compile_lock(__name__):
            _test_a_hit(x, y, steep)


def _test_a_hit(x: np.ndarray, y: np.ndarray, steep: np.ndarray) -> None:
    floored, posterior = find_floor(y).samples, np.eye(2)[steep.astype(int)]
    lines = np.zeros(2), np.array([[0.0], [12.0]]), np.ones(2), np.full(2, 0.5)
    truth = estimator.Fit("", 2, {}, *lines, steep.astype(int), np.zeros_like(steep), posterior, len(y), True)
    slope_covariance(x, y, floored, truth)
    store_samples(empty_block(1, Model(), len(y), "ok"), 0, np.isfinite(y), truth)
    ols(x, y)
    pair = scale_pair(x, y, floored)
    assert pair is not None
    judge(first_test(pair, seed=0), posterior, slopes_differ=True)
    many_lines(pair, posterior, outliers=0.01, parallel=False)
    ones = np.ones((1, len(x)))
    rows = regressions.Rows(np.stack([ones, x[None]], axis=1), y[None], ones, floored[None])
    regressions.fit(rows, [likelihood.INTERCEPT], likelihood.prior_means(2)[None])
