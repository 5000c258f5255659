"""The result files of contexts agree with each other, and their q-values hold."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.contexts.running import find_contexts
from catcore.data.demo import INPUTS, TRUE_PAIRS
from catcore.data.demo.cohort import Size, simulate_cohort
from tests.pipeline.in_process import screen_in_process
from tests.pipeline.running import small_cohort

TABLES = ("pairs", "interactions", "contexts", "programmes")


def merged(config, outdir):
    screen_in_process({**config, "outdir": outdir})
    tables = {name: pd.read_parquet(outdir / f"{name}.parquet") for name in TABLES}
    return tables, json.loads((outdir / "run.json").read_text())


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    simulate_cohort(folder, Size(probes=300))
    config = {key: folder / name for key, name in INPUTS.items()}
    return folder, config, *merged(config, folder / "results")


def test_the_files_agree_on_which_pairs_have_which_contexts(demo):
    *_, tables, record = demo
    pairs, interactions, contexts, _ = tables.values()
    assert pairs["context_q"].notna().equals(pairs["status"] == "ok")
    having = pairs[pairs["context_q"] <= 0.05].set_index("pair_id")
    best = interactions.drop_duplicates("pair_id").set_index("pair_id")
    assert len(having) == pairs["context"].count() == record["counts"]["with_context"] > 30
    assert best[["gene", "cpg", "context"]].equals(having[["gene", "cpg", "context"]])
    assert np.allclose(best["q"], having["context_q"], rtol=1e-9, atol=0) and interactions["q"].max() <= 0.05
    for row in contexts.itertuples():
        own = interactions[interactions["context"] == row.context].sort_values("p")
        assert (row.n_pairs, row.n_genes) == (len(own), own["gene"].nunique())
        assert list(row.top_pairs) == own.drop_duplicates("gene")["pair_id"].head(24).tolist()
        assert all(len(slopes) == len(row.levels) for slopes in own["slopes"])
        assert set(own["level"].dropna()) <= set(row.levels)
    numbers = interactions[interactions["level"] == "high"]
    assert len(numbers) > 20 and np.allclose(numbers["contrast"], numbers["slope_difference"])


def test_the_demo_has_a_programme_that_no_phenotype_shows(demo):
    folder, _, tables, _ = demo
    truth = pd.read_csv(folder / TRUE_PAIRS, sep="\t").query("pattern == 'programme' and role == 'driver'")
    hidden = tables["contexts"].query("kind == 'programme' and follows.isna()")["context"].iloc[0]
    found = tables["interactions"].query(f"context == {hidden!r}").merge(truth, on=["gene", "cpg"])
    assert len(found) >= 0.85 * len(truth) > 20
    assert np.median(found["slope_difference"] / (found["subgroup_slope"] - found["slope"])) == pytest.approx(
        1, abs=0.25
    )


def test_contexts_do_not_depend_on_the_shards_or_the_batches(demo, monkeypatch):
    config = demo[1]
    whole = find_contexts(config, lines=True)
    monkeypatch.setattr("catcore.data.plan.reader._MAX_BLOCK_PAIRS", 8)
    monkeypatch.setattr("catcore.data.plan.reader._BLOCKS_PER_BATCH", 2)
    monkeypatch.setattr("catcore.data.plan.archive._BATCHES_PER_GROUP", 3)
    sharded = find_contexts({**config, "shards": {"pairs": 37}}, lines=True)
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(sharded, name), getattr(whole, name), check_exact=True)


def test_with_too_few_genes_the_run_says_so_and_goes_on(tmp_path):
    tables, record = merged(small_cohort(tmp_path) | {"phenotypes": None}, tmp_path / "results")
    assert "Too few genes" in record["contexts"]["notes"][0] and record["counts"]["fitted"] > 0
    assert tables["pairs"]["context_q"].isna().all() and tables["programmes"].columns.tolist() == ["sample"]
    assert tables["interactions"].empty and tables["contexts"].empty
