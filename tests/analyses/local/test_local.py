"""A hit is local if it rests on the CpG's own variation, and not on the tumour's genome-wide state."""

import numpy as np
import pandas as pd
import pytest

import catcore
from tests.pipeline.in_process import screen_in_process

N, EACH, CPGS = 300, 10, 400


def screen(folder, n_cpgs, **settings):
    """Genes `own*` follow their CpG in a third of the patients, and genes `state*` what all CpGs share."""
    rng = np.random.default_rng(0)
    state, batch = rng.random(N), rng.random(N) < 0.5
    x = 0.1 + 0.8 * state + rng.normal(0, 0.03, (CPGS, N))
    x[:EACH] = rng.uniform(0.1, 0.9, (EACH, N))
    x[0, :5] = np.nan
    causes = np.vstack([np.nan_to_num(x[:EACH]), np.tile(state, (EACH, 1))])
    slopes = rng.uniform(8, 14, (2 * EACH, 1)) * (rng.random(causes.shape) < 1 / 3)
    y = 5 + slopes * causes + rng.normal(size=causes.shape) + 6 * batch * bool(settings)
    genes = [f"{kind}{i}" for kind in ("own", "state") for i in range(EACH)]
    samples, cpgs = [f"S{i}" for i in range(N)], [f"cg{i:08d}" for i in range(CPGS)]
    tables = {
        "expression": pd.DataFrame(y / 2, genes, samples),
        "methylation": pd.DataFrame(x.clip(0, 1), cpgs, samples).iloc[:n_cpgs],
        "phenotypes": pd.DataFrame({"batch": np.where(batch, "a", "b")}, samples),
        "list": pd.DataFrame({"cpg": cpgs[: len(genes)]}, pd.Index(genes, name="gene")),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.tsv", sep="\t")
    config = {name: str(folder / f"{name}.tsv") for name in tables}
    config |= {"pairs": {"mode": "list", "list": config.pop("list")}, "outdir": str(folder / "results")}
    return catcore.open_results(screen_in_process(config | settings))


@pytest.fixture(scope="module", params=[{}, {"model": {"covariates": ["batch"]}}], ids=["plain", "covariate"])
def results(request, tmp_path_factory):
    return screen(tmp_path_factory.mktemp("local"), CPGS, **request.param)


def test_only_hits_of_the_cpgs_own_variation_are_local(results):
    hits = results.hits
    own = hits["gene"].str.startswith("own")
    assert own.sum() == EACH and (~own).sum() >= EACH - 1
    assert hits["local"][own].all() and hits["local"][~own].sum() <= 1
    assert results.run["counts"]["local"] == hits["local"].sum()


def test_local_hits_come_first_and_then_those_whose_weaker_evidence_is_strongest(results):
    hits = results.hits
    weaker = np.minimum(-np.log10(hits["hit_p"]), hits["rival_margin"] / np.log(100))
    np.testing.assert_allclose(hits["hit_score"], weaker)
    ranked = hits.sort_values(["local", "hit_score"], ascending=False)
    assert list(ranked["pair_id"]) == list(hits["pair_id"])
    assert not hits["hit_p"][hits["local"].astype(bool)].is_monotonic_increasing


def test_sure_members_are_counted(results):
    hit = results.hits.iloc[0]
    samples = results.pair(hit["gene"], hit["cpg"])
    sure = samples[(samples["posterior"] >= 0.8) & ~samples["outlier"]].groupby("component").size()
    components = results.components.query(f"pair_id == {hit['pair_id']}")
    assert list(components["n_sure"]) == list(sure)
    assert (components["n_sure"] < components["n"]).all()


def test_without_enough_cpgs_for_factors_no_hit_is_judged(tmp_path):
    results = screen(tmp_path, 2 * EACH)
    assert len(results.hits) >= EACH and results.hits["local"].isna().all()
    assert results.run["counts"]["local"] is None
    assert "not judged" in results.run["summary"]["Hits"][1]
