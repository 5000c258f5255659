"""What is and is not called heterogeneous."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.hits.calls import call_patterns
from benchmarks.hits.simulated import mixed_cohort
from benchmarks.simulators.shapes import WIDE, draw, subgroups


def screen(shape, pairs=30, n=300):
    rng = np.random.default_rng(7)
    x = rng.uniform(0.02, 0.98, (pairs, n))
    return call_patterns(x, np.array([shape(rng, row, rng.normal(size=n)) for row in x]))[0]


def third(rng, x):
    return rng.random(len(x)) < 1 / 3


SHAPES = {
    "heterogeneous": lambda rng, x, e: 8 * x * third(rng, x) + e,
    "shifted": lambda rng, x, e: 3 * x + 5 * third(rng, x) + e,
    "curved": lambda rng, x, e: 3 * np.tanh(10 * (x - 0.5)) + e,
    "spread": lambda rng, x, e: 2 * x + (1 + 4 * x) * e,
    "floor": lambda rng, x, e: np.maximum(4 - 8 * x + e, 0),
    "linear": lambda rng, x, e: 3 * x + e,
    "none": lambda rng, x, e: e,
}


@pytest.mark.parametrize("pattern", SHAPES)
def test_each_shape_gets_its_pattern(pattern):
    pairs = screen(SHAPES[pattern])
    assert (pairs["pattern"] == pattern).mean() >= 0.85


ARTEFACTS = {
    "zeros at random": lambda rng, x, e: (8 - 5 * x + e) * ~third(rng, x),
    "a blurred band of silent samples": lambda rng, x, e: np.where(
        third(rng, x), 0.3 * e, 9 - 6 * x + 1.5 * e
    ),
    "low counts": lambda rng, x, e: np.log2(1 + rng.poisson(2 ** (3 - 6 * x + e))),
    "stray reads where the gene is off": lambda rng, x, e: np.log2(
        1 + rng.poisson(np.where(third(rng, x), 2, 2 ** (9 - 6 * x + e))) / rng.lognormal(0.7, 0.3, len(x))
    ),
    "subtypes that differ in both": lambda rng, x, e: e + 4 * (x + 0.25 * rng.logistic(size=len(x)) > 0.5),
}


@pytest.mark.parametrize("artefact", ARTEFACTS)
def test_artefacts_are_no_hits(artefact):
    assert screen(ARTEFACTS[artefact], pairs=60)["hit"].sum() <= 1


def test_a_few_extreme_methylation_values_are_no_hit():
    rng = np.random.default_rng(1)
    x, y = rng.beta(3, 40, (40, 300)), rng.normal(size=(40, 300))
    x[:, :8] = rng.uniform(0.5, 0.95, (40, 8))
    y[:, :4] -= 12 * x[:, :4]
    pairs = call_patterns(x, y)[0]
    assert not pairs["hit"].any()
    assert (pairs["het_p"] < 0.01).sum() <= 2


def test_a_subgroup_silenced_into_the_floor_is_found():
    pairs = screen(lambda rng, x, e: np.maximum(6 - 10 * x * third(rng, x) + e, 0))
    assert pairs["hit"].mean() >= 0.85


def test_three_subgroups_are_found_and_three_levels_are_not():
    assert screen(lambda rng, x, e: rng.choice([-9, 0, 9], len(x)) * x + e)["hit"].mean() >= 0.85
    assert not screen(lambda rng, x, e: rng.choice([-5, 0, 5], len(x)) + 2 * x + e)["hit"].any()


def test_a_few_low_samples_beside_a_silencing_line_are_no_second_level():
    """Most tumours unmethylated, as at MLH1's promoter. BIC often splits such a cloud."""
    rng = np.random.default_rng(4)
    x = np.where(rng.random((200, 370)) < 0.85, rng.beta(8, 250, (200, 370)), rng.beta(8, 7, (200, 370)))
    noise = rng.normal(size=x.shape) - 3 * (rng.random(x.shape) < 0.05)
    pairs = call_patterns(x, noise - 10 * x)[0]
    split = pairs[pairs["k"] > 1]
    assert len(split) >= 10
    assert (split["pattern"] == "shifted").mean() < 0.2


def test_false_discoveries_and_power_in_a_mixed_screen():
    pairs = mixed_cohort(np.random.default_rng(3), 1500)
    true = pairs["truth"] == "subgroups"
    assert (~true[pairs["hit"]]).mean() <= 0.08
    assert pairs["hit"][true].mean() >= 0.8
    assert (pairs.loc[pairs["hit"], "k"] > 1).all()
    assert (pairs.loc[pairs["hit"], "het_q"] <= 0.05).all()


def test_the_best_hits_are_ranked_not_tied():
    rng = np.random.default_rng(2)
    p = [
        call_patterns(*draw(rng, lambda r, x, d=d: subgroups(r, x, d, 0.3), WIDE, 10)[:2])[0]["het_p"]
        for d in (8, 20)
    ]
    assert pd.concat(p).is_unique
    assert 0 < p[1].median() < p[0].median() < 1e-6


def test_creb3l1_is_heterogeneous_on_its_own(reference_data):
    x, y = pd.read_csv(reference_data / "creb3l1" / "pair.tsv", sep="\t").to_numpy().T
    assert all(call_patterns(x[None], y[None], seed=seed)[0]["hit"].item() for seed in range(10))


def test_skewed_noise_is_no_floor_but_a_line_that_ends_in_a_band_is():
    rng = np.random.default_rng(0)
    x = rng.random((60, 500))
    skewed = 12 - x + rng.normal(0, 0.5, x.shape) + rng.exponential(size=x.shape)
    banded = np.maximum(5 - 8 * x + rng.normal(size=x.shape), rng.normal(0, 0.3, x.shape))
    assert (call_patterns(x, skewed)[0]["shape"] == "floor").mean() <= 0.05
    assert (call_patterns(x, banded)[0]["shape"] == "floor").mean() >= 0.9


def test_crossing_lines_are_not_lost_to_a_variance_that_is_least_in_the_middle():
    pairs = screen(lambda rng, x, e: 5 * (x - 0.5) * third(rng, x) + e, pairs=120)
    assert (pairs["hit_p"] < 0.01).mean() >= 0.38


def test_a_slope_that_rests_on_a_few_samples_is_no_hit():
    rng = np.random.default_rng(0)
    size = (120, 120)
    x = np.where(rng.random(size) < 0.9, rng.beta(3, 30, size), rng.uniform(0.3, 0.9, size))
    y = rng.normal(size=size) + (3 - 12 * x) * (rng.random(size) < 0.3)
    assert (call_patterns(x, y)[0]["hit_p"] < 0.01).sum() <= 2
