"""Whole runs, by the commands of the README."""

import json
import shutil

import pandas as pd
import pytest

from catcore.data.demo import INPUTS, TRUE_PAIRS
from catcore.data.inputs.hub import cohort_urls
from tests.pipeline.in_process import screen_in_process
from tests.pipeline.running import (
    CATCORE,
    SNAKEMAKE,
    assert_files_agree,
    assert_same_results,
    execute,
    screen,
    serving,
    small_cohort,
)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder / "results", execute([*SNAKEMAKE, "--cores", "32"], folder)


def test_the_demo_says_that_it_is_simulated_and_where_the_results_are(demo):
    outdir, terminal = demo
    closing = terminal.partition("catcore finished.")[2]
    record = json.loads((outdir / "run.json").read_text())
    assert "SIMULATED" in closing and "results/report.html" in closing and record["simulated"]
    assert f"{record['counts']['hits']} heterogeneous" in closing
    assert f"{record['counts']['unexplained']} unexplained;" in closing
    assert f"{record['counts']['with_context']:,} pairs in" in closing
    assert all(len(found["sha256"]) == 64 for found in record["inputs"].values())
    assert_files_agree(outdir)


def test_the_demo_finds_what_was_planted(demo):
    outdir, _ = demo
    truth = pd.read_csv(outdir / "demo" / TRUE_PAIRS, sep="\t")
    pairs = pd.read_parquet(outdir / "pairs.parquet").merge(truth, on=["gene", "cpg"], suffixes=("", "_true"))
    hit, planted = pairs["pattern"] == "heterogeneous", pairs["pattern_true"] == "heterogeneous"
    assert len(pairs) == len(truth)
    assert hit[planted & (pairs["role"] == "driver")].mean() >= 0.8
    assert (planted | (pairs["pattern_true"] == "programme"))[hit].mean() >= 0.85
    associations = pd.read_parquet(outdir / "associations.parquet").merge(pairs, on="pair_id")
    assert (
        associations.loc[associations["phenotype"] == associations["subgroup_follows"], "q"].median() < 1e-3
    )


def test_snakemakes_own_report_holds_the_results(demo):
    folder = demo[0].parent
    execute([*SNAKEMAKE, "--report", "workflow.html"], folder)
    page = (folder / "workflow.html").read_text()
    assert "hits.tsv" in page and "report.html" in page


def test_lihc_gives_the_same_615_rows_for_any_shards_and_cores(reference_data, tmp_path):
    inputs = {key: str(reference_data / "cohorts" / "lihc" / name) for key, name in INPUTS.items()}
    config = {**inputs, "phenotypes": None, "pairs": {"mode": "window", "window": 100_000}}
    screen(tmp_path, {**config, "shards": {"pairs": 233}})
    outdir = tmp_path / "results"
    assert len(pd.read_parquet(outdir / "pairs.parquet")) == 615
    assert len(pd.read_parquet(outdir / "samples.parquet")) == 373
    assert_files_agree(outdir)
    assert_same_results(outdir, screen_in_process({**config, "outdir": tmp_path / "one shard"}))


def test_a_cohort_by_name_and_an_input_by_url_are_downloaded_once(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    inputs, hub = small_cohort(tmp_path / "cohort"), tmp_path / "hub"
    hub.mkdir()
    with serving(hub) as (base, sent):
        for key, url in cohort_urls("TCGA-TEST", base).items():
            shutil.copy(inputs[key], hub / ("my genes" if key == "genes" else url.removeprefix(base)))
        survival = pd.read_csv(inputs["phenotypes"], sep="\t").iloc[:, :1]
        survival = survival.assign(**{"PFI.time": 100 + survival.index * 7, "PFI": survival.index % 2})
        survival.to_csv(hub / "TCGA-TEST.survival.tsv.gz", sep="\t", index=False)
        settings = ["--config", "cohort=TCGA-TEST", f"genes={base}my%20genes?v=1&x=$(id)"]
        settings += [f"download.base_url={base}", f"download.cache={tmp_path / 'cache'}"]
        assert "The hub has no copy number" in execute([*CATCORE, "check", *settings], tmp_path)
        run = [*CATCORE, "run", "--cores", "2", *settings]
        assert "The hub has no copy number" in execute(run, tmp_path).partition("catcore finished")[2]
        assert len(set(sent)) == len(sent) == 6
        local = screen_in_process({**inputs, "outdir": tmp_path / "local"})
        assert_same_results(tmp_path / "results", local, tables=("pairs", "components"))
        assert "PFI" in set(pd.read_parquet(tmp_path / "results" / "endpoints.parquet")["endpoint"])

        assert "Nothing to be done" in execute(run, tmp_path)
        next((tmp_path / "cache").glob("*/TCGA-TEST.survival.tsv.gz")).unlink()
        survival.columns = [name.replace("PFI", "DSS") for name in survival]
        survival.to_csv(hub / "TCGA-TEST.survival.tsv.gz", sep="\t", index=False)
        execute(run, tmp_path)
    assert sent[6:] == ["TCGA-TEST.survival.tsv.gz"]
    assert "DSS" in set(pd.read_parquet(tmp_path / "results" / "endpoints.parquet")["endpoint"])
