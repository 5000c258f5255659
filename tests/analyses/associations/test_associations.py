import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy import stats

import catcore
from benchmarks.hits.downstream import categories, null_association_p
from catcore.analyses.associations import run as associations
from tests.results.made_up import make_up

N = 90


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    run, rng = make_up(), np.random.default_rng(2)
    run.membership[4:11] = np.where(run.membership[4:11] < 0, -1, rng.integers(0, 3, (7, N)))
    run.phenotypes["stage"] = rng.choice(["I", "II", "III", None], N)
    run.phenotypes["size in B"] = np.where(run.phenotypes["subtype"] == "B", rng.normal(size=N), np.nan)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(associations, "CELLS_PER_BLOCK", 500)
        table = catcore.open_results(run.write(tmp_path_factory.mktemp("associations"))).associations
    return run, table.set_index(["pair_id", "phenotype"])


def test_each_hit_meets_each_phenotype_but_the_id(tested):
    run, table = tested
    hits = run.pairs.index[run.pairs["pattern"] == "heterogeneous"]
    assert list(table.index) == [
        (hit, name) for hit in hits for name in ("age", "subtype", "stage", "size in B")
    ]


def test_a_planted_subtype_is_found_and_named(tested):
    row = tested[1].loc[1, "subtype"]
    assert (row["component"], row["level"], row["effect"]) == (1, "B", pytest.approx(1))
    assert row["q"] < 1e-20


@pytest.mark.parametrize("pair_id", [1, 5])
def test_the_rank_test_is_scipys(tested, pair_id):
    run, table = tested
    groups = [ages for _, ages in run.phenotypes["age"].groupby(run.membership[pair_id])]
    assert table.loc[(pair_id, "age"), "p"] == pytest.approx(stats.kruskal(*groups).pvalue)


@pytest.mark.parametrize("pair_id", [0, 5])
def test_the_g_test_is_scipys_with_williams_correction(tested, pair_id):
    run, table = tested
    counts = (
        pd.crosstab(run.membership[pair_id], run.phenotypes["stage"]).drop(-1, errors="ignore").to_numpy()
    )
    n, plain = counts.sum(), stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood")
    williams = 1 + ((n / counts.sum(0)).sum() - 1) * ((n / counts.sum(1)).sum() - 1) / (6 * n * plain.dof)
    row = table.loc[pair_id, "stage"]
    assert row["n"] == n
    assert row["p"] == pytest.approx(stats.chi2.sf(plain.statistic / williams, plain.dof))
    assert row["effect"] == pytest.approx(stats.contingency.association(counts))


def test_a_phenotype_known_in_one_component_only_is_untested(tested):
    assert tested[1].loc[(1, "size in B"), ["effect", "p", "q", "component"]].isna().all()


def test_q_is_over_all_tests(tested):
    table = tested[1].dropna(subset="p")
    np.testing.assert_allclose(table["q"], stats.false_discovery_control(table["p"]))


def test_a_rare_level_in_a_small_component_gives_no_false_small_p():
    p = null_association_p(np.random.default_rng(0), categories(180, 80, 25, 10, 5), 30, 10_000)
    assert (p < 0.002).mean() < 0.003


def test_a_phenotype_named_sample_is_kept_beside_the_sample_column(tmp_path):
    run = make_up()
    run.phenotypes = run.phenotypes.rename(columns={"subtype": "sample"})
    results = catcore.open_results(run.write(tmp_path))
    assert list(results.phenotypes.loc[0, ["sample", "sample_"]]) == ["S000", "B"]
    legend = results.plot("GENE0", "cg00000001", color="sample").get_legend()
    assert [text.get_text()[:2] for text in legend.get_texts()][:2] == ["A:", "B:"]


def test_columns_and_types_do_not_depend_on_what_was_found(tmp_path):
    bare = make_up(cpgs_a_gene=1)
    bare.phenotypes, bare.samples["phenotype_id"], bare.pairs["gene_id"] = pd.DataFrame(), None, None
    full, empty = make_up().write(tmp_path / "full"), bare.write(tmp_path / "empty")
    for name in ("genes.parquet", "samples.parquet", "associations.parquet"):
        assert pq.read_schema(full / name) == pq.read_schema(empty / name)
    assert (full / "hits.tsv").read_text().startswith((empty / "hits.tsv").read_text())


def test_a_hits_numbers_do_not_depend_on_its_batch(tmp_path, monkeypatch):
    run, rng = make_up(hit_genes=6), np.random.default_rng(3)
    run.membership[4:11] = np.where(run.membership[4:11] < 0, -1, rng.integers(0, 3, (7, N)))
    run.phenotypes["site"] = rng.choice(list("abcdefg"), N)
    run.phenotypes["OS"], run.phenotypes["OS.time"] = rng.integers(0, 2, N), rng.integers(1, 5, N)
    together = catcore.open_results(run.write(tmp_path / "together")).associations
    monkeypatch.setattr(associations, "CELLS_PER_BLOCK", 1)
    alone = catcore.open_results(run.write(tmp_path / "alone")).associations
    assert together["hazard_ratio"].count() == 18
    pd.testing.assert_frame_equal(alone, together, check_exact=True)
