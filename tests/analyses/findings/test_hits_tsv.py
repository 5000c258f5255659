import csv

import numpy as np
import pandas as pd
import pytest

from catcore.analyses.findings.spreadsheet import as_text
from tests.results.made_up import SLOPES, make_up


def test_hits_come_best_first_with_their_lines_and_phenotype(tmp_path, monkeypatch):
    monkeypatch.setattr("catcore.analyses.findings.hits_tsv._HITS_PER_PASS", 15)
    monkeypatch.setattr("catcore.analyses.findings.spreadsheet._ROWS_AT_ONCE", 4)
    run = make_up()
    run.pairs.loc[0, "pos"] = None
    hits = pd.read_csv(run.write(tmp_path) / "hits.tsv", sep="\t")
    expected = run.pairs.query("pattern == 'heterogeneous'").sort_values("het_p")
    assert list(hits["pair_id"]) == list(expected["pair_id"])
    assert list(hits["cpg"]) == list(expected["cpg"])
    np.testing.assert_array_equal(hits["pos"], expected["pos"].astype(float))
    np.testing.assert_allclose(hits["het_p"], expected["het_p"], rtol=1e-5)
    assert (hits[["slope_0", "slope_1"]] == SLOPES).all(axis=None)
    assert hits["slope_2"].isna().all()
    assert list(hits["n_0"] + hits["n_1"]) == list(hits["n"])
    assert set(hits["top_phenotype"]) == {"subtype"}


@pytest.mark.parametrize(
    "name", ["=1+1", "+A1", "-2", "@SUM(A1)", " =1", "SEPT2", "March1", "2-Sep", "1/2", "2310009E13", "007"]
)
def test_what_a_spreadsheet_would_rewrite_is_marked_as_text(name):
    assert as_text(name) == "'" + name


@pytest.mark.parametrize("name", ["TP53", "HLA-A", "SEPTIN2", "MARCHF1", "7157", "ch.1.123R", "NA"])
def test_ordinary_names_are_untouched(name):
    assert as_text(name) == name


@pytest.mark.parametrize("name", ['a"b', "a\t=1", "a\n=1", "a,=1", "a;=1", "Müller β"])
def test_no_name_breaks_out_of_its_cell(tmp_path, name):
    run = make_up(hit_genes=1)
    run.pairs["gene"] = run.pairs["gene"].replace("GENE0", name)
    run.phenotypes = run.phenotypes.rename(columns={"subtype": "=" + name})
    path = run.write(tmp_path) / "hits.tsv"
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert [(row["gene"], row["top_phenotype"]) for row in rows] == [(name, "'=" + name)] * 3
    assert path.read_bytes().startswith(b"\xef\xbb\xbf") != name.isascii()
