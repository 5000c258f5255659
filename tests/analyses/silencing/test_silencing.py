import numpy as np
import pandas as pd
import pytest

import catcore
from benchmarks.cohorts import window_run
from catcore.analyses.silencing.statistics import Pairs, find_silencing
from catcore.analyses.silencing.statistics import Tests as LevelTests
from catcore.pipeline.config import resolve
from catcore.stats.lines import Terms
from catcore.stats.variable import Variable
from tests.pipeline.in_process import screen_in_process

N = 240
SUBTYPE = Variable("subtype", np.arange(N) % 3.0, ["a", "b", "c"])
IN_A = SUBTYPE.values == 0
NOTHING = np.empty((N, 0))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def found(x, y, context=SUBTYPE, covariates=NOTHING, max_p=0.001):
    terms = Terms.of(covariates)
    pairs, adjustments = Pairs.of(x, y, x, terms), [(np.arange(len(x)), terms)]
    return find_silencing(pairs, context, adjustments, max_p) or LevelTests(*np.empty((7, 0)))


def methylated_in_a(rng, pairs, by=0.4):
    return 0.15 + rng.random((pairs, N)) * 0.3 + by * IN_A


def test_the_level_that_stands_out_is_called_with_its_differences(rng):
    x = methylated_in_a(rng, 20)
    y = 9 - 5 * x + rng.normal(0, 0.5, x.shape)
    x[:, :9] = np.nan
    tests = found(x, y)
    # b and c lie 0.2 below their rest, but only because it holds a.
    assert tests.pair.tolist() == list(range(20)) and not tests.level.any()
    known = np.arange(N) >= 9
    assert set(tests.n) == {(known & IN_A).sum()}
    for values, differences in ((x, tests.methylation_difference), (y, tests.expression_difference)):
        expected = values[:, known & IN_A].mean(axis=1) - values[:, known & ~IN_A].mean(axis=1)
        assert differences == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("by", "slope", "shift"),
    [(0.4, 0, -2), (0.05, -5, -2), (0.4, -5, 2), (0.4, -5, 4), (0.4, 5, -4)],
    ids=["a marker of the subtype", "methylation alike", "expression alike", "expression higher", "rising"],
)
def test_each_condition_is_needed(rng, by, slope, shift):
    x = methylated_in_a(rng, 50, by)
    assert not len(found(x, slope * x + shift * IN_A + rng.normal(0, 0.5, x.shape)).p)


def test_a_difference_between_batches_is_none_once_batch_is_a_covariate(rng):
    batch = (IN_A ^ (rng.random(N) < 0.1)).astype(float)
    x = 0.1 + 0.3 * rng.random((30, N)) + 0.4 * batch
    y = -5 * x + rng.normal(0, 0.5, x.shape)
    assert len(found(x, y).p) == 30
    assert not len(found(x, y, covariates=batch[:, None]).p)


@pytest.mark.parametrize("size", [6, 15, 60])
def test_a_random_level_is_rarely_called_where_few_tumours_are_methylated(rng, size):
    x = np.where(rng.random((3000, N)) < 0.25, 0.8, 0.03) + rng.normal(0, 0.01, (3000, N))
    label = Variable("label", (np.arange(N) < size).astype(float), ["no", "yes"])
    tests = found(x, -5 * x + rng.normal(0, 0.3, x.shape), label, max_p=0.01)
    assert np.sum(tests.level == 1) < 0.013 * len(x)


@pytest.mark.parametrize("scale", ["beta", "m"])
def test_tumours_are_set_against_normals(rng, tmp_path, scale):
    tumour = np.arange(120) < 90
    samples = [f"TCGA-ZZ-{i:04d}-{'01' if is_tumour else '11'}" for i, is_tumour in enumerate(tumour)]
    x = 0.3 + 0.3 * rng.random((3, 120)) + np.array([[0.3], [-0.25], [0]]) * tumour
    y = 10 - 5 * x + rng.normal(0, 0.4, x.shape)
    pairs = pd.DataFrame({"gene": ["OFF", "ON", "SAME"], "cpg": [f"cg{i:08d}" for i in range(3)]})
    pairs.to_csv(tmp_path / "pairs.tsv", sep="\t", index=False)
    config = {"pairs": {"mode": "list", "list": str(tmp_path / "pairs.tsv")}, "outdir": str(tmp_path / "out")}
    for key, values, names in (("expression", y, pairs["gene"]), ("methylation", x, pairs["cpg"])):
        config[key] = str(tmp_path / f"{key}.tsv")
        pd.DataFrame(values, names, samples).to_csv(config[key], sep="\t")
    config |= {"samples": {"types": "all"}, "values": {"model_scale": scale}}
    results = catcore.open_results(screen_in_process(resolve(config)))

    rows = results.silencing.query("context == 'sample_type' and n == 90").set_index("gene")
    assert rows["direction"].to_dict() == {"OFF": "silenced", "ON": "activated"}
    assert rows["methylation_difference"].tolist() == pytest.approx([0.3, -0.25], abs=0.05)
    # Three pairs at two levels are six tests, and the weakest of four rows has the fourth rank.
    assert results.silencing["q"].max() == pytest.approx(results.silencing["p"].max() * 6 / 4, abs=0)
    assert results.run["control"]["hits"] is None and "too few pairs" in results.run["decoys"]["note"]


def test_mlh1_is_silenced_in_the_msi_tumours_of_stad(reference_data, tmp_path):
    config = window_run("stad") | {"outdir": str(tmp_path), "model": {"k_max": 1}}
    rows = catcore.open_results(screen_in_process(resolve(config))).silencing
    rows = rows.query("gene == 'MLH1' and cpg == 'cg00893636' and context == 'subtype'")
    assert rows[["level", "direction"]].to_numpy().tolist() == [["MSI", "silenced"]]
    assert rows["q"].item() < 1e-10
