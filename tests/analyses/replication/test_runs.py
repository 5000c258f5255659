"""Two simulated cohorts that differ in units, ids and the spelling of their phenotypes."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import catcore
from catcore.analyses import OUTPUTS
from catcore.analyses.replication.discovery import discovered_pairs
from catcore.analyses.replication.stored import OBJECTIONS, STATUSES, describe, read_comparisons, read_origin
from catcore.data.cohort.reader import Cohort
from catcore.errors import CatcoreError
from catcore.pipeline.run import Run
from catcore.results import format as files
from catcore.results.folder import ResultsFolder
from catcore.results.labels import signed
from tests.pipeline.in_process import screen_in_process

N = 240
HITS = ["SAME", "COMMONER", "REVERSED", "CURVE", "LINE", "NOGENE", "NOCPG", "FLATCPG", "TWICE"]
CONTEXTS = {"TYPE": "subtype", "UNTYPE": "subtype", "NOLEVEL": "subtype", "AGE": "age", "SEX": "sex"}
GENES = [*HITS, *CONTEXTS, "PLAIN"]
CPGS = {gene: f"cg{row:08}" for row, gene in enumerate(GENES)}
IDS = {gene: f"ENSG{row + 1:011}" for row, gene in enumerate(GENES)}


def simulate(seed, second):
    rng = np.random.default_rng(seed)
    x = pd.DataFrame(rng.uniform(0.05, 0.95, (N, len(GENES))), columns=GENES)
    subtype, age, sex = (
        rng.choice(list("ABC" if second else "ABCD"), N),
        rng.normal(size=N),
        rng.random(N) < 0.5,
    )
    slopes = {gene: -4.0 * (rng.random(N) < 0.3) for gene in HITS}
    slopes |= {"TYPE": -3.0 * (subtype == "A"), "UNTYPE": -3.0 * (subtype == "B"), "PLAIN": -2.0}
    slopes |= {"NOLEVEL": -3.0 * (subtype == "D"), "AGE": 0.8 * age, "SEX": 2.0 * sex}
    if second:
        slopes |= {gene: -slopes[gene] for gene in ("REVERSED", "UNTYPE")}
        slopes |= {"COMMONER": -4.0 * (rng.random(N) < 0.7), "CURVE": -6 * x["CURVE"] ** 3, "LINE": -2.0}
    y = pd.DataFrame({gene: 9 + slopes[gene] * x[gene] + rng.normal(0, 0.35, N) for gene in GENES})
    return x, y, pd.DataFrame({"subtype": subtype, "age": 60 + 10 * age, "sex": np.where(sex, "f", "m")})


def write(folder, x, y, phenotypes, prefix):
    folder.mkdir()
    samples = pd.Index([f"{prefix}{row}" for row in range(len(x))], name="sample")
    tables = {"methylation": x.set_axis(samples).T, "expression": y.set_axis(samples).T}
    tables = {name: table.rename_axis("id") for name, table in tables.items()}
    for name, table in (tables | {"phenotypes": phenotypes.set_axis(samples)}).items():
        table.to_csv(folder / f"{name}.tsv", sep="\t")
    config = {name: str(folder / f"{name}.tsv") for name in (*tables, "phenotypes")}
    return config | {"outdir": str(folder / "results")}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder, (x, y, phenotypes) = tmp_path_factory.mktemp("replication") / "first", simulate(0, False)
    names = {gene: f"{IDS[gene]}|{gene}" for gene in GENES if gene != "TWICE"}
    config = write(folder, x.rename(columns=CPGS), y.rename(columns=names), phenotypes, "a")
    (folder / "pairs.tsv").write_text("gene\tcpg\n" + "".join(f"{gene}\t{CPGS[gene]}\n" for gene in GENES))
    return config | {"pairs": {"mode": "list", "list": str(folder / "pairs.tsv")}}


@pytest.fixture(scope="module")
def second(first):
    x, y, phenotypes = simulate(1, True)
    x["FLATCPG"] = 0.5 + x["FLATCPG"] / 1000
    x = 100 * x.drop(columns="NOCPG").rename(columns=lambda gene: f"{CPGS[gene]}_TC21")
    y["ENSG00000000099|TWICE"] = y["PLAIN"] + 1
    names = {gene: f"{IDS[gene]}.7" for gene in GENES} | {"TWICE": f"{IDS['TWICE']}|TWICE"}
    y = 2 ** y.drop(columns="NOGENE").rename(columns=names)
    phenotypes = pd.DataFrame({"Subtype": phenotypes["subtype"].str.lower(), "age": 365 * phenotypes["age"]})
    discovery = screen_in_process(first)
    return write(discovery.parents[1] / "second", x, y, phenotypes, "b") | {"discovery": str(discovery)}


@pytest.fixture(scope="module")
def results(second):
    return catcore.open_results(screen_in_process(second))


def finding(results, gene):
    rows = results.replication
    (row,) = rows.index[(rows["gene"] == gene) & (rows["context"].fillna("") == CONTEXTS.get(gene, ""))]
    return rows.loc[row]


@pytest.mark.parametrize("gene", ["SAME", "COMMONER", "TYPE", "AGE"])
def test_a_true_finding_replicates(results, gene):
    row = finding(results, gene)
    assert row["replicated"] and row["n"] == N and pd.isna(row["objection"])
    assert row["effect"] == pytest.approx(row["discovery_effect"], rel=0.45)
    assert abs(row["effect"] - row["discovery_effect"]) < 4 * np.hypot(
        row["effect_se"], row["discovery_effect_se"]
    )
    assert 0 < row["effect_se"] < row["effect"] / 4


FAILING = dict(REVERSED="opposite_direction", UNTYPE="opposite_direction", CURVE="curved", LINE="one_slope")


@pytest.mark.parametrize(("gene", "objection"), FAILING.items())
def test_another_direction_or_shape_does_not(results, gene, objection):
    row = finding(results, gene)
    assert (row["status"], row["replicated"], row["objection"]) == ("ok", False, objection)
    assert objection in OBJECTIONS and (row["effect"] < 0) == (objection == "opposite_direction")


@pytest.mark.parametrize(
    ("gene", "status"),
    [
        ("NOGENE", "gene_not_found"),
        ("NOCPG", "cpg_not_found"),
        ("FLATCPG", "cpg_constant"),
        ("TWICE", "gene_ambiguous"),
        ("NOLEVEL", "levels_not_found"),
        ("SEX", "phenotype_not_found"),
    ],
)
def test_a_finding_that_cannot_be_tested_says_why(results, gene, status):
    row = finding(results, gene)
    assert row["status"] == status and status in STATUSES
    assert np.isnan([row["p"], row["q"]]).all() and not row["replicated"]


def test_the_findings_and_only_they_are_tested_with_one_false_discovery_rate(results, second):
    discovery, rows = catcore.open_results(second["discovery"]), results.replication
    assert len(rows) == len(discovery.hits) + len(discovery.interactions)
    assert set(results.pairs["cpg"]) == set(CPGS.values()) - {CPGS["PLAIN"]}
    tested = rows[rows["status"] == "ok"]
    steps = tested["p"] * len(tested) / np.arange(1, len(tested) + 1)
    np.testing.assert_allclose(tested["q"], steps[::-1].cummin()[::-1])
    counts = {"findings": len(rows), "tested": len(tested), "replicated": rows["replicated"].sum()}
    assert results.run["counts"]["replication"] == counts


def test_each_row_has_its_own_pair_in_both_cohorts(results, second):
    discovery, folder = catcore.open_results(second["discovery"]), ResultsFolder(results.folder, OUTPUTS)
    rows = results.replication
    comparisons = read_comparisons(folder, rows.index)
    assert list(comparisons) == list(rows.index[rows["status"] == "ok"])
    for row, (found, here) in comparisons.items():
        gene, cpg = rows.loc[row, ["gene", "cpg"]]
        np.testing.assert_array_equal(found.y, discovery.pair(gene, cpg)["expression"])
        np.testing.assert_array_equal(here.x, results.pair(IDS[gene], cpg)["methylation"])
    here = comparisons[finding(results, "TYPE").name].here
    assert [here.groups[group].name.lower() for group in here.group] == list(results.phenotypes["Subtype"])
    assert read_origin(folder)["shared_samples"] == 0


def test_the_words_and_the_numbers_are_those_of_the_plots(results):
    rows = results.replication
    for place, (found, here) in read_comparisons(ResultsFolder(results.folder, OUTPUTS), rows.index).items():
        row, said = rows.loc[place], describe(rows.loc[place])
        assert said.startswith("Replicated") == row["replicated"]
        for drawing, slope in ((found, row["discovery_slope"]), (here, row["slope"])):
            drawn = [group.slope for group in drawing.groups]
            assert len(drawn) == 1 if np.isnan(slope) else slope in drawn and signed(slope) in said
    curve = read_comparisons(ResultsFolder(results.folder, OUTPUTS), [finding(results, "CURVE").name])
    assert len(curve.popitem()[1].here.groups[0].x) > 2
    assert "in A and" in describe(finding(results, "TYPE"))


@pytest.mark.parametrize(
    "name",
    [
        *(files.PAIRS, files.COMPONENTS, files.INTERACTIONS, files.CONTEXTS, files.PHENOTYPES),
        *(files.PROGRAMMES, files.MEMBERSHIPS, files.DATA, files.RUN),
    ],
)
def test_a_discovery_that_lacks_a_file_or_mixes_two_runs_is_refused(results, second, tmp_path, name):
    folder = shutil.copytree(second["discovery"], tmp_path / "copy", ignore=shutil.ignore_patterns("work"))
    config, cohort = second | {"discovery": str(folder)}, Cohort(Run(second).prepare.path)
    whole = Run(config).follow_up.path
    (folder / name).unlink()
    with pytest.raises(CatcoreError, match=f"{name} is missing"):
        discovered_pairs(cohort, str(folder))
    shutil.copy(results.folder / name, folder)
    assert Run(config).follow_up.path != whole
    with pytest.raises(CatcoreError, match=f"mixes the files of different runs.*{name}"):
        discovered_pairs(cohort, str(folder))


def test_narrowed_genes_keep_their_p_and_the_others_their_rows(results, second, tmp_path):
    config = second | {"outdir": str(tmp_path), "pairs": {"genes": [IDS["SAME"]]}}
    narrowed = catcore.open_results(screen_in_process(config))
    assert finding(narrowed, "SAME")["p"] == finding(results, "SAME")["p"]
    assert finding(narrowed, "TYPE")["status"] == "gene_not_chosen"


def test_a_cohort_with_none_of_the_genes_still_says_why(second, tmp_path):
    x, y, phenotypes = simulate(2, True)
    config = write(tmp_path / "other", x.rename(columns=CPGS), y.add_prefix("X"), phenotypes, "c")
    rows = catcore.open_results(screen_in_process(config | {"discovery": second["discovery"]})).replication
    assert set(rows["status"]) == {"gene_not_found"} and not rows["replicated"].any()


def test_a_discovery_that_found_nothing_is_refused(first, second, tmp_path):
    empty = screen_in_process(
        first | {"outdir": str(tmp_path / "a"), "pairs": first["pairs"] | {"genes": ["PLAIN"]}}
    )
    assert catcore.open_results(empty).replication.empty
    with pytest.raises(CatcoreError, match="no hits and no phenotype contexts"):
        screen_in_process(second | {"discovery": str(empty), "outdir": str(tmp_path / "b")})


def test_the_first_release_serves_as_a_discovery_and_its_own_samples_are_noticed(tmp_path, caplog):
    stored = Path(__file__).parents[2] / "results" / "stored" / "0.1.0"
    config = {"discovery": str(stored), "outdir": str(tmp_path / "results")}
    with h5py.File(stored / "data.h5") as file:
        for name, rows in (("expression", "genes"), ("methylation", "cpgs")):
            config[name] = str(tmp_path / f"{name}.tsv")
            table = pd.DataFrame(file[name][:], file[rows].asstr()[:], file["samples"].asstr()[:])
            table.rename_axis("id").to_csv(config[name], sep="\t")
    results = catcore.open_results(screen_in_process(config))
    assert sorted(results.replication["cpg"]) == sorted(catcore.open_results(stored).hits["cpg"])
    assert results.replication["replicated"].all()
    assert read_origin(ResultsFolder(results.folder, OUTPUTS))["shared_samples"] == len(results.samples)
    assert "this is no replication" in caplog.text
