import numpy as np
import pandas as pd
import pytest

from benchmarks.hits.calls import call_patterns
from benchmarks.hits.pooled import pooled_mlh1, pooled_studies
from catcore.errors import CatcoreError
from catcore.stats.covariates import covariate_design
from catcore.stats.floor import find_floor
from catcore.stats.mixture.adjustment import adjust, span
from catcore.stats.mixture.block import Model

N = 300


@pytest.fixture
def phenotypes():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "batch": pd.array(rng.choice(["a", "b", "c"], N), dtype="string"),
            "plate": rng.integers(1, 5, N).astype(float),
            "age": rng.integers(30, 90, N).astype(float),
            "purity": rng.uniform(0.3, 1, N),
            "site": "liver",
            "patient": [f"P{i}" for i in range(N)],
        }
    )


def test_a_batch_makes_hits_only_without_adjustment(phenotypes):
    rng = np.random.default_rng(1)
    x = rng.random((30, N))
    y = rng.normal(size=x.shape) + (2 + 7 * x) * (phenotypes["batch"] == "c").to_numpy(bool)
    model = Model(covariates=covariate_design(phenotypes, ["batch", "age"]))
    assert call_patterns(x, y)[0]["hit"].sum() >= 27
    assert not call_patterns(x, y, model)[0]["hit"].any()
    y += 8 * x * (rng.random(x.shape) < 1 / 3)
    assert call_patterns(x, y, model)[0]["hit"].sum() >= 27


def test_adjustment_resists_outliers_and_keeps_the_slope_of_a_correlated_cpg(phenotypes):
    rng = np.random.default_rng(2)
    purity = phenotypes["purity"].to_numpy()
    x = 0.5 * purity + 0.5 * rng.random(N)
    y = 5 * purity - 3 * x + rng.normal(0, 0.2, N)
    y[np.argsort(purity)[:10]] += 100
    removed = y - adjust(x, y, find_floor(y), span(purity[:, None]))
    np.testing.assert_allclose(removed, 5 * (purity - purity.mean()), atol=0.25)


def test_ols_is_the_multiple_regression_and_missing_covariates_leave_samples_out(phenotypes):
    rng = np.random.default_rng(3)
    phenotypes.loc[:9, "purity"] = np.nan
    x, y = rng.random((2, 1, N))
    pairs, block = call_patterns(x, y, Model(covariates=covariate_design(phenotypes, ["purity"])))
    design = np.column_stack([x[0], np.ones(N), phenotypes["purity"]])[10:]
    assert pairs["ols_slope"].item() == pytest.approx(np.linalg.lstsq(design, y[0, 10:], rcond=None)[0][0])
    assert pairs["n"].item() == N - 10
    assert (block.membership[0, :10] == -1).all()
    assert np.isnan(block.adjusted[0]).sum() == 10


def test_codes_are_categories_and_measurements_are_numbers(phenotypes):
    widths = [covariate_design(phenotypes, [name]).shape[1] for name in ("batch", "plate", "age", "purity")]
    assert widths == [2, 3, 1, 1]


def test_collinear_covariates_change_nothing(phenotypes):
    x, y = np.random.default_rng(4).random((2, 1, N))
    phenotypes["centre"] = phenotypes["batch"]
    once, twice = (
        call_patterns(x, y, Model(covariates=covariate_design(phenotypes, names)))[1].adjusted
        for names in (["batch"], ["batch", "centre"])
    )
    np.testing.assert_allclose(once, twice, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "message"),
    [("Puritty", "Did you mean 'purity'"), ("site", "one value"), ("patient", "300 different text values")],
)
def test_unusable_covariates_are_named(phenotypes, name, message):
    with pytest.raises(CatcoreError, match=message):
        covariate_design(phenotypes, [name])


def test_studies_that_hold_the_subgroups_in_different_shares_keep_their_hit():
    rng = np.random.default_rng(5)
    assert pooled_studies(rng, 20, "the same subgroups in different shares")["hit"].sum() >= 19
    assert not pooled_studies(rng, 20, "one line each, of different slopes")["hit"].any()


def test_mlh1_stays_a_hit_when_two_cohorts_are_pooled(reference_data):
    assert pooled_mlh1()["hit_p"].item() < 1e-20
