"""Markers, gene sets, scores and the figure of a context, on the demo, whose truth is known."""

import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import catcore
from catcore.analyses import OUTPUTS
from catcore.api.commands import main
from catcore.data import demo
from catcore.errors import CatcoreError
from catcore.pipeline.config import resolve
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from tests.pipeline.in_process import screen_in_process
from tests.results.small_screen import STORED


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return catcore.open_results(screen_in_process(resolve({"outdir": str(tmp_path_factory.mktemp("demo"))})))


def read(results, name):
    return pd.read_csv(results.folder / "demo" / name, sep="\t", index_col=0)


@pytest.fixture(scope="module")
def sets(results):
    lines = (results.folder / "demo" / demo.OPTIONAL_INPUTS["gene_sets"]).read_text().splitlines()
    return {name: genes for name, _, *genes in (line.split("\t") for line in lines)}


@pytest.fixture(scope="module")
def programme(results, sets):
    """The planted one, by its markers."""
    markers = results.markers[results.markers["gene"].isin(sets["PROGRAMME_UP"])]
    return markers.groupby("context")["r"].mean().idxmax()


@pytest.fixture(scope="module")
def second(results):
    return read(results, demo.SECOND_COHORT["expression"])


def test_markers_are_pearsons_correlations_and_name_the_context(results, sets, programme):
    expression = read(results, demo.INPUTS["expression"])[results.samples["sample"]].T
    basal = pd.Series((results.phenotypes["subtype"] == "basal").to_numpy(float), expression.index)
    for name, values in ((programme, results.programmes.set_index("sample")[programme]), ("subtype", basal)):
        r = results.markers[results.markers["context"] == name].set_index("gene")["r"]
        assert r.to_numpy() == pytest.approx(expression[r.index].corrwith(values).to_numpy(), abs=1e-4)
    labels = results.contexts.set_index("context")["label"]
    _, high, _, low = labels[programme].replace(",", "").split()[:4]
    assert high in sets["PROGRAMME_UP"] and low in sets["PROGRAMME_DOWN"]
    assert labels["subtype"].endswith("(basal)")
    assert labels["age"] == "no marker genes"


def test_the_planted_gene_sets_are_found_and_no_unrelated_one(results, sets, programme):
    found = results.enrichment.query("q <= 0.05 and context == @programme").set_index(["among", "gene_set"])
    assert (
        found["effect"]["markers", "PROGRAMME_UP"] > 0.8 > -0.8 > found["effect"]["markers", "PROGRAMME_DOWN"]
    )
    assert found["effect"]["pairs", "PROGRAMME_TARGETS"] > 2
    assert set(found["top_genes"]["pairs", "PROGRAMME_TARGETS"]) <= set(sets["PROGRAMME_TARGETS"])
    assert list(found.loc["pairs"].index) == ["PROGRAMME_TARGETS"]
    assert not {"HOUSEKEEPING", "BASAL_UP"} & set(found.loc["markers"].index)
    assert results.run["inputs"]["gene_sets"]["rows"] == len(sets)


def test_the_demo_shows_silencing_a_mutation_and_survival(results, programme):
    planted = read(results, demo.TRUE_PAIRS).query("methylated_in == 'MSI-H' and role == 'driver'")
    assert planted["cpg"].isin(results.silencing.query("level == 'MSI-H'")["cpg"]).mean() > 0.8
    assert results.contexts.set_index("context")["n_pairs"]["SIM001 mutated"] > 0
    assert results.survival.set_index("context")["q"][programme] < 0.01


def test_new_patients_are_scored_alone_in_any_units_and_with_genes_missing(results, sets, programme, second):
    scores = results.score(second)[programme]
    truth = second.loc[sets["PROGRAMME_UP"]].mean() - second.loc[sets["PROGRAMME_DOWN"]].mean()
    assert scores.corr(truth) > 0.95
    assert abs(scores.mean()) < 0.2 and 0.8 < scores.std() < 1.1
    assert results.score(second.iloc[:, 3].rename("patient"))[programme].item() == pytest.approx(
        scores.iloc[3]
    )
    assert results.score((7 * 2**second).T)[programme].to_numpy() == pytest.approx(
        scores.to_numpy(), abs=0.01
    )
    for kept in (second.sample(frac=0.8, random_state=0), second[second.mean(axis=1).rank(pct=True) > 0.2]):
        assert (results.score(kept)[programme] - scores).abs().mean() < 0.2


def test_too_few_genes_are_an_error_or_leave_a_sample_unscored(results, programme, second):
    with pytest.raises(CatcoreError, match=r"only \d+ of the signature's \d+ genes"):
        results.score(second[:15])
    gaps = second.iloc[:, :3].copy()
    gaps.iloc[15:, 0], gaps.iloc[:, 1] = np.nan, 0
    with pytest.warns(UserWarning, match="No score for 2 samples"):
        assert results.score(gaps)[programme].isna().tolist() == [True, True, False]
    with pytest.warns(UserWarning, match="unlike the cohort's"):
        results.score(second.sub(second.mean(axis=1), axis=0))


def test_other_gene_ids_are_joined_through_an_annotation(results, second):
    genes = read(results, demo.INPUTS["genes"]).rename_axis("symbol").reset_index()
    genes.insert(0, "gene", [f"ENSG{number:011d}" for number in range(len(genes))])
    renamed = second.iloc[:, :4].rename(genes.set_index("symbol")["gene"])
    with pytest.raises(CatcoreError, match="`genes`"):
        results.score(renamed)
    pd.testing.assert_frame_equal(results.score(renamed, genes=genes), results.score(second.iloc[:, :4]))


def test_a_programme_with_no_signature_says_so(results, second, tmp_path):
    copy = ResultsFolder(shutil.copytree(results.folder, tmp_path / "copy"), OUTPUTS)
    copy.add_columns(files.MARKERS, lambda rows: {"weight": pa.nulls(len(rows), pa.float64())})
    with pytest.raises(CatcoreError, match="expression cannot predict it"):
        catcore.open_results(copy.path).score(second)
    with pytest.raises(CatcoreError, match="earlier release"):
        catcore.open_results(STORED / "343d132").score(second)


def test_the_commands_score_and_draw(results, programme, second, tmp_path):
    expression, folder = results.folder / "demo" / demo.SECOND_COHORT["expression"], str(results.folder)
    assert (
        main(["score", str(expression), "--results", folder, "--output", str(tmp_path / "scores.tsv")]) == 0
    )
    written = pd.read_csv(tmp_path / "scores.tsv", sep="\t", index_col="sample")
    pd.testing.assert_frame_equal(written, results.score(second), atol=1e-4, check_index_type=False)
    assert main(["plot", programme, "--context", "-r", folder, "-o", str(tmp_path / "context.svg")]) == 0
    text = (tmp_path / "context.svg").read_text()
    assert all(part in text for part in ("Marker genes", "PROGRAMME UP", "Who has it", "surest", "Survival"))


def test_a_context_is_drawn_with_the_parts_that_it_has(results):
    titles = [ax.get_title() for ax in results.plot_context("age").axes]
    assert titles == ["Marker genes", "Who has it", "Survival"]
    with pytest.raises(CatcoreError, match="subtype"):
        results.plot_context("subtyp")
    earlier = catcore.open_results(STORED / "343d132")
    assert earlier.markers.empty and earlier.enrichment.empty
    assert any("surest" in ax.get_title() for ax in earlier.plot_context("programme_1").axes)
