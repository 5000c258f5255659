"""What counts as a change of slope, and what must not."""

import numpy as np
import pytest

from catcore.stats.interaction import Adjustment, LevelLines, level_lines, slope_test
from catcore.stats.interaction.prescreen import find_interactions
from catcore.stats.variable import Variable

PAIRS, N = 200, 300


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def two_groups(rng):
    """The members are the more methylated, as a subtype often is."""
    members = np.arange(N) < N // 3
    x = 1 / (1 + np.exp(-rng.normal(1.5 * members - 0.8, 1.2, (PAIRS, N))))
    return x, members, Variable("group", members.astype(float), ["out", "in"])


NULLS = {
    "curve": lambda x, m, e, rng: 6 / (1 + np.exp(10 * (x - 0.5))) + e,
    "shift": lambda x, m, e, rng: 3 * x + 8 * m + e,
    "unequal noise": lambda x, m, e, rng: 3 * x + e * (1 + 2 * m) * (0.5 + x),
    "outliers": lambda x, m, e, rng: 3 * x + e + 50 * (rng.random(x.shape) < 0.03),
    "floor": lambda x, m, e, rng: (5 - 6 * x - 2 * m + e).clip(0),
    "stray reads": lambda x, m, e, rng: np.log2(
        1 + rng.poisson(2 ** (8 - 4 * x - 8 * m + e) + 1) / rng.lognormal(0.7, 0.3, N)
    ),
    "off in one group": lambda x, m, e, rng: np.where(m, 0, 8 - 4 * x + e),
    "stray reads where off": lambda x, m, e, rng: np.where(
        m, np.log2(1 + rng.poisson(0.5, x.shape)), 10 - 6 * x + e
    ),
}


@pytest.mark.parametrize("kind", NULLS)
def test_only_a_change_of_slope_counts(kind, rng):
    x, members, context = two_groups(rng)
    p = slope_test(x, NULLS[kind](x, members, rng.normal(size=x.shape), rng), context).p
    assert (p < 0.05).mean() <= 0.09 and not (p < 1e-4).any()


def test_null_p_values_are_uniform_for_categories_and_numbers(rng):
    x, y = rng.random((1000, N)), rng.standard_t(4, (1000, N))
    for context in (Variable("", rng.lognormal(size=N)), Variable("", np.arange(N) % 4.0, list("abcd"))):
        p = slope_test(x, y, context).p
        assert 0.02 < (p < 0.05).mean() < 0.07 and 0.38 < (p < 0.5).mean() < 0.55


def test_a_number_that_shifts_expression_along_a_curve_is_no_context(rng):
    number = rng.normal(size=N)
    x = 0.5 + 0.15 * number + rng.normal(0, 0.1, (PAIRS, N))
    p = slope_test(x, 0.7 * number**2 + rng.normal(size=x.shape), Variable("", number)).p
    assert (p < 0.05).mean() <= 0.09


def test_factors_and_covariates_slopes_are_adjusted_for(rng):
    x, members, context = two_groups(rng)
    noise, none = rng.normal(size=x.shape), Adjustment.none(N)
    factor = (4 * members * x[0] + 0.3 * rng.normal(size=N))[:, None]
    covariate = (members + 0.4 * rng.normal(size=N))[:, None]
    same = np.tile(x[0], (PAIRS, 1))
    for values, y, adjustment in (
        (same, factor.T + noise, none.plus(factor)),
        (x, 4 * x * covariate.T + noise, none.plus(covariate, covariate)),
    ):
        assert (slope_test(values, y, context).p < 0.05).mean() > 0.8
        assert (slope_test(values, y, context, adjustment).p < 0.05).mean() < 0.1


@pytest.mark.parametrize("floor", [-np.inf, 3.0])
def test_each_level_gets_its_own_line_and_an_honest_error(floor, rng):
    codes, slopes = np.arange(N) % 3, np.array([-4.0, 0.0, 1.0])
    x = rng.random((PAIRS, N))
    y = (6 + slopes[codes] * x + rng.normal(size=x.shape)).clip(floor)
    context = Variable("", codes.astype(float), list("abc"))
    lines, test = level_lines(x, y, context), slope_test(x, y, context)
    assert np.allclose(lines.slopes.mean(axis=0), slopes, atol=0.15)
    assert np.allclose(lines.intercepts.mean(axis=0), 6, atol=0.15)
    assert 0.9 < (np.abs(lines.slopes - slopes) < 1.96 * lines.errors).mean() < 0.99
    contrast = lines.contrast(np.zeros(PAIRS, int))
    assert 0.9 < (np.abs(contrast.contrast + 4.5) < 1.96 * contrast.error).mean() < 0.995
    assert (test.p < 1e-4).all() and (test.z[:, 0] < -3).all()


@pytest.mark.parametrize(
    ("slopes", "errors", "level", "contrast", "change"),
    [
        ([-6, 0.1, -0.1], [0.5, 0.4, 0.4], 0, -6, "only_in"),
        ([2, -3, 2], [0.4, 0.5, 0.4], 1, -5, "reversed"),
        ([-2, -2, -6], [0.4, 0.4, 0.5], 2, -4, "stronger"),
        ([-6, 0, 0], [0.5, 3, 3], 0, -6, "unclear"),  # a wide error does not show a flat slope
        ([-6, -2, -2, -40], [0.5, 0.3, 0.3, 30], 0, -4, "stronger"),  # a tiny level sets nothing
        ([-6, np.nan, np.nan], [0.5, np.nan, np.nan], -1, np.nan, "unclear"),
    ],
)
def test_the_level_that_stands_out_and_how(slopes, errors, level, contrast, change):
    found = LevelLines(*np.array([[slopes], [errors], [slopes], [slopes]], float)).contrast(np.array([-1]))
    assert (found.level[0], found.change[0]) == (level, change)
    assert found.contrast[0] == pytest.approx(contrast, abs=0.01, nan_ok=True)


def test_a_number_is_cut_between_its_groups_whatever_a_miscoded_value(rng):
    age = np.append(rng.normal(40, 3, 200), rng.normal(70, 3, N - 200))
    age[-1] = 999
    context, x = Variable("age", age), rng.random((20, N))
    lines = level_lines(x, 3 * x * (age > 55) + rng.normal(size=x.shape), context)
    assert 50 < context.cut < 62 and lines.n[0].tolist() == [200, N - 200]
    assert lines.difference(ordered=True).mean() == pytest.approx(3, abs=0.3)


def test_a_missing_value_leaves_out_that_sample_alone(rng):
    x, members, context = two_groups(rng)
    y = 2 * x * members + rng.normal(size=x.shape)
    x[:, ::10] = y[:, 1::10] = np.nan
    context.values[2::10] = np.nan
    kept = np.arange(N) % 10 > 2
    test = slope_test(x, y, context)
    alone = slope_test(x[:, kept], y[:, kept], Variable("", context.values[kept], context.levels))
    assert (test.n == kept.sum()).all() and np.allclose(test.z, alone.z, atol=0.1)


@pytest.mark.filterwarnings("error")
def test_a_hopeless_pair_has_no_test_and_leaves_the_others_alone(rng):
    x, members, context = two_groups(rng)
    x, y = x[:7], (4 * x * members + rng.normal(size=x.shape))[:7]
    x[1], y[2], y[3], x[4, 5:], y[5] = 0.5, 1, np.nan, np.nan, 2 * x[5]
    x[6, members] = np.nan
    test = slope_test(x, y, context)
    assert np.isnan(test.p[1:]).all() and test.p[0] == slope_test(x[:1], y[:1], context).p[0] < 0.001
    assert find_interactions(x, y, [context], Adjustment.none(N), np.array([2]))[1]["pair"].tolist() == [0]


def test_the_prescreen_keeps_what_the_full_test_finds_even_under_a_large_shift(rng):
    x, members, context = two_groups(rng)
    y = rng.uniform(-3, 3, (PAIRS, 1)) * x * members + rng.uniform(-9, 9, (PAIRS, 1)) * members
    y += rng.normal(size=x.shape)
    idle = [Variable("", rng.normal(size=N)) for _ in range(30)]
    _, tests = find_interactions(x, y, [context, *idle], Adjustment.none(N), np.full(31, 2.5))
    own, full = tests[tests["context"] == 0], slope_test(x, y, context).p
    assert (full < 0.002).sum() > 40 and np.isin(np.flatnonzero(full < 0.002), own["pair"]).all()
    assert own["p"].tolist() == full[own["pair"]].tolist()
