"""A programme that was learnt in one simulated cohort, carried to another."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import catcore
from tests.analyses.replication.test_runs import write
from tests.pipeline.in_process import screen_in_process

N, N_GENES, N_CHANGED = 200, 200, 50
GENES, CPGS = [f"G{row}" for row in range(N_GENES)], [f"cg{row:08}" for row in range(N_GENES)]


def simulate(seed):
    """A third of the patients differ in the level of most genes and in the slope of some, and die sooner."""
    genes, rng = np.random.default_rng(0), np.random.default_rng(seed)
    members, x = (rng.random(N) < 1 / 3)[:, None], rng.uniform(0.05, 0.95, (N, N_GENES))
    slopes = genes.choice([-3, 3], N_GENES) * (np.arange(N_GENES) < N_CHANGED)
    y = genes.uniform(6, 12, N_GENES) + members * (genes.normal(size=N_GENES) + slopes * (x - 0.5))
    time = rng.exponential(np.where(members[:, 0], 300, 1200))
    phenotypes = pd.DataFrame({"OS": (time < 1000).astype(int), "OS.time": time.clip(1, 1000).round()})
    y = pd.DataFrame(y + rng.normal(0, 0.7, x.shape), columns=GENES)
    return pd.DataFrame(x, columns=CPGS), y, phenotypes


@pytest.fixture(scope="module")
def discovery(tmp_path_factory):
    folder = tmp_path_factory.mktemp("carried")
    pd.DataFrame({"gene": GENES, "cpg": CPGS}).to_csv(folder / "pairs.tsv", sep="\t", index=False)
    pairs = {"mode": "list", "list": str(folder / "pairs.tsv")}
    return str(screen_in_process(write(folder / "first", *simulate(1), "a") | {"pairs": pairs}))


def replicate(discovery, folder, x, y, phenotypes):
    config = write(folder / "second", x, y, phenotypes, "b") | {"discovery": str(discovery)}
    return catcore.open_results(screen_in_process(config))


def test_its_pairs_and_its_link_to_survival_replicate_in_other_units(discovery, tmp_path):
    x, y, phenotypes = simulate(2)
    results = replicate(discovery, tmp_path, x, 1.5 * y.iloc[:, :-30], phenotypes)
    rows = results.replication.query("context == 'programme_1'")
    true = rows["gene"].isin(GENES[:N_CHANGED])
    assert true.sum() > 40 and rows["replicated"][true].mean() > 0.9
    row = results.replicated_programmes.iloc[0]
    assert (row["context"], row["endpoint"], row["replicated"]) == ("programme_1", "OS", True)
    assert (row["n_pairs"], row["n_replicated"]) == (len(rows), rows["replicated"].sum())
    assert row["hazard_ratio"] == pytest.approx(row["discovery_hazard_ratio"], rel=0.35)


def test_with_mismatched_patients_neither_does(discovery, tmp_path):
    x, y, phenotypes = simulate(2)
    results = replicate(discovery, tmp_path, x[::-1], y, phenotypes[::-1])
    assert results.replication["replicated"].sum() <= 1
    assert not results.replicated_programmes["replicated"].iloc[0]


def test_too_few_shared_genes_stop_the_programme_and_not_the_run(discovery, tmp_path):
    x, y, phenotypes = simulate(2)
    results = replicate(discovery, tmp_path, x, y.iloc[:, :15], phenotypes)
    statuses = results.replication.query("context == 'programme_1'")["status"]
    assert set(statuses) == {"programme_not_scored", "gene_not_found"}
    assert "too few genes" in results.replicated_programmes["note"].iloc[0]


def test_an_earlier_release_says_that_its_programmes_cannot_be_carried(tmp_path):
    stored = Path(__file__).parents[2] / "results" / "stored" / "343d132"
    results = replicate(stored, tmp_path, *simulate(2))
    rows = results.replication[results.replication["context"].str.startswith("programme", na=False)]
    assert len(rows) == results.replicated_programmes["n_pairs"].sum() > 0
    assert set(rows["status"]) == {"programme_not_scored"}
    assert all("earlier release" in line for line in results.run["summary"]["Carried over"])
