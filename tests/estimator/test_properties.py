from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import norm

import catcore
from benchmarks.simulators.paper_designs import Cell, draw
from catcore.estimator.api import METHODS
from catcore.estimator.layout import LINE, SIGMA, WEIGHT
from catcore.estimator.multistart import fit_mixture
from catcore.estimator.settings import DEFAULTS
from catcore.estimator.standardise import restore, standardise
from tests.estimator.examples import lines_of, two_lines


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("x_shift", "x_scale", "y_shift", "y_scale"),
    [(0, 1, 1e6, 1), (0.5, 1e-4, 3, 1e-4), (-1e6, 100, -7, 1e8), (1, -1, 0, -2)],
)
def test_equivariance(method, x_shift, x_scale, y_shift, y_scale):
    x, y, _ = two_lines(1, outliers=4)
    fit = catcore.fit(x, y, k=2, method=method)
    moved = catcore.fit(x_shift + x_scale * x, y_shift + y_scale * y, k=2, method=method)
    slopes = moved.slopes[:, 0] * x_scale / y_scale
    intercepts = (moved.intercepts + moved.slopes[:, 0] * x_shift - y_shift) / y_scale
    np.testing.assert_allclose(np.column_stack([intercepts, slopes]), lines_of(fit), atol=2e-3)
    np.testing.assert_allclose(moved.sigmas / abs(y_scale), fit.sigmas, rtol=2e-3)
    np.testing.assert_array_equal(moved.labels, fit.labels)
    np.testing.assert_array_equal(moved.outliers, fit.outliers)


def test_rescaling_y_moves_every_bic_alike():
    x, y, _ = two_lines(2, outliers=6)
    before, after = (np.array(list(catcore.fit(x, scale * y).bic.values())) for scale in (1, 1000))
    np.testing.assert_allclose(np.diff(after), np.diff(before), atol=0.05)


@pytest.mark.parametrize("method", DEFAULTS)
def test_the_float32_path_agrees_with_the_general_path(method):
    settings = DEFAULTS[method]
    for seed in range(10):
        x, y, _ = two_lines(seed, outliers=8 * settings.robust)
        columns = np.array([x, y])
        answers = []
        for general in False, True:
            data, units = standardise(columns, settings.robust, general)
            assert data.y.dtype == (np.float64 if general else np.float32)
            mixture, kept, score, _ = fit_mixture(data, 2, settings, np.uint64(seed), -np.inf)
            answers.append((restore(mixture, units, columns)[0], kept, score))
        for fast, exact, tolerance in zip(*answers, (2e-3, 0, 0.02), strict=True):
            np.testing.assert_allclose(fast, exact, atol=tolerance)


def iterates(method, seed, limit, rounds):
    """The standardised data, and the fit after each number of rounds from one raw start."""
    sample = draw(Cell(True, 2, 200, "t3"), np.random.default_rng(seed))
    settings = DEFAULTS[method]._replace(starts=1, finalists=1, start_iterations=1)
    data, _ = standardise(np.vstack([sample.x.T, sample.y]), robust=False, general=True)
    limits = (settings._replace(**{limit: count}) for count in range(1, rounds + 1))
    return data, [fit_mixture(data, 3, each, np.uint64(seed), -np.inf) for each in limits]


def log_joint(data, mixture):
    """log(weight * density), samples by components."""
    means = mixture[:, LINE] + data.x[:, : data.n].T @ mixture[:, LINE + 1 :].T
    return np.log(mixture[:, WEIGHT]) + norm.logpdf(data.y[: data.n, None], means, mixture[:, SIGMA])


@pytest.mark.parametrize("seed", range(8))
def test_theorem_1_cem_never_lowers_the_complete_data_likelihood(seed):
    data, fits = iterates("cem", seed, "max_rounds", 60)
    objectives = [log_joint(data, mixture).max(axis=1).sum() for mixture, *_ in fits]
    assert np.diff(objectives).min() > -1e-8
    assert objectives[-1] > objectives[0]
    assert fits[-1][3]


@pytest.mark.parametrize("seed", range(4))
def test_em_never_lowers_the_likelihood(seed):
    data, fits = iterates("mle", seed, "max_iterations", 25)
    objectives = [np.logaddexp.reduce(log_joint(data, mixture), axis=1).sum() for mixture, *_ in fits]
    assert np.diff(objectives).min() > -1e-6
    assert objectives[-1] > objectives[0]


def trimmed_objective(data, mixture):
    joint = log_joint(data, mixture)
    members = (np.sort(joint[joint.argmax(axis=1) == component, component]) for component in range(3))
    return sum(values[-(len(values) // 2 + 1) :].sum() for values in members)


def test_theorem_2_cat_stops_although_its_trimmed_likelihood_can_fall():
    falls = 0
    for seed in range(6):
        data, fits = iterates("cat", seed, "max_rounds", 60)
        assert fits[-1][3]
        falls += np.diff([trimmed_objective(data, mixture) for mixture, *_ in fits]).min() < -0.01
    assert falls > 0


@pytest.mark.parametrize("seed", range(4))
def test_fast_cat_only_adds_outliers_after_its_open_rounds(seed):
    _, fits = iterates("fast-cat", seed, "max_rounds", 15)
    kept = [fit[1] for fit in fits[DEFAULTS["fast-cat"].open_rounds - 1 :]]
    assert all((later <= earlier).all() for earlier, later in pairwise(kept))
    assert [fits[0][3], fits[-1][3]] == [False, True]
