"""Filled-in values are told from the ties that measurements have."""

import numpy as np
import pytest

from benchmarks.hits.calls import call_patterns
from benchmarks.inputs.imputed_constants import SPOILS
from benchmarks.simulators.shapes import NULL_SHAPES, WIDE, draw
from catcore.stats.imputed_constants import find_imputed, without_imputed

RANDOM = np.random.default_rng(0)
LOGS = RANDOM.normal(6, 1.5, (40, 300))
BETAS = RANDOM.beta(2, 2, LOGS.shape)
LOST = RANDOM.random(LOGS.shape) < np.linspace(0.08, 0.25, len(LOGS))[:, None]


def fill(rows, average):
    return np.where(LOST, average(np.where(LOST, np.nan, rows), axis=1, keepdims=True), rows)


@pytest.mark.parametrize("average", [np.nanmedian, np.nanmean, lambda *_, **__: 7.25, lambda *_, **__: 20.0])
def test_a_fill_becomes_missing_and_nothing_else_changes(average):
    rows = fill(LOGS, average).astype("f4")
    # The median of an odd number of values is one of them, and goes with its copies.
    constant = rows == rows[range(len(rows)), LOST.argmax(axis=1)][:, None]
    np.testing.assert_array_equal(without_imputed(rows), np.where(constant, np.nan, rows))
    assert without_imputed(rows).dtype == rows.dtype


@pytest.mark.parametrize("decimals", [1, 2])
def test_a_fill_is_found_among_rounded_values(decimals):
    assert find_imputed(fill(LOGS, np.nanmedian).round(decimals)).filled[LOST].mean() > 0.95


def test_a_fill_that_is_no_average_is_found_among_coarse_values():
    rows = np.where(np.arange(300) < 70, 7.0, LOGS.round(1))
    assert find_imputed(rows).filled[:, :70].all()


def test_zero_among_negative_logs_joins_the_floor():
    rows = np.where(LOST, 0, LOGS - 4)
    treated = without_imputed(rows)
    floors = treated.min(axis=1, keepdims=True)
    np.testing.assert_array_equal(treated, np.where(LOST, floors, np.maximum(rows, floors)))
    assert ((treated == floors).sum(axis=1) <= 2 * LOST.sum(axis=1) + 2).all()


def test_a_limit_that_varies_between_samples_makes_no_hits_and_one_limit_costs_few_values():
    rng = np.random.default_rng(0)
    x, y, _ = draw(rng, NULL_SHAPES["one line"], WIDE, 150, n=500)
    lost = np.arange(500) < 90
    uneven, even = (
        np.array([SPOILS[name](rng, row, lost) for row in y])
        for name in ("0 under each sample's limit", "0 for the lowest")
    )
    assert (call_patterns(x, without_imputed(uneven))[0]["hit_p"] < 0.01).mean() <= 0.02
    assert np.median(find_imputed(even).near_limit.sum(axis=1)) == 1


def test_zero_in_centred_values_is_their_mean_and_so_missing():
    rows = np.where(LOST, 0, LOGS - LOGS.mean(axis=1, keepdims=True))
    np.testing.assert_array_equal(np.isnan(without_imputed(rows)), LOST)


def test_one_row_may_hold_zeros_gaps_and_a_fill_for_each_batch():
    row = LOGS[0] - 4
    row[:20], row[20:50], row[50:70], row[70:80] = 0, 2.5, 1.75, np.nan
    constants = find_imputed(row)
    assert np.flatnonzero(constants.undetected).tolist() == list(range(20))
    assert np.flatnonzero(constants.filled).tolist() == list(range(20, 70))


def test_methylation_is_filled_too_but_its_ends_are_measured():
    rows = fill(BETAS, np.nanmean)
    rows[:, :20], rows[:, 20:40] = 0, 1
    expected = LOST & (np.arange(300) >= 40)
    np.testing.assert_array_equal(find_imputed(rows, methylation=True).filled, expected)


DEPTH = RANDOM.integers(5, 30, LOGS.shape)
MEASURED = {
    "whole logs": LOGS.round(),
    "one decimal": LOGS.round(1),
    "rounded around zero": (LOGS - 6).round(1),
    "a narrow peak": (LOGS / 5).round(),
    "low counts": np.log2(1 + RANDOM.poisson(2 ** (LOGS - 5))),
    "a floor": np.maximum(LOGS, 5),
    "a floor for each batch": np.where(LOGS < 5, 0.1 * (np.arange(300) % 2), LOGS),
    "ratios of few reads": RANDOM.binomial(DEPTH, BETAS) / DEPTH,
    "constant": np.ones((2, 300)),
    "all missing": np.full((2, 300), np.nan),
    "three samples": LOGS[:, :3],
}


@pytest.mark.parametrize("name", MEASURED)
def test_measured_ties_are_no_constant(name):
    rows = MEASURED[name]
    np.testing.assert_array_equal(without_imputed(rows, methylation="reads" in name), rows)
