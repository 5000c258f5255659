"""What the page holds, read without a browser."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from catcore.analyses import OUTPUTS
from catcore.analyses.contexts.report import programme_maps
from catcore.analyses.hits import report as hits_report
from catcore.analyses.samples.run import MIN_FOLD
from catcore.data.demo.cohort import Biology, Size
from catcore.pipeline.steps import write_page
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.views.report import contents
from catcore.views.report.encoding import to_json
from catcore.views.report.page import as_yaml, cohort_name, listed
from tests.results.made_up import make_up
from tests.views.report.screens import read_page, rows_of, screen, simulate


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contents")
    config = simulate(folder / "inputs", Size(30, 300, 120), Biology({"heterogeneous": 0.7, "linear": 0.3}))
    settings = {"fdr": 0.1, "pairs": {"mode": "window", "window": 5000}, "model": {"covariates": ["age"]}}
    return screen(config | settings, folder / "results")


def page_again(results, tmp_path, **settings):
    folder = ResultsFolder(shutil.copytree(results.folder, tmp_path / "copy"), OUTPUTS)
    write_page(folder, {"report": folder.run["config"]["report"] | settings})
    return read_page(folder.path)


def stored(run, tmp_path):
    return ResultsFolder(run.write(tmp_path), OUTPUTS)


def test_the_same_results_give_the_same_page(results, tmp_path):
    assert page_again(results, tmp_path)[0] == read_page(results.folder)[0]


def test_a_crowded_page_keeps_to_its_budget_and_starves_no_section(results, tmp_path, monkeypatch):
    margin, budget = 10_000_000 - contents.DATA_BUDGET, 70_000
    monkeypatch.setattr(contents, "DATA_BUDGET", budget)
    asked = results.genes.query("n_fitted > 0").iloc[-1]
    html, data = page_again(results, tmp_path, genes=[asked["gene"]], max_hits=6)
    assert 0.9 * budget < len(to_json(data)) <= budget and len(html) - len(to_json(data)) < margin / 4
    pairs = rows_of(data["pairs"]).set_index("pair_id")
    plotted = pairs.loc[[plot["pair_id"] for plot in data["plots"]]]
    assert len(plotted) < len(pairs) < len(results.pairs)
    assert {asked["gene"], results.findings["gene"][0]} <= set(plotted["gene"])
    assert f"These are the first 6; findings.tsv has all {len(results.findings)}" in html


def test_the_methods_follow_the_settings(results):
    text = " ".join(read_page(results.folder)[0].split())
    for words in ("within 5,000 bp", "adjusted for age", "false discovery rate of 10%", "arXiv:2005.11599"):
        assert words in text
    assert MIN_FOLD == 2 and "at least twice the median" in text


@pytest.mark.parametrize(
    ("cohort", "path", "name"),
    [
        ("TCGA-BRCA", "cache/x.tsv", "TCGA-BRCA"),
        (None, "/data/brca/expression.tsv.gz", "brca"),
        (None, "/data/GSE1_counts.txt", "data / GSE1_counts"),
        (None, "expression.tsv", "expression"),
    ],
)
def test_a_cohort_is_named_by_the_hub_or_by_its_files(cohort, path, name):
    run = {
        "simulated": False,
        "config": {"cohort": cohort},
        "cohort": {"inputs": {"expression": {"path": path}}},
    }
    assert cohort_name(run) == name


def test_the_qq_and_manhattan_plots_hold_every_tested_pair_in_its_place(tmp_path):
    run = make_up()
    overview = hits_report.overview(stored(run, tmp_path))
    heights = np.repeat(overview["qq"]["heights"], np.diff(overview["qq"]["ranks"], prepend=0))
    np.testing.assert_allclose(heights, -np.log10(np.sort(run.pairs["het_p"].dropna())), atol=0.011)
    middles = {f"chr{name}": middle for middle, name in overview["chroms"]}
    assert list(middles) == [f"chr{i}" for i in range(1, 21)]
    column = overview["grid"][-1].index("3") / overview["columns"]
    assert column == pytest.approx(middles[run.pairs["chrom"][run.pairs["het_p"].idxmin()]], abs=0.03)


@pytest.mark.parametrize("max_samples", [2000, 45])
def test_the_heat_map_gathers_recurring_patients_whatever_their_component_number(
    tmp_path, monkeypatch, max_samples
):
    monkeypatch.setattr(hits_report, "MAX_SAMPLES", max_samples)
    run = make_up()
    run.membership[:20] = np.where(run.membership[:20] < 0, -1, 1 - run.membership[:20])
    drawn = hits_report.heat_map(stored(run, tmp_path), 60)
    subtypes = "".join(run.phenotypes["subtype"][drawn["samples"]])
    assert len(subtypes) == min(90, max_samples)
    assert re.fullmatch("A+B+|B+A+", subtypes)
    pair_ids = [pair["pair_id"] for pair in drawn["pairs"]]
    for pair_id, cells in zip(pair_ids, drawn["cells"], strict=True):
        apart = {cell for cell, subtype in zip(cells, subtypes, strict=True) if subtype == "B"} - {" "}
        assert apart == {"L" if pair_id < 20 else "H"}
    assert sorted(pair_id // 4 for pair_id in pair_ids) == list(range(12))


def test_the_programmes_heat_map_shows_the_effect_turn_along_the_score(tmp_path):
    run = make_up()
    folder = stored(run, tmp_path)
    score = (run.phenotypes["subtype"] == "B") + np.arange(90) / 1000
    folder.write(files.PROGRAMMES, [run.samples[["sample"]].assign(programme_1=score)])
    (drawn,) = programme_maps(
        folder, [{"context": "programme_1", "kind": "programme", "top_pairs": [1, 5, 9]}]
    )
    assert "".join(run.phenotypes["subtype"][drawn["samples"]]) == "A" * 60 + "B" * 30
    digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
    for cells in drawn["cells"]:
        shades = [digits.index(cell) for cell in cells]
        assert max(shades[:50]) < 31 < min(shades[70:]) and max(shades) < 63


def test_each_other_pattern_is_shown_by_its_clearest_pair(tmp_path):
    run = make_up()
    run.pairs.loc[[60, 80, 120], ["pattern", "het_p"]] = [["curved", 0.1], ["curved", 1e-9], ["curved", 0.2]]
    run.pairs.loc[[61, 121], ["pattern", "separation"]] = [["shifted", 0.2], ["shifted", 0.9]]
    assert hits_report.pattern_examples(stored(run, tmp_path)) == {"curved": 80, "shifted": 121}


def test_long_lists_in_the_settings_and_phenotypes_are_cut_short():
    assert listed([f"column {i}" for i in range(5000)]).endswith("column 99 and 4,900 more")
    assert len(as_yaml({"pairs": {"genes": [f"GENE{i}" for i in range(50_000)]}})) < 2000


def test_the_shell_loads_nothing_heavy():
    code = (
        "import sys, catcore.views.report; print(sorted({'scipy', 'numba', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
