"""Tumours mixed with other cells."""

import numpy as np
import pandas as pd
import pytest

import catcore
from catcore.analyses.explanations.dilution import estimate_content, is_dilution, is_purity
from catcore.analyses.explanations.interactions import Interactions, explain
from catcore.analyses.explanations.run import _with_diluted_contexts
from catcore.stats.interaction import Adjustment, slope_test
from catcore.stats.variable import Variable
from tests.analyses.replication.test_runs import write
from tests.pipeline.in_process import screen_in_process

N, N_GENES, N_TRUE = 300, 160, 12
GENES, CPGS = [f"G{row}" for row in range(N_GENES)], [f"cg{row:08}" for row in range(N_GENES)]


@pytest.mark.parametrize(
    "name", ["purity", "ABSOLUTE.Purity", "percent_tumor_nuclei", "TumourContent", "CPE"]
)
def test_purity_is_known_by_its_name(name):
    assert is_purity(Variable(name, np.zeros(3)))
    assert not is_purity(Variable(name, np.zeros(3), ["low", "high"]))


@pytest.mark.parametrize("name", ["tumor_size", "percent_tumor_necrosis", "impurity", "age"])
def test_other_names_are_not(name):
    assert not is_purity(Variable(name, np.zeros(3)))


def test_without_a_mixture_there_is_no_estimate():
    rng = np.random.default_rng(0)
    assert estimate_content(rng.random((400, N)), *rng.normal(size=(2, N, 10))) is None


@pytest.mark.parametrize("mixture", [True, False])
def test_a_hypermethylated_subtype_is_not_taken_for_purity(mixture):
    rng = np.random.default_rng(0)
    of_methylation, of_expression = rng.normal(size=(2, N, 10))
    width, means = 1 + 0.8 * np.tanh(of_expression[:, 0]), np.linspace(0.1, 0.9, 400)[:, None]
    methylation = means + rng.normal(0, 0.04, (400, N)) * np.where(mixture | (means < 0.5), width, 1)
    estimate = estimate_content(methylation, of_methylation, of_expression)
    assert np.corrcoef(estimate, width)[0, 1] > 0.9 if mixture else estimate is None


@pytest.mark.parametrize(
    ("r", "steeper", "expected"),
    [
        (0.9, 15, True),
        (0.5, 28, True),
        (-0.5, 2, True),
        (0.6, 22, True),
        (0.3, 22, False),
        (0.5, 17, False),
        (-0.5, 28, False),
        (0.0, 30, False),
    ],
)
def test_a_context_must_follow_the_content_and_steepen_slopes_with_it(r, steeper, expected):
    content, noise = np.random.default_rng(0).normal(size=(2, N))
    context = Variable("programme", r * content + np.sqrt(1 - r * r) * noise)
    slopes = np.column_stack([np.full(30, -2), np.where(np.arange(30) < steeper, -4, -1)])
    assert is_dilution(context, [Variable("purity", content)], lambda: slopes) == expected


@pytest.mark.parametrize("own_slope", [0, 4])
def test_a_level_that_sinks_into_the_stroma_is_no_change_of_slope(own_slope):
    """The subtype lowers each gene towards the stroma's level. With `own_slope`, it also turns the slope."""
    rng = np.random.default_rng(0)
    purity, basal, x = rng.uniform(0.25, 0.95, 2 * N), rng.random(2 * N) < 0.4, rng.random((20, 2 * N))
    tumour = 10 - 2 * basal + (own_slope * 2 * basal - 4) * (x - 0.5) + rng.normal(0, 1, x.shape)
    y = np.log2(purity * 2**tumour + (1 - purity) * 2**9.5)
    subtype, none = Variable("subtype", basal * 1.0, ["luminal", "basal"]), Adjustment.none(2 * N)
    found = Interactions(x, y, slope_test(x, y, subtype).p, [subtype] * 20, [none] * 20)
    explained = explain(found, [([], np.empty((0, 2 * N)))] * 20, [Variable("purity", purity)])
    assert np.median(found.p) < 1e-3
    assert np.mean([one is not None for one in explained]) == pytest.approx(0 if own_slope else 1, abs=0.25)


def test_weak_interactions_follow_a_context_that_is_mostly_dilution():
    kinds = ["dilution"] * 3 + [None] * 2 + ["dilution"] + [None] * 2
    rows = pd.DataFrame(
        {"context": list("aaaaabbb"), "p": [1e-3] * 4 + [1e-9] + [1e-3] * 3, "explained_by": kinds}
    )
    rows, marked = _with_diluted_contexts(
        rows.assign(explanation=[kind and "purity" for kind in kinds]), 1000
    )
    assert marked == ["a"]
    assert list(rows.index[rows["explanation"] == "purity"]) == [0, 1, 2, 3, 5]


@pytest.mark.parametrize("column", [True, False])
def test_a_mixture_is_marked_and_a_subtype_is_not(tmp_path, column):
    rng = np.random.default_rng(0)
    purity, basal = rng.uniform(0.25, 0.95, (N, 1)), rng.random((N, 1)) < 0.35
    x = rng.uniform(0.05, 0.95, (N, N_GENES))
    slopes = np.where(np.arange(N_GENES) < N_TRUE, -6.0 * basal, rng.choice([-5, 5], N_GENES))
    tumour = 9 + slopes * (x - 0.5) + rng.normal(0, 0.6, x.shape)
    stroma = 9 + np.where(np.arange(N_GENES) < N_TRUE, -0.5, rng.normal(0, 1.5, N_GENES))
    y = pd.DataFrame(np.log2(purity * 2**tumour + (1 - purity) * 2**stroma), columns=GENES)
    others = purity * rng.uniform(0, 1, (N, 400)) + (1 - purity) * 0.5
    x = pd.DataFrame(np.hstack([x, others])).rename(columns="cg{:08}".format)
    phenotypes = pd.DataFrame({"subtype": np.where(basal[:, 0], "basal", "luminal"), "purity": purity[:, 0]})
    config = write(tmp_path / "mixed", x, y, phenotypes if column else phenotypes[["subtype"]], "s")
    pd.DataFrame({"gene": GENES, "cpg": CPGS})[:80].to_csv(tmp_path / "pairs.tsv", sep="\t", index=False)
    pairs = {"mode": "list", "list": str(tmp_path / "pairs.tsv")}
    results = catcore.open_results(screen_in_process(config | {"pairs": pairs}))

    changes, true = results.interactions, set(GENES[:N_TRUE])
    unmarked = set(changes["gene"][changes["explained_by"].isna()])
    assert changes["gene"].nunique() > 30 and true <= unmarked and len(unmarked - true) <= 5
    marked = results.contexts.set_index("context")["explained_by"].dropna()
    assert set(marked) == {"dilution"} and "subtype" not in marked and ("purity" in marked) == column
    hits = results.hits.set_index("gene")["explained_by"]
    assert (hits[hits.index.isin(true)] != "dilution").all()
    assert (hits[~hits.index.isin(true)] == "dilution").mean() > 0.8
