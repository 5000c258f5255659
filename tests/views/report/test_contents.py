"""What the page holds, read without a browser."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from catcore.analyses.hits import report as hits_report
from catcore.analyses.samples.run import MIN_FOLD
from catcore.views.report import contents
from catcore.views.report.contents import DATA_BUDGET
from catcore.views.report.encoding import to_json
from catcore.views.report.page import as_yaml, listed
from tests.results.made_up import make_up
from tests.views.report.findings import read_page, rows_of, with_findings, write


def report_of(run, folder):
    return read_page(run.write(folder, report=True))


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    run = make_up()
    return run, *report_of(run, tmp_path_factory.mktemp("contents"))


def test_the_same_results_give_the_same_page(report, tmp_path):
    assert report_of(make_up(), tmp_path)[0] == report[1]


def test_the_qq_plot_counts_every_tested_pair(report):
    run, _, data = report
    qq = data["hits"]["overview"]["qq"]
    heights = np.repeat(qq["heights"], np.diff(qq["ranks"], prepend=0))
    np.testing.assert_allclose(heights, -np.log10(np.sort(run.pairs["het_p"].dropna())), atol=0.011)


def test_the_manhattan_plot_has_chromosomes_in_order_and_hits_in_place(report):
    run, _, data = report
    overview = data["hits"]["overview"]
    assert [chrom["name"] for chrom in overview["chroms"]] == [f"chr{i}" for i in range(1, 21)]
    best = run.pairs.loc[run.pairs["het_p"].idxmin()]
    chrom = next(chrom for chrom in overview["chroms"] if chrom["name"] == best["chrom"])
    column = overview["grid"][-1].index("3")
    assert chrom["left"] - 0.001 <= column / overview["columns"] <= chrom["left"] + chrom["width"] + 0.001


@pytest.mark.parametrize("most_samples", [2000, 45])
def test_the_heat_map_gathers_recurring_patients_whatever_their_component_number(
    tmp_path, monkeypatch, most_samples
):
    monkeypatch.setattr(hits_report, "MAX_SAMPLES", most_samples)
    run = make_up()
    run.membership[:20] = np.where(run.membership[:20] < 0, -1, 1 - run.membership[:20])
    drawn = report_of(run, tmp_path)[1]["hits"]["heatmap"]
    subtypes = "".join(run.phenotypes["subtype"][drawn["samples"]])
    assert len(subtypes) == min(90, most_samples)
    assert re.fullmatch("A+B+|B+A+", subtypes)
    pair_ids = [pair["pair_id"] for pair in drawn["pairs"]]
    for pair_id, cells in zip(pair_ids, drawn["cells"], strict=True):
        apart = {cell for cell, subtype in zip(cells, subtypes, strict=True) if subtype == "B"} - {" "}
        assert apart == {"L" if pair_id < 20 else "H"}
    assert sorted(pair_id // 4 for pair_id in pair_ids) == list(range(12))


def test_a_crowded_page_keeps_to_its_budget_and_starves_no_section(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "DATA_BUDGET", 700_000)
    run = with_findings(n_genes=60, cpgs_a_gene=21, hit_genes=50)
    run.settings = {"report": {"genes": ["GENE55"]}}
    html, data = read_page(write(run, tmp_path, discovery=True))
    assert 680_000 < len(to_json(data)) <= 700_000
    assert len(html) - len(to_json(data)) < (10_000_000 - DATA_BUDGET) / 4
    pairs = rows_of(data["pairs"]).set_index("pair_id")
    plotted = pairs.loc[[plot["pair_id"] for plot in data["plots"]]]
    assert len(plotted) < len(pairs) < 1000
    assert plotted["gene"].nunique() == 51 and (plotted["gene"] == "GENE55").sum() == 20
    assert {pair for context in data["contexts"]["contexts"] for pair in context["top_pairs"]} <= set(
        plotted.index
    )
    assert (
        data["replication"]["comparisons"]
        and data["survival"]["curves"]
        and data["contexts"]["programme_maps"]
    )
    assert f"lists the best {len(data['hits']['hits']['rows'])} of 1,000 hits" in html


def test_long_lists_in_the_settings_and_phenotypes_are_cut_short():
    assert listed([f"column {i}" for i in range(5000)]).endswith("column 99 and 4,900 more")
    assert len(as_yaml({"pairs": {"genes": [f"GENE{i}" for i in range(50_000)]}})) < 2000


def test_the_programmes_heat_map_shows_the_effect_turn_along_the_score(tmp_path):
    run = with_findings()
    (drawn,) = read_page(write(run, tmp_path))[1]["contexts"]["programme_maps"]
    assert "".join(run.phenotypes["subtype"][drawn["samples"]]) == "A" * 60 + "B" * 30
    digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
    for pair, cells in zip(drawn["pairs"], drawn["layers"]["correlation"]["cells"], strict=True):
        for column, patients in ((0, slice(20)), (-1, slice(-20, None))):
            x, y = (
                pd.Series(v[pair["pair_id"], drawn["samples"][patients]])
                for v in (run.methylation, run.expression)
            )
            assert digits.index(cells[column]) / 31 - 1 == pytest.approx(x.corr(y), abs=0.02)


def test_when_every_hit_is_explained_the_headline_claims_nothing(tmp_path):
    run = with_findings(hit_genes=3)
    run.pairs["context"], run.pairs["context_q"] = pd.array([None] * 160, "string"), 0.9
    text = " ".join(read_page(write(run, tmp_path))[0].split())
    assert "Every hit has an alternative explanation" in text and "No pair has a context" in text


def test_each_other_pattern_is_shown_by_its_clearest_pair(tmp_path):
    run = make_up()
    run.pairs.loc[[60, 80, 120], ["pattern", "het_p"]] = [["curved", 0.1], ["curved", 1e-9], ["curved", 0.2]]
    run.pairs.loc[[61, 121], ["pattern", "separation"]] = [["shifted", 0.2], ["shifted", 0.9]]
    examples = report_of(run, tmp_path)[1]["hits"]["examples"]
    assert examples == {"curved": 80, "shifted": 121}


def test_the_methods_follow_the_settings(tmp_path):
    run = make_up()
    run.settings = {"fdr": 0.1, "pairs": {"mode": "window", "window": 5000}, "model": {"covariates": ["age"]}}
    text = " ".join(report_of(run, tmp_path)[0].split())
    for words in ("within 5,000 bp", "adjusted for age", "false discovery rate of 10%", "arXiv:2005.11599"):
        assert words in text
    assert MIN_FOLD == 2 and "at least twice the median" in text


def test_the_report_loads_nothing_heavy():
    code = (
        "import sys, catcore.views.report; print(sorted({'scipy', 'numba', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
