"""A mistake ends the run with a message that says what to mend. `execute` refuses any traceback."""

import gzip
import os
import re
from pathlib import Path

import pandas as pd
import pytest

from catcore.errors import CatcoreError
from catcore.pipeline.check import check
from catcore.pipeline.run import Run
from tests.pipeline.running import SNAKEMAKE, execute, last_error, screen, small_cohort


@pytest.fixture
def inputs(tmp_path):
    return small_cohort(tmp_path / "cohort")


def rewrite(path, change):
    Path(path).write_bytes(gzip.compress(change(gzip.decompress(Path(path).read_bytes()).decode()).encode()))


def failure(folder, config):
    terminal = screen(folder, config, succeeds=False)
    assert "Error in rule" not in terminal and "launch.py" not in terminal, terminal
    assert len(terminal.rpartition("catcore error")[2].splitlines()) < 20, "the message must come last"
    assert not (folder / "results" / "pairs.parquet").exists()
    return last_error(terminal)


def test_a_missing_file(inputs, tmp_path):
    message = failure(tmp_path, {**inputs, "methylation": "betas.tsv"})
    assert "'methylation' does not exist: betas.tsv" in message


def test_an_unknown_key(tmp_path):
    assert "Did you mean 'model.k_max'?" in failure(tmp_path, {"model": {"kmax": 2}})


def test_no_shared_samples(inputs, tmp_path):
    rewrite(inputs["expression"], lambda text: text.replace("TCGA-ZZ", "TCGA-QQ"))
    message = failure(tmp_path, inputs)
    assert "TCGA-QQ-" in message and "TCGA-ZZ-" in message


def test_a_cell_that_is_no_number(inputs, tmp_path):
    rewrite(inputs["expression"], lambda text: re.sub(r"(SIM05\t)[\d.]+", r"\1high", text))
    message = failure(tmp_path, inputs)
    assert "expression.tsv.gz, line 6" in message and "high" in message
    (log,) = (tmp_path / ".snakemake" / "log").iterdir()
    assert "Error in rule ingest" in log.read_text()


def test_snakemake_itself_refuses_a_key_that_is_given_twice(tmp_path):
    (tmp_path / "my.yaml").write_text("model: {covariates: [age]}\nmodel: {k_max: 2}\n")
    terminal = execute([*SNAKEMAKE, "--cores", "1", "--configfile", "my.yaml"], tmp_path, succeeds=False)
    assert "on line 1 and on line 2" in last_error(terminal)


def test_no_pairs(inputs, tmp_path):
    probes = pd.read_csv(inputs["probes"], sep="\t")
    probes.assign(pos=probes["pos"] + 10**7).to_csv(inputs["probes"], sep="\t", index=False)
    assert "no pairs to screen" in failure(tmp_path, {**inputs, "pairs": {"mode": "window"}})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"methylation": None}, "does not set 'methylation'"),
        ({"pairs": {"mode": "list"}}, "pairs.list is not set"),
        ({"phenotypes": None, "model": {"covariates": ["age"]}}, "'phenotypes' is not set"),
        ({"outdir": "cohort/genes.tsv"}, "which is a file"),
        ({"outdir": "{run}"}, "curly bracket"),
        ({"outdir": "run <v2>"}, "angle brackets"),
        ({"genes": "<v2>/genes.tsv"}, "angle brackets"),
        ({"discovery": "cohort"}, "has no run.json"),
        ({"discovery": ".", "outdir": "."}, "would be lost"),
        ({"samples": {"keep": "TCGA-1"}}, "write a list"),
        ({"outdir": ".", "genes": "genes.parquet"}, "would be lost"),
        ({"outdir": "cohort/..", "pairs": {"mode": "list", "list": "hits.tsv"}}, "would be lost"),
    ],
)
def test_settings_that_cannot_work_together_are_refused_before_any_job(
    inputs, tmp_path, monkeypatch, change, message
):
    monkeypatch.chdir(tmp_path)
    for name in ("genes.parquet", "hits.tsv", "run.json"):
        Path(name).touch()
    for attempt in (Run, lambda config: list(check(config, 1))):
        with pytest.raises(CatcoreError, match=message):
            attempt(inputs | change)


@pytest.mark.parametrize("locked", ["", "results", "results/work", "results/pairs.parquet"])
def test_a_read_only_outdir_is_refused_before_any_work(tmp_path, monkeypatch, locked):
    if locked:
        (tmp_path / "results" / "work").mkdir(parents=True)
        (tmp_path / "results" / "pairs.parquet").touch()
    # Tests may run as root, whom no permission stops.
    monkeypatch.setattr(os, "access", lambda path, mode: path != tmp_path / locked)
    with pytest.raises(CatcoreError, match=f"{tmp_path / locked} is read-only. Choose another outdir"):
        Run({"outdir": str(tmp_path / "results")})
