import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

import catcore
from benchmarks.hits.downstream import null_gene_p
from catcore.analyses.genes.run import SMALLEST_KEPT
from tests.results.made_up import make_up


def simes(p):
    return false_discovery_control(p.dropna()).min()


def test_genes_scattered_over_row_groups_get_simes_p(tmp_path):
    run = make_up()
    run.pairs["gene"] = [f"G{i % 9}" for i in run.pairs.index]
    results = catcore.open_results(run.write(tmp_path, row_group=7))
    genes, by_gene = results.genes.set_index("gene").sort_index(), run.pairs.groupby("gene")
    for test in ("het", "hit"):
        np.testing.assert_allclose(genes[f"{test}_p"], by_gene[f"{test}_p"].agg(simes))
        np.testing.assert_allclose(genes[f"{test}_q"], false_discovery_control(genes[f"{test}_p"]))
    assert list(genes["n_pairs"]) == list(by_gene.size())
    assert list(genes["n_fitted"]) == list(by_gene["het_p"].count())
    assert list(genes["n_hits"]) == list(
        by_gene["pattern"].agg(lambda pattern: (pattern == "heterogeneous").sum())
    )
    assert list(genes["best_pair_id"]) == list(by_gene["het_p"].idxmin())
    assert list(results.genes["gene"]) == list(results.findings["gene"].unique())


def test_the_best_pair_is_a_hit_where_there_is_one(tmp_path):
    run = make_up()
    run.pairs.loc[0, ["het_p", "hit_p", "pattern"]] = 1e-99, 1, "curved"
    genes = catcore.open_results(run.write(tmp_path)).genes.set_index("gene")
    assert genes.loc["GENE0", "best_pattern"] == "heterogeneous"
    assert genes.loc["GENE30", "best_pair_id"] == run.pairs.query("gene == 'GENE30'")["het_p"].idxmin()


def test_a_gene_with_very_many_cpgs_errs_only_upwards(tmp_path):
    run = make_up(n_genes=4, cpgs_a_gene=3 * SMALLEST_KEPT, n_samples=12, hit_genes=1)
    found = catcore.open_results(run.write(tmp_path)).genes.set_index("gene")["het_p"].sort_index()
    exact = run.pairs.groupby("gene")["het_p"].agg(simes)
    assert (found >= exact * (1 - 1e-12)).all()
    assert found["GENE0"] == pytest.approx(exact["GENE0"], abs=0)


def test_a_gene_with_no_fitted_pair_keeps_its_row(tmp_path):
    genes = catcore.open_results(make_up(cpgs_a_gene=1).write(tmp_path)).genes
    assert len(genes) == 40
    assert pd.isna(genes[["best_pair_id", "best_cpg", "het_p", "het_q"]]).all(axis=None)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.95])
def test_the_level_holds_for_correlated_cpgs(correlation):
    assert 0.01 < (null_gene_p(np.random.default_rng(0), 20, correlation, 5000) < 0.05).mean() < 0.06
