"""Results that earlier releases wrote must still open."""

import shutil

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import catcore
from catcore.errors import CatcoreError
from catcore.pipeline.config import resolve
from catcore.views.report import write_report
from tests.results.small_screen import STORED


@pytest.fixture(params=sorted(STORED.iterdir()), ids=lambda folder: folder.name)
def results(request):
    return catcore.open_results(request.param)


def test_the_tables_agree(results):
    counts = results.run["counts"]
    assert len(results.pairs) == counts["pairs"] > counts["fitted"]
    assert len(results.components) == results.pairs["k"].sum()
    assert results.genes["n_hits"].sum() == counts["hits"] > 0
    assert results.samples["n_outliers"].sum() == results.pairs["n_outliers"].sum()
    assert list(results.phenotypes["sample"]) == list(results.samples["sample"])
    assert set(results.associations["pair_id"]) == set(results.hits["pair_id"])
    assert list(pd.read_csv(results.folder / "hits.tsv", sep="\t")["pair_id"]) == list(
        results.hits["pair_id"]
    )


def test_later_tables_and_columns_are_there_and_every_figure_is_drawn(results):
    later = ("interactions", "contexts", "programmes", "replication", "survival")
    if results.folder.name == "0.1.0":
        assert all(getattr(results, name).empty for name in later)
        assert results.pairs[["ols_se", "context_q", "explained_by", "lead_pair_id"]].isna().all(axis=None)
    gene, cpg = results.hits.loc[0, ["gene", "cpg"]]
    assert cpg in set(results.gene(gene)["cpg"])
    assert np.isfinite([bar.get_height() for bar in results.plot_gene(gene).axes[1].patches]).all()
    assert len(results.plot(gene, cpg, color="purity").lines) == 2
    with pytest.raises(CatcoreError, match="no explanation"):
        results.plot_explanation(gene, cpg)


def test_the_best_hits_samples_lie_on_its_lines(results):
    best = results.hits.iloc[0]
    samples = results.pair(best["gene"], best["cpg"])
    lines = results.components[results.components["pair_id"] == best["pair_id"]]
    assert samples["outlier"].sum() == best["n_outliers"]
    for line in lines.itertuples():
        members = samples[samples["component"] == line.component]
        residuals = members["adjusted_expression"] - line.intercept - line.slope * members["methylation"]
        assert len(members) == line.n
        assert np.median(np.abs(residuals)) < line.sigma
    _, ax = plt.subplots()
    assert len(results.plot(best["gene"], best["cpg"], ax).lines) == best["k"]
    plt.close(ax.figure)


def test_a_report_can_be_made_from_them(results, tmp_path):
    copy = shutil.copytree(results.folder, tmp_path / "copy")
    write_report(copy, resolve({}))
    assert results.hits["cpg"][0] in (copy / "report.html").read_text(encoding="utf-8")
