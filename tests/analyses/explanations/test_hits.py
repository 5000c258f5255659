"""Single checks of the likelihood-ratio test, on arrays."""

import numpy as np

from benchmarks.hits.calls import call_patterns
from catcore.analyses.explanations.candidates import CandidateTerms
from catcore.analyses.explanations.hits import Hits, explain
from catcore.stats.interaction import Adjustment
from catcore.stats.variable import Variable

N, DRAWS = 400, 20


def share_explained(draw):
    """Of the hits among pairs that `draw(rng, x)` gives as expression and one candidate."""
    rng = np.random.default_rng(0)
    x = rng.uniform(0.05, 0.95, (DRAWS, N))
    signals, candidates = zip(*(draw(rng, row) for row in x), strict=True)
    y = np.array(signals) + rng.normal(size=x.shape)
    pairs, block = call_patterns(x, y)
    statistic = pairs["het_statistic"].to_numpy()
    hits = Hits(x, y, y, block.membership, statistic, [()] * DRAWS, [Adjustment.none(N)] * DRAWS)
    terms = [[CandidateTerms.of([one], N)] for one in candidates]
    explained = np.array([one is not None for one in explain(hits, terms)])
    assert pairs["hit"].sum() >= DRAWS / 2
    return explained[pairs["hit"]].mean()


def test_copy_number_may_scale_the_slope_in_a_step():
    def silenced_gains(rng, x):
        copies = rng.normal(0, 0.3, N)
        return 12 * (1 - x) * (copies > 0.1), Variable("", copies + 0.3 * (copies > 0.1), kind="copy_number")

    assert share_explained(silenced_gains) >= 0.8


def test_a_category_with_many_levels_can_explain():
    def batches(rng, x):
        plate = np.where(rng.random(N) < 0.4, np.floor(12 * x), 0)
        return -0.9 * plate, Variable("plate", plate, list("ABCDEFGHIJKL"))

    assert share_explained(batches) >= 0.8


def test_a_neighbour_with_an_effect_of_its_own_does_not_explain_a_true_fan():
    def fan(rng, x):
        neighbour = x + rng.normal(0, 0.15, N)
        return -6 * x * (rng.random(N) < 0.4) - 4 * neighbour, Variable("cg1", neighbour, kind="cpg")

    assert share_explained(fan) <= 0.1
