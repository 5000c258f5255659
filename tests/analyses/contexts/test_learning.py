"""Programmes and phenotypes, from the input files to the q-values."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import cohorts
from benchmarks.contexts import accuracy
from benchmarks.contexts.running import best_auc, contexts_of, with_random_columns
from benchmarks.simulators.additive_null import Design, additive_null, plant
from catcore.analyses.contexts.folds import N_FOLDS, Places, assign_folds, find_loci
from catcore.analyses.contexts.programmes import learn_programmes
from catcore.analyses.contexts.scores import slope_scores
from catcore.errors import CatcoreError
from catcore.stats.factors import Factors
from catcore.stats.interaction import Adjustment, slope_test
from catcore.stats.variable import Variable

GENES, N = 240, 200


def cohort(*groups, shift=0.0, n_genes=GENES, n=N):
    """A pair a gene. Each group has a slope of its own in 40 genes, the first group in the first 40."""
    rng, rows = np.random.default_rng(1), np.arange(n_genes)
    x = rng.beta(0.8, 0.8, (n_genes, n))
    y = 10 - x + rng.normal(size=x.shape) + 0.5 * rng.normal(size=(n_genes, 2)) @ rng.normal(size=(2, n))
    for index, members in enumerate(groups):
        own = slice(40 * index, 40 * index + 40)
        y[own] += rng.choice([-3, 3], (40, 1))[:n_genes] * (x[own] - 0.5) * members
        y += shift * rng.normal(size=(n_genes, 1)) * members
    x[rng.random(x.shape) < 0.02] = y[rng.random(x.shape) < 0.02] = np.nan
    chrom, start = [f"chr{1 + row % 11}" for row in rows], 1_000_000 * (1 + rows)
    genes = {
        "gene": [f"G{row}" for row in rows],
        "chrom": chrom,
        "start": start,
        "end": start + 99,
        "strand": "+",
    }
    cpgs = {"probe": [f"cg{row:08d}" for row in rows], "chrom": chrom, "pos": start}
    table = pd.DataFrame(
        {"age": rng.normal(60, 9, n)}, pd.Index([f"S{i:03d}" for i in range(n)], name="sample")
    )
    return cohorts.Data(y, x, pd.DataFrame(genes), pd.DataFrame(cpgs), table, rows, rows)


def group(seed, n=N):
    return np.random.default_rng(seed).random(n) < 0.3


def labelled(data, **columns):
    return replace(data, phenotypes=data.phenotypes.join(pd.DataFrame(columns, data.phenotypes.index)))


def called(found):
    return found.pairs.loc[found.pairs["called"], "gene"].str[1:].astype(int).to_numpy()


def test_two_programmes_that_only_the_slopes_show_are_found_and_told_apart():
    groups = group(2), group(3)
    data = cohort(*groups)
    found = contexts_of(data)
    assert found.contexts.query("kind == 'programme'")["source"].tolist() == ["slopes"] * 2
    assert (called(found) < 80).sum() >= 72 and (called(found) >= 80).mean() < 0.1
    for members in groups:
        assert best_auc(found.programmes, pd.Series(members, data.phenotypes.index)) > 0.97
    assert found.contexts["follows"].isna().all()
    programmes = found.contexts.set_index("context").loc[found.programmes.columns]
    assert programmes["evidence"].is_monotonic_decreasing and programmes["stability"].between(0.1, 1).all()
    assert contexts_of(data, contexts={"programmes": 1}).programmes.shape[1] == 1


def test_a_programme_that_expression_shows_is_kept_once_and_names_its_phenotype():
    members = group(2)
    found = contexts_of(labelled(cohort(members, shift=1), plate=np.where(members, "P7", "P8")))
    (programme,) = found.contexts.query("kind == 'programme'").itertuples()
    assert (programme.follows, programme.follows_level) == ("plate", "P7") and programme.follows_r2 > 0.8
    assert "plate" not in set(found.contexts["context"]) and programme.n_genes >= 36


def test_no_programme_is_made_of_a_shift_or_of_factors_that_genes_and_cpgs_each_share():
    data, rng = cohort(n_genes=600), np.random.default_rng(5)
    # More factors than are adjusted for.
    y = data.expression + 0.7 * rng.normal(size=(600, 12)) @ rng.normal(size=(12, N))
    x = 1 / (1 + np.exp(-(4 * data.methylation - 2 + 1.5 * rng.normal(size=N))))
    found = contexts_of(replace(data, expression=y + 9 + rng.normal(size=(600, 1)) * group(2), methylation=x))
    assert found.programmes.shape[1] == 0 and len(called(found)) <= 1 and len(found.pairs) == 600


def test_a_covariate_explains_its_slopes_away_unless_it_is_listed_as_a_context():
    members = group(2)
    data = labelled(cohort(members), site=np.where(np.arange(N) < 5, None, np.where(members, "x", "y")))
    model = {"covariates": ["site"]}
    found = contexts_of(data, model=model)
    assert found.contexts["context"].tolist() == ["age"] and len(called(found)) == 0
    found = contexts_of(data, model=model, contexts={"phenotypes": ["site"]})
    assert (found.interactions["context"] == "site").sum() >= 36
    assert found.programmes["programme_1"].isna().tolist() == [True] * 5 + [False] * (N - 5)


def test_a_hundred_random_columns_cost_little_power():
    members, rng = group(2), np.random.default_rng(4)
    data = labelled(cohort(0.6 * members), kind=np.where(members, "x", "y"))
    random = {f"random_{index}": rng.normal(size=N) for index in range(100)}
    few, many = (contexts_of(one, contexts={"programmes": 0}) for one in (data, labelled(data, **random)))
    assert 20 < len(called(few)) < 42 and len(called(many)) >= 0.85 * len(called(few))
    assert many.interactions["context"].str.startswith("random").sum() <= 1


def test_a_programme_does_not_take_the_name_of_a_phenotype():
    found = contexts_of(labelled(cohort(group(2)), programme_1=np.random.default_rng(0).normal(size=N)))
    assert found.programmes.columns.tolist() == ["programme_2"]


@pytest.mark.parametrize(("name", "words"), [("Age", "Did you mean 'age'"), ("same", "nearly constant")])
def test_a_listed_phenotype_that_cannot_be_tested_is_refused_with_the_cause(name, words):
    with pytest.raises(CatcoreError, match=words):
        contexts_of(labelled(cohort(n_genes=12), same="a"), contexts={"phenotypes": [name]})


def test_genes_and_cpgs_that_move_together_teach_no_programme_without_positions(monkeypatch):
    data, rng = cohort(), np.random.default_rng(6)
    x, y = data.methylation.copy(), data.expression.copy()
    x[:24] = (x[:24] + 2 * rng.random(N)) / 3
    y[:24] += 1.2 * rng.normal(size=N)
    # Stronger factors than the cluster's, as a real tumour has, so that it is not adjusted away.
    data = replace(
        data, methylation=x, expression=y + 12 + rng.normal(size=(GENES, 10)) @ rng.normal(size=(10, N))
    )
    found = contexts_of(data, genes=None, probes=None)
    assert found.programmes.shape[1] == 0 and len(called(found)) <= 1
    monkeypatch.setattr("catcore.analyses.contexts.folds.LINK_Z", np.inf)
    assert contexts_of(data, genes=None, probes=None).programmes.shape[1] > 0


@pytest.mark.parametrize("positions", [{}, {"genes": None, "probes": None}])
def test_the_order_of_the_inputs_rows_changes_nothing(positions):
    data = labelled(cohort(group(2), n_genes=100), kind=np.where(group(2), "x", "y"))
    genes, cpgs, pairs = (np.random.default_rng(seed).permutation(100) for seed in range(3))
    shuffled = replace(
        accuracy.of_samples(data, np.arange(N)[::-1]),
        expression=data.expression[genes, ::-1],
        methylation=data.methylation[cpgs, ::-1],
        genes=data.genes.iloc[genes],
        cpgs=data.cpgs.iloc[cpgs],
        gene_rows=np.argsort(genes)[pairs],
        cpg_rows=np.argsort(cpgs)[pairs],
    )
    one, other = (contexts_of(own, **positions) for own in (data, shuffled))
    assert one.programmes.shape[1] == 1 and one.programmes.equals(other.programmes)
    tables = (
        own.interactions.set_index(["gene", "context"])[["p", "q"]].sort_index() for own in (one, other)
    )
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_run_that_finds_nothing_says_what_it_could_have_found():
    data = labelled(cohort(n_genes=40), kind=np.where(np.arange(N) % 3, "rest", "third"))
    record = contexts_of(data).record
    difference = record["detectable_difference"]
    assert f"differed by {difference:.3g}" in record["notes"][-1]
    y = data.expression + difference * (data.methylation - 0.5) * (np.arange(N) % 3 == 0)
    p = slope_test(data.methylation, y, Variable("", np.arange(N) % 3 == 0.0, ["rest", "third"])).p
    assert 0.55 < (p < 0.05 / 80).mean() < 0.95


def test_what_a_fold_is_tested_against_owes_nothing_to_its_own_pairs():
    data, folds = cohort(group(2)), np.arange(GENES) % N_FOLDS
    none = Factors(np.empty((N, 0)), np.empty((N_FOLDS, N, 0)))

    def learn(expression):
        x, y = data.methylation.astype(np.float32), expression.astype(np.float32)
        scores = slope_scores(x, y, folds, data.gene_rows, [Adjustment.none(N)] * N_FOLDS)
        return learn_programmes(scores, none, np.ones(N, bool), 1, np.random.default_rng(0))[0].held_out

    change = (folds == 0)[:, None] * 6 * np.nan_to_num(data.methylation - 0.5) * (group(2) & group(9))
    moved = np.abs(learn(data.expression) - learn(data.expression + change)).mean(axis=1)
    assert moved[0] < 1e-4 and moved[1] > 0.01


def test_folds_hold_whole_chromosomes_and_whole_loci():
    rows = np.arange(400)
    placed, nowhere = Places(rows % 20, 10**6 * rows, rows), Places(np.full(400, -1), 0 * rows, rows)
    gene_folds, cpg_folds = assign_folds(placed, placed, rows, rows)
    assert (
        pd.Series(gene_folds).groupby(placed.chrom).nunique().max() == 1 and (gene_folds == cpg_folds).all()
    )
    one = placed._replace(chrom=0 * rows)
    assert np.bincount(assign_folds(one, one, rows, rows)[0]).tolist() == [50] * N_FOLDS

    chain = np.column_stack([rows[:-1], rows[1:]])
    for places in (placed, nowhere):
        loci = find_loci(places, chain[:9], rows)
        assert len(set(loci)) == 391 and len(set(assign_folds(places, places, loci, rows)[0][:10])) == 1
        assert np.bincount(find_loci(places, chain, rows)).max() == 50


real = pytest.mark.skipif("CATCORE_REFERENCE_DATA" not in os.environ, reason="needs CATCORE_REFERENCE_DATA")


@real
def test_random_columns_cost_a_small_panel_little():
    few, many = (contexts_of(with_random_columns(cohorts.load("stad"), count)) for count in (0, 100))
    assert many.pairs["called"].sum() >= 0.7 * few.pairs["called"].sum() > 30


@real
def test_an_additive_null_of_real_tumours_has_no_context():
    found = contexts_of(additive_null(cohorts.load("lusc"), 0))
    assert len(found.pairs) > 600 and found.pairs["called"].sum() <= 1 and found.programmes.shape[1] == 0


@real
def test_a_programme_planted_among_real_tumours_is_found():
    data, *truth = plant(cohorts.load("lusc"), Design(effect=6, samples=220, pairs=700), 0)
    result = accuracy.score(contexts_of(data, labels=False), *truth)
    assert result["found %"] >= 70 and result["false %"] <= 12 and result["AUC"] >= 0.97
