"""A genome-wide state moves every gene and CpG here, and half of the genes also follow their own CpG."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import catcore
from benchmarks.cohorts import Data, write
from benchmarks.control.decoys import findings
from catcore.analyses.control.run import clopper_pearson
from catcore.analyses.decoys import run as decoys
from catcore.analyses.job import Job
from catcore.pipeline import steps
from catcore.pipeline.check import read_inputs
from catcore.pipeline.config import resolve
from catcore.pipeline.run import Run
from catcore.pipeline.summary import closing_summary
from tests.pipeline.in_process import screen_in_process

GENES, N = 200, 150
ROWS = np.arange(GENES)
OWN, BIMODAL = ROWS % 2 == 0, ROWS % 4 == 1
FANS = ROWS % 8 == 0  # steeper in basal tumours. Copies of their CpGs lie far away, so their decoys are too.


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    state, basal = rng.normal(size=N), np.arange(N) < 50
    x = 1 / (1 + np.exp(-np.where(BIMODAL, 4, 1)[:, None] * (state + rng.normal(size=(GENES, N)))))
    x[FANS] = rng.random((FANS.sum(), N))
    slopes = -4 * OWN[:, None] - 8 * FANS[:, None] * basal
    y = 25 - state + slopes * (x - 0.5) + rng.normal(0, 0.5, x.shape)
    x = np.vstack([x, x[FANS].repeat(decoys.N_NEAREST, axis=0)])
    rows = np.arange(len(x))
    chrom, start = np.where(rows < GENES, 1 + rows % 19, 20), 1_000_000 * (1 + rows)
    cpgs = pd.DataFrame({"probe": [f"cg{row:08d}" for row in rows], "chrom": chrom, "pos": start})
    genes = pd.DataFrame(
        {"gene": [f"G{row}" for row in ROWS], "chrom": chrom[:GENES], "start": start[:GENES]}
    )
    samples = pd.Index([f"S{i}" for i in range(N)], name="sample")
    phenotypes = pd.DataFrame(
        {"subtype": np.where(basal, "basal", "other"), "age": rng.normal(60, 9, N)}, samples
    )
    return Data(y, x, genes.assign(end=genes["start"] + 99, strand="+"), cpgs, phenotypes, ROWS, ROWS)


def screen(data, folder, **settings):
    """The results, and the decoys as they were fitted."""
    given = {
        "outdir": str(folder / "results"),
        "contexts": {"programmes": 0},
        "model": {"covariates": ["age"]},
    }
    config = resolve(write(data, folder) | given | settings)
    results = catcore.open_results(screen_in_process(config))
    tables = Job({}, Run(config).job_paths()).fitted.tables("decoys")
    columns = ["gene_row", "cpg_row", "hit_p", "ols_p"]
    return results, pd.DataFrame(
        [row for table in tables for row in table[columns].tolist()], columns=columns
    )


@pytest.fixture(scope="module")
def screened(data, tmp_path_factory):
    return screen(data, tmp_path_factory.mktemp("control"))


def test_the_adjusted_line_keeps_the_cpgs_own_effect_alone(screened):
    pairs = screened[0].pairs
    assert (pairs.loc[~OWN, "ols_q"] <= 0.05).all()
    assert (pairs.loc[~OWN, "adjusted_q"] <= 0.05).mean() < 0.1
    assert pairs.loc[OWN & ~FANS, "adjusted_slope"].mean() == pytest.approx(-4, abs=0.2)
    assert {"factor_1", "methylation_factor_1"} < set(screened[0].factors)


def test_the_control_tells_the_states_findings_from_the_cpgs_own(screened):
    results, fitted = screened
    control, record = results.run["control"], results.run["decoys"]
    assert record["n"] == len(fitted) > 70 and record["own"] == findings(results).sum().to_dict()
    assert control["ols"] > 0.8
    for kind in ("adjusted", "contexts"):
        assert record["found"][kind] == pytest.approx(FANS[fitted["gene_row"]].sum(), abs=4)
    assert control["ols"] == pytest.approx(
        record["found"]["ols"] / len(fitted) / (record["own"]["ols"] / GENES)
    )
    low, high = record["intervals"]["adjusted"]
    assert low <= control["adjusted"] < high
    assert f"({low:.0%} to {high:.0%}) as many adjusted lines" in closing_summary(results.folder)


def test_a_decoy_has_a_like_cpg_of_another_chromosome(data, screened):
    genes, cpgs = screened[1][["gene_row", "cpg_row"]].to_numpy().T
    assert (data.genes["chrom"].to_numpy()[genes] != data.cpgs["chrom"].to_numpy()[cpgs]).all()
    assert (BIMODAL[genes] == np.isin(cpgs, ROWS[BIMODAL])).all()


def test_a_decoy_is_judged_as_it_would_be_in_the_list(data, screened, tmp_path):
    results, fitted = screened
    rows = {"gene_rows": np.append(ROWS, fitted["gene_row"]), "cpg_rows": np.append(ROWS, fitted["cpg_row"])}
    listed = screen(replace(data, **rows), tmp_path)[0]
    are_decoys = (
        listed.pairs["gene"].str[1:].astype(int) != listed.pairs["cpg"].str[2:].astype(int)
    ).to_numpy()
    for column in ("hit_p", "ols_p"):
        assert listed.pairs.loc[are_decoys, column].tolist() == fitted[column].tolist()
    # The longer list has slightly other thresholds.
    counts, found = findings(listed)[are_decoys].sum().to_dict(), results.run["decoys"]["found"]
    assert found == pytest.approx(counts, abs=2)
    assert min(found["hits"], found["contexts"]) > 2


def test_decoys_change_no_table(data, screened, tmp_path, monkeypatch):
    monkeypatch.setattr(decoys, "MAX_SHARE", 0)
    without, fitted = screen(data, tmp_path)
    assert fitted.empty and set(without.run["control"].values()) == {None}
    assert "the data give 0" in closing_summary(without.folder)
    for path in screened[0].folder.glob("*.parquet"):
        pd.testing.assert_frame_equal(pd.read_parquet(path), pd.read_parquet(without.folder / path.name))


def test_the_same_decoys_are_drawn_in_any_order_and_sharding(data, screened, tmp_path):
    last = len(data.cpgs) - 1
    turned = replace(data, methylation=data.methylation[::-1], cpgs=data.cpgs[::-1], cpg_rows=last - ROWS)
    results, fitted = screen(turned, tmp_path, shards={"pairs": 70})
    assert (last - fitted["cpg_row"]).tolist() == screened[1]["cpg_row"].tolist()
    assert results.run["decoys"] == screened[0].run["decoys"]
    assert results.pairs["adjusted_p"].equals(screened[0].pairs["adjusted_p"])


def test_without_positions_a_neighbour_is_no_decoy(data, tmp_path):
    """Each CpG has a twin that no pair lists, and nothing is more like it."""
    cpgs = pd.concat([data.cpgs, data.cpgs.assign(probe=data.cpgs["probe"].str.replace("cg0", "cg1"))])
    twinned = replace(data, methylation=np.vstack([data.methylation, 0.999 * data.methylation]), cpgs=cpgs)
    run = Run(
        resolve(write(twinned, tmp_path) | {"genes": None, "probes": None, "outdir": str(tmp_path / "out")})
    )
    read_inputs(run)
    steps.plan(run.plan.settings, Path(run.prepare.path), 1, Path(run.plan.path))
    drawn = decoys.distant_cpgs(Job({}, run.job_paths()), ROWS, ROWS, ROWS)
    assert (drawn >= 0).sum() > GENES / 2 and (drawn % len(data.cpgs) != ROWS)[drawn >= 0].all()


def test_one_chromosome_allows_no_control(data, tmp_path):
    alone = replace(data, genes=data.genes.assign(chrom="chr1"), cpgs=data.cpgs.assign(chrom="chr1"))
    results, _ = screen(alone, tmp_path, model={"k_max": 1})
    assert "other chromosomes" in results.run["decoys"]["note"]
    assert (results.pairs.loc[~OWN, "adjusted_q"] <= 0.05).mean() < 0.1


@pytest.mark.parametrize("pairs", [20_000, 57_000, 1_300_000])
def test_a_large_run_has_few_decoys(pairs):
    assert 0 < decoys.sampled_share(pairs) <= 0.04


@pytest.mark.parametrize("k", [0, 7, 40])
def test_the_interval_is_the_exact_one(k):
    assert clopper_pearson(k, 40).tolist() == pytest.approx(list(binomtest(k, 40).proportion_ci()))
