import numpy as np
import pytest

import catcore
from benchmarks.hits.downstream import SAMPLES, outlier_counts
from catcore.analyses.samples.run import judge_rates
from tests.results.made_up import make_up


def test_rates_are_counted_over_the_pairs_that_used_the_sample(tmp_path):
    run = make_up()
    samples = catcore.open_results(run.write(tmp_path)).samples
    assert list(samples["n_pairs"]) == [80] + [120] * 89
    np.testing.assert_allclose(samples["outlier_rate"], run.outlier.sum(axis=0) / samples["n_pairs"])


def test_one_odd_gene_is_not_unusual_however_many_cpgs_it_has(tmp_path):
    run = make_up(n_genes=100)
    run.pairs.loc[:159, "gene"] = "BIG"
    run.outlier[:160, 5] = run.membership[:160, 5] >= 0
    run.outlier[280:, 6] = run.membership[280:, 6] >= 0
    samples = catcore.open_results(run.write(tmp_path)).samples
    assert samples.loc[5, "outlier_rate"] > samples.loc[6, "outlier_rate"]
    assert list(samples.index[samples["unusual"]]) == [6]


@pytest.mark.parametrize(("genes", "spread"), [(40, 0.2), (1000, 0), (20_000, 0.4)])
def test_faulty_samples_are_found_among_overdispersed_ones(genes, spread):
    rng, exposure = np.random.default_rng(0), np.full(SAMPLES, float(genes))
    calls = np.array(
        [judge_rates(outlier_counts(rng, genes, spread, 15), exposure, 0.05)["unusual"] for _ in range(5)]
    )
    assert calls[:, :15].mean() > 0.85
    assert calls[:, 15:].sum() <= 0.1 * calls.sum()


def test_a_sample_that_no_pair_used_and_a_run_with_no_outliers():
    judged = judge_rates(np.zeros(3), np.array([0.0, 10, 10]), 0.05)
    np.testing.assert_array_equal(judged["outlier_p"], [np.nan, 1, 1])
    assert not judged["unusual"].any()


def test_the_only_sample_with_outliers_is_found():
    counts = np.array([40.0] + [0] * 99)
    assert list(np.flatnonzero(judge_rates(counts, np.full(100, 50.0), 0.05)["unusual"])) == [0]
