"""Results that earlier releases wrote must still open.

All come from simulated cohorts. `0.1.0` is by commit a1b4bc3. `343d132` is by that commit, and fills every
table but the one that `343d132-replication` fills.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import catcore
from catcore.errors import CatcoreError
from catcore.pipeline.config import resolve
from tests.pipeline.in_process import screen_in_process
from tests.results.small_screen import STORED


@pytest.fixture(params=sorted(STORED.iterdir()), ids=lambda folder: folder.name)
def results(request):
    return catcore.open_results(request.param)


def test_the_tables_agree(results):
    counts = results.run["counts"]
    assert len(results.pairs) == counts["pairs"] >= counts["fitted"]
    assert len(results.components) == results.pairs["k"].sum()
    assert results.genes["n_hits"].sum() == counts["hits"] > 0
    assert results.samples["n_outliers"].sum() == results.pairs["n_outliers"].sum()
    assert list(results.phenotypes["sample"]) == list(results.samples["sample"])
    assert set(results.associations["pair_id"]) == set(results.hits["pair_id"])
    listed = pd.read_csv(results.folder / "hits.tsv", sep="\t")
    assert sorted(listed["pair_id"]) == sorted(results.hits["pair_id"])


def test_every_stored_value_is_read(results):
    for path in results.folder.glob("*.parquet"):
        stored, read = pd.read_parquet(path), getattr(results, path.stem)
        if len(stored):
            pd.testing.assert_frame_equal(read[stored.columns], stored, check_dtype=False)
        else:
            assert read.empty


def test_the_two_results_of_343d132_fill_every_table():
    filled = {path.name for path in STORED.glob("343d132*/*.parquet") if len(pd.read_parquet(path))}
    assert filled == {path.name for path in STORED.glob("343d132/*.parquet")}


def test_what_the_first_release_lacks_is_there_and_empty():
    results = catcore.open_results(STORED / "0.1.0")
    later = ("interactions", "contexts", "programmes", "replication", "survival")
    assert all(getattr(results, name).empty for name in later)
    assert results.pairs[["ols_se", "context_q", "explained_by", "lead_pair_id"]].isna().all(axis=None)
    with pytest.raises(CatcoreError, match="no explanation"):
        results.plot_explanation(*results.hits.loc[0, ["gene", "cpg"]])


def test_a_gene_and_a_pair_are_drawn(results):
    gene, cpg = results.hits.loc[0, ["gene", "cpg"]]
    assert cpg in set(results.gene(gene)["cpg"])
    assert np.isfinite([bar.get_height() for bar in results.plot_gene(gene).axes[1].patches]).all()
    assert len(results.plot(gene, cpg, color="purity").lines) == 2


def test_contexts_explanations_and_survival_are_drawn():
    results = catcore.open_results(STORED / "343d132")
    for row in results.interactions.groupby("context").head(1).itertuples():
        assert len(results.plot(row.gene, row.cpg, color=row.context).lines) == len(row.levels)
    explained = results.hits.groupby("explained_by").head(1)
    assert set(explained["explained_by"]) == {"cpg", "copy_number"}
    for hit in explained.itertuples():
        assert all(axes.collections for axes in results.plot_explanation(hit.gene, hit.cpg).axes[:2])
    for subject in (["programme_2"], ["subtype"], results.hits.loc[0, ["gene", "cpg"]]):
        assert len(results.plot_survival(*subject).lines) >= 2


def test_the_best_hits_samples_lie_on_its_lines(results):
    best = results.hits.iloc[0]
    samples = results.pair(best["gene"], best["cpg"])
    lines = results.components[results.components["pair_id"] == best["pair_id"]]
    assert samples["outlier"].sum() == best["n_outliers"]
    for line in lines.itertuples():
        members = samples[samples["component"] == line.component]
        expression = members.get("adjusted_expression", members["expression"])
        residuals = expression - line.intercept - line.slope * members["methylation"]
        assert len(members) == line.n
        assert np.median(np.abs(residuals)) < line.sigma
    _, ax = plt.subplots()
    assert len(results.plot(best["gene"], best["cpg"], ax).lines) == best["k"]
    plt.close(ax.figure)


def test_they_serve_as_a_discovery(results, tmp_path):
    """The second cohort is the first again, so its findings replicate."""
    pairs = results.pairs.query("status == 'ok' and (pattern == 'heterogeneous' or context_q <= 0.05)")
    values = [results.pair(pair.gene, pair.cpg).set_index("sample") for pair in pairs.itertuples()]
    config = {key: str(tmp_path / f"{key}.tsv") for key in ("expression", "methylation", "phenotypes")}
    for key, names in (("expression", pairs["gene"]), ("methylation", pairs["cpg"])):
        rows = {name: pair[key] for name, pair in zip(names, values, strict=True)}
        pd.DataFrame(rows).T.rename_axis(names.name).to_csv(config[key], sep="\t")
    results.phenotypes.to_csv(config["phenotypes"], sep="\t", index=False)
    config |= {"discovery": str(results.folder), "outdir": str(tmp_path / "results")}

    rows = catcore.open_results(screen_in_process(resolve(config))).replication
    assert set(rows.loc[rows["context"].isna(), "cpg"]) == set(results.hits["cpg"])
    assert (rows["context"] == "subtype").sum() == (results.interactions["context"] == "subtype").sum()
    assert rows.loc[rows["status"] == "ok", "replicated"].mean() > 0.8
