import json
import resource
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import catcore
from catcore.data.plan.shards import shard_path
from catcore.errors import CatcoreError
from catcore.pipeline.scheduling import launcher
from tests.pipeline.in_process import fit_shards, merge, screen_in_process
from tests.pipeline.running import assert_files_agree, assert_same_results, small_cohort


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return small_cohort(tmp_path_factory.mktemp("cohort"))


@pytest.fixture
def fitted(inputs, tmp_path):
    return fit_shards({**inputs, "outdir": tmp_path, "shards": {"pairs": 30}})


def test_results_do_not_depend_on_shards_blocks_or_row_groups(inputs, tmp_path, monkeypatch):
    config = {
        **inputs,
        "pairs": {"mode": "window", "window": 20_000},
        "model": {"covariates": ["age", "batch"]},
    }
    whole = screen_in_process({**config, "outdir": tmp_path / "whole"})
    assert_files_agree(whole)
    monkeypatch.setattr("catcore.data.plan.reader._MAX_BLOCK_PAIRS", 4)
    monkeypatch.setattr("catcore.data.plan.reader._BLOCKS_PER_BATCH", 2)
    monkeypatch.setattr("catcore.results.folder._GROUP_ROWS", 3)
    monkeypatch.setattr("catcore.results.folder._MAX_LISTED_IDS", 0)
    monkeypatch.setattr("catcore.analyses.findings.loci._LEADS_AT_ONCE", 2)
    for size in (1, 11):
        sharded = screen_in_process({**config, "outdir": tmp_path / f"{size}", "shards": {"pairs": size}})
        assert_same_results(whole, sharded, tables=("pairs", "components", "findings"))
    with h5py.File(whole / "memberships.h5") as file:
        assert file["adjusted_expression"].shape == file["membership"].shape


def test_a_pair_gives_the_same_fit_in_any_mode_and_every_listed_pair_has_a_row(inputs, tmp_path):
    annotated = pd.read_parquet(screen_in_process({**inputs, "outdir": tmp_path / "a"}) / "pairs.parquet")
    chosen = annotated[annotated["status"] == "ok"].iloc[[20, 3]]
    unknown = pd.DataFrame(
        {"gene": ["NOSUCHGÈNE", chosen["gene"].iloc[0]], "cpg": [chosen["cpg"].iloc[0], "cg0"]}
    )
    pd.concat([chosen[["gene", "cpg"]], unknown]).to_csv(tmp_path / "list.tsv", sep="\t", index=False)
    matrices = {key: inputs[key] for key in ("expression", "methylation")}
    outdir = screen_in_process(
        {**matrices, "outdir": tmp_path / "b", "pairs": {"mode": "list", "list": tmp_path / "list.tsv"}}
    )
    listed = pd.read_parquet(outdir / "pairs.parquet")
    assert listed["status"].tolist() == ["ok", "ok", "gene_not_found", "cpg_not_found"]
    assert listed["gene"][2] == "NOSUCHGÈNE"
    for column in ("gene", "cpg", "bic_2", "het_p"):
        assert listed[column][:2].tolist() == chosen[column].tolist()
    assert list(listed.columns) == list(annotated.columns)


def test_rows_carry_their_own_place_and_values(inputs, fitted):
    merge(fitted)
    results = catcore.open_results(fitted.outdir)
    genes, probes = (pd.read_csv(inputs[key], sep="\t", index_col=0) for key in ("genes", "probes"))
    for pair in results.pairs[results.pairs["status"] == "ok"].iloc[::5].itertuples():
        gene, pos = genes.loc[pair.gene], probes.loc[pair.cpg, "pos"]
        assert (pair.pos, pair.distance) == (
            pos,
            pos - gene["start"] if gene["strand"] == "+" else gene["end"] - pos,
        )
        values = results.pair(pair.gene, pair.cpg).dropna(subset=["methylation", "expression"])
        assert np.polyfit(values["methylation"], values["expression"], 1)[0] == pytest.approx(
            pair.ols_slope, abs=1e-3
        )


def test_a_run_in_which_no_pair_is_fitted_has_every_column(inputs, fitted, tmp_path):
    full = screen_in_process(fitted.config)
    empty = screen_in_process({**inputs, "outdir": tmp_path / "empty", "filters": {"min_methylation_sd": 1}})
    assert json.loads((empty / "run.json").read_text())["counts"]["fitted"] == 0
    for name in ("pairs.parquet", "components.parquet", "interactions.parquet", "contexts.parquet"):
        assert pq.read_schema(empty / name) == pq.read_schema(full / name)


def truncate(path):
    path.write_bytes(path.read_bytes()[:-200])


def zero_the_middle(path):
    data = path.read_bytes()
    path.write_bytes(data[:3000] + bytes(500) + data[3500:])


def misname_an_entry(path):
    before, _, after = path.read_bytes().rpartition(b"/components")
    path.write_bytes(before + b"/compXnents" + after)


def swap_in_a_neighbour(path):
    path.write_bytes(path.with_name("0.zip").read_bytes())


@pytest.mark.parametrize(
    "damage",
    [
        truncate,
        zero_the_middle,
        misname_an_entry,
        swap_in_a_neighbour,
        Path.unlink,
        lambda p: p.write_bytes(b""),
    ],
)
def test_a_faulty_shard_is_never_merged(fitted, damage):
    shard = shard_path(Path(fitted.fit.path), 1)
    damage(shard)
    with pytest.raises(CatcoreError, match=r"(?s)1\.zip is.*Nothing was merged"):
        merge(fitted)
    assert not any(Path(path).exists() for path in fitted.results)
    assert not shard.exists() and shard.with_name("0.zip").exists()


def test_a_shard_of_an_earlier_plan_is_never_merged(fitted):
    shard = shard_path(Path(fitted.fit.path), 1)
    earlier = shard.read_bytes()
    fit_shards(fitted.config)
    shard.write_bytes(earlier)
    with pytest.raises(CatcoreError, match="left over from another plan"):
        merge(fitted)


@pytest.mark.parametrize("full_at", ["pairs.parquet", "memberships.h5", "data.h5"])
def test_a_full_disk_leaves_no_merged_file(inputs, fitted, full_at, tmp_path):
    merge(fitted)
    room = Path(fitted.merge_fits.path, full_at).stat().st_size - 100
    before = {key: Path(path).read_bytes() for key, path in inputs.items()}
    shutil.rmtree(fitted.merge_fits.path, ignore_errors=True)
    options = {
        "log": tmp_path / "merge.log",
        "cohort": fitted.prepare.path,
        "plan": fitted.plan.path,
        "fitted": f"{fitted.fit.path}/0.zip",
        "out": fitted.merge_fits.path,
    }
    command = [*launcher(False), "merge_fits", *(f"--{key}={value}" for key, value in options.items())]
    done = subprocess.run(
        command,
        input=fitted.merge_fits.json,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert done.returncode == 1 and "no room to write" in done.stderr and "Traceback" not in done.stderr
    assert not Path(fitted.merge_fits.path).exists()
    assert before == {key: Path(path).read_bytes() for key, path in inputs.items()}
    merge(fitted)
    assert Path(fitted.result(full_at)).stat().st_size > room
