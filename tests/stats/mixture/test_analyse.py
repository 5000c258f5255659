import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.hits.calls import call_patterns
from catcore.estimator import SCREEN_METHODS
from catcore.stats.fdr import benjamini_hochberg
from catcore.stats.mixture.analyse import analyse_pairs, pair_seed
from catcore.stats.mixture.block import Model, assign_patterns


def fans(pairs, n=300, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.random((pairs, n))
    return x, 8 * x * (rng.random(x.shape) < 1 / 3) + rng.normal(size=x.shape)


def test_a_pair_does_not_depend_on_its_block():
    x, y = fans(6)
    x[2, :30] = np.nan
    seeds = [pair_seed(0, "A", f"cg{row}") for row in range(6)]
    together = pd.DataFrame(analyse_pairs(x, y, seeds, Model()).pairs)
    alone = [pd.DataFrame(analyse_pairs(x[[row]], y[[row]], [seeds[row]], Model()).pairs) for row in range(6)]
    pd.testing.assert_frame_equal(together, pd.concat(alone, ignore_index=True), check_exact=True)
    assert pair_seed(0, "AB", "C") != pair_seed(0, "A", "BC") != pair_seed(1, "A", "BC")


def test_units_do_not_matter():
    x, y = fans(5)
    plain, scaled = call_patterns(x, y)[0], call_patterns(100 * x - 3, 1e6 + 1e-3 * y)[0]
    np.testing.assert_allclose(plain["het_statistic"], scaled["het_statistic"], atol=0.5)
    np.testing.assert_allclose(plain["slope_difference_se"] * 1e-5, scaled["slope_difference_se"], rtol=0.02)


@pytest.mark.parametrize("method", SCREEN_METHODS)
def test_every_screen_method_finds_clear_subgroups(method):
    assert call_patterns(*fans(5), Model(method=method))[0]["hit"].sum() >= 4


def test_unfitted_pairs_say_why():
    x, y = fans(4)
    x[0, 20:], x[1], y[2] = np.nan, 0.5, 0.0
    pairs, block = call_patterns(x, y)
    assert list(pairs["status"]) == ["too_few_samples", "constant_methylation", "constant_expression", "ok"]
    assert pairs["pattern"].isna().tolist() == [True, True, True, False]
    assert set(block.components["pair"]) == {3}
    assert block.components["n"].sum() == 300


@given(st.integers(0, 2**32), st.integers(10, 80), st.integers(2, 50), st.integers(2, 50), st.booleans())
def test_ties_and_exact_lines_give_a_valid_row(seed, n, x_levels, y_levels, exact):
    rng = np.random.default_rng(seed)
    x = rng.integers(x_levels, size=(1, n)) ** 3.0
    y = 2 * x if exact else rng.integers(y_levels, size=(1, n)) ** 5.0
    row = call_patterns(x, y, Model(min_samples=10))[0].iloc[0]
    assert row["status"] != "fit_failed"
    assert row["status"] != "ok" or (0 < row["het_p"] <= 1 and isinstance(row["pattern"], str))
    assert not (exact and row["hit"])


def test_ols_matches_scipy():
    x, y = fans(1)
    row, reference = call_patterns(x, y)[0].iloc[0], stats.linregress(x[0], y[0])
    expected = [reference.slope, reference.stderr, reference.rvalue, reference.pvalue]
    assert list(row[["ols_slope", "ols_se", "ols_r", "ols_p"]]) == pytest.approx(expected, rel=1e-6, abs=0)


def test_ols_with_covariates_is_multiple_regression():
    (x,), (y,) = fans(1)
    age = x + np.random.default_rng(1).normal(size=len(x))
    row = call_patterns(x[None], y[None] + age, Model(covariates=age[:, None]))[0].iloc[0]
    design = np.column_stack([x, age, np.ones(len(x))])
    coefficients, (squares,), *_ = np.linalg.lstsq(design, y + age)
    error = np.sqrt(squares / (len(x) - 3) * np.linalg.inv(design.T @ design)[0, 0])
    left = [values - np.polyval(np.polyfit(age, values, 1), age) for values in (x, y + age)]
    expected = [coefficients[0], error, np.corrcoef(left)[0, 1]]
    assert list(row[["ols_slope", "ols_se", "ols_r"]]) == pytest.approx(expected)


def test_slope_intervals_cover():
    pairs, block = call_patterns(*fans(150))
    components = pd.DataFrame(block.components)
    components = components[pairs["k"].to_numpy()[components["pair"]] == 2]
    z = (components["slope"] - 8 * components["component"]) / components["slope_se"]
    assert 0.9 <= (z.abs() < 1.96).mean() <= 0.99
    assert pairs["slope_difference"].median() == pytest.approx(8, abs=0.3)
    assert 0.5 < pairs["separation"].median() < 0.8


def test_q_values_match_scipy_and_skip_nan():
    p = np.random.default_rng(0).random(200) ** 3
    q = benjamini_hochberg(np.insert(p, 5, np.nan))
    assert np.isnan(q[5])
    np.testing.assert_allclose(np.delete(q, 5), stats.false_discovery_control(p))


def test_patterns_follow_the_q_values():
    shape = ["spread", "spread", "line", "line", "floor", "floor", None]
    hit_q, ols_q = [0.01, 0.2, 1, 1, 1, 1, np.nan], [1, 1, 0.01, 0.2, 0.01, 0.2, np.nan]
    expected = ["heterogeneous", "spread", "linear", "none", "floor", "none", None]
    assert list(assign_patterns(shape, hit_q, ols_q, 0.05)) == expected
