import numpy as np
import pandas as pd
import pytest

import catcore
from catcore.errors import CatcoreError
from catcore.stats.covariates import covariate_design
from catcore.stats.mixture.analyse import analyse_pairs
from catcore.stats.mixture.block import Model


@pytest.fixture
def pair():
    rng = np.random.default_rng(0)
    x = pd.Series(rng.random(300), [f"s{number}" for number in range(300)], name="cg1")
    y = np.maximum(8 * x * (rng.random(300) < 1 / 3) + rng.normal(size=300), -1.5)
    return x, y.rename("GENE")


@pytest.mark.parametrize("adjusted", [False, True])
def test_it_gives_the_row_of_a_screen(pair, adjusted):
    x, y = pair
    x.iloc[:5] = np.nan
    table = pd.DataFrame({"batch": list("abc") * 100}, x.index) if adjusted else None
    one = catcore.analyse(x, y, table, seed=7)
    model = Model(covariates=covariate_design(table, ["batch"]) if adjusted else None)
    block = analyse_pairs(x.to_numpy()[None], y.to_numpy()[None], [7], model)
    for name in ("het_p", "hit_p", "shape", "slope_difference", "slope_difference_se", "ols_se", "ols_r"):
        assert getattr(one, name) == block.pairs[name][0]
    assert one.pattern == "heterogeneous"
    np.testing.assert_array_equal(one.slope_se, block.components["slope_se"])
    np.testing.assert_array_equal(one.fit.labels, block.membership[0])


def test_series_are_aligned_by_their_index(pair):
    x, y = pair
    shuffled = catcore.analyse(x, y.iloc[10:].sample(frac=1, random_state=0))
    assert shuffled.het_p == catcore.analyse(x.to_numpy()[10:], y.tolist()[10:]).het_p < 1e-6
    assert list(shuffled.samples.index) == list(x.index[10:])


def test_filled_in_values_make_no_subgroup(pair):
    x, _ = pair
    y = 5 * x + np.random.default_rng(1).normal(size=len(x))
    y.iloc[::6] = y.median()
    one = catcore.analyse(x, y)
    assert (one.n_filled, one.fit.n, one.pattern) == (50, 250, "linear")


def test_it_prints_and_plots(pair):
    one = catcore.analyse(*pair)
    assert str(one).startswith("GENE against cg1: heterogeneous.")
    assert f"het_p = {one.het_p:.2g}" in str(one)
    axes = one.plot()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("cg1 methylation", "GENE expression")
    assert sum(len(points.get_offsets()) for points in axes.collections) >= 300


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x, y: (x.to_numpy()[1:], y.to_numpy()), "x has 299, y has 300"),
        (lambda x, y: (x, y.reset_index(drop=True)), "share no sample"),
        (lambda x, y: (x, pd.concat([y, y])), "repeats 's0'"),
        (lambda x, y: (x, y[::-1], np.arange(300)), "order of covariates is ambiguous"),
        (lambda x, y: (x, 0 * y), "expression is constant"),
        (lambda x, y: (x, y, "purity"), "covariates is a str"),
        (lambda x, y: (x, y, ["purity"]), "covariates has 1"),
        (lambda x, y: (x, y, np.zeros((300, 2, 2))), "no table of values"),
        (lambda x, y: (x, y, pd.concat([x.rename("a"), y.rename("a")], axis=1)), "several columns named 'a'"),
        (lambda x, y: (x, y * 1e200), "y has values of the size 1e"),
        (lambda x, y: (x * 1e-200, y), "x has values of the size 1e-20"),
        (lambda x, y: (x[:5], y[:5]), "too few samples"),
        (lambda x, y: (x, y.astype(str) + "!"), "y"),
    ],
)
def test_bad_input_is_refused_with_the_cause(pair, change, message):
    with pytest.raises(CatcoreError, match=message):
        catcore.analyse(*change(*pair))
