import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.cohorts import window_run
from benchmarks.contexts.running import find_contexts
from catcore.analyses.mutations.run import mutation_tests
from catcore.stats.variable import Variable


def test_a_programme_meets_a_mutation_in_the_sequenced_samples():
    rng = np.random.default_rng(0)
    mutated = np.arange(200) % 4 == 0
    scores = pd.DataFrame({"programme_1": rng.normal(size=200), "programme_2": rng.normal(-1.0 * mutated)})
    values = np.where(np.arange(200) < 160, 1 - mutated, np.nan)
    row, other = mutation_tests(
        scores, [Variable("A mutated", values, ["mutated", "wild type"])]
    ).itertuples()
    own, marks = scores["programme_2"][:160], mutated[:160]
    assert (row.context, row.n, row.n_mutated) == ("programme_2", 160, 40) and row.q < 1e-4 < 0.05 < other.q
    assert row.r == pytest.approx(stats.pearsonr(own, marks).statistic)
    assert np.log(row.p) == pytest.approx(np.log(stats.kruskal(own[marks], own[~marks]).pvalue), rel=0.05)


def test_in_breast_tumours_tp53_has_pairs_and_ttn_none(reference_data):
    maf = reference_data / "cohorts" / "brca" / "mutations.maf.gz"
    config = window_run("brca") | {"mutations": str(maf), "contexts": {"programmes": 0}}
    contexts = find_contexts(config).contexts.query("kind == 'mutation'").set_index("context")
    assert contexts.loc["TP53 mutated", "n_pairs"] >= 20 and contexts.loc["TTN mutated", "n_pairs"] == 0
    assert set(contexts["n_samples"]) == {457}
