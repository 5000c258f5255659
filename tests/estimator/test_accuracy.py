"""Small, seeded versions of the accuracy benchmarks."""

import numpy as np
import pytest

import catcore
from benchmarks.estimator.component_choice import choice_shares
from benchmarks.estimator.leverage import PAPER_PLACES, draw_figure, keeps_lines, pass_rate, read_pair
from benchmarks.estimator.outlier_flags import flag_rates
from benchmarks.estimator.paper_study import coefficient_rmse, run_cell
from benchmarks.simulators.paper_designs import Cell
from tests.estimator.examples import SLOPES, two_lines

ROBMIXREG_SLOPES = np.array([-5.645, 6.726])


@pytest.mark.parametrize(
    ("cell", "papers_cat"),
    [
        (Cell(True, 1, 200, "Cauchy"), 0.81),
        (Cell(True, 2, 400, "normal"), 0.28),
        (Cell(True, 2, 200, "Cauchy"), 1.06),
        (Cell(False, 2, 200, "10% shifted"), 0.71),
    ],
    ids=str,
)
def test_the_hard_cells_are_about_as_accurate_as_the_papers(cell, papers_cat):
    assert coefficient_rmse(run_cell(cell, {"fast-cat": 100}, seed=0)).squeeze() < 1.1 * papers_cat


@pytest.mark.parametrize(
    ("case", "k", "least"),
    [
        ("one line, normal noise", 1, 0.97),
        ("one line, t3 noise", 1, 0.95),
        ("one line, 5% scattered outliers", 1, 0.95),
        ("one line, Cauchy noise", 1, 0.85),
        ("two lines crossing, 15 apart", 2, 0.95),
        ("two lines fanning out, 6 apart", 2, 0.9),
    ],
)
def test_bic_picks_the_true_number_of_components(case, k, least):
    assert choice_shares(case, n=300, draws=200, seed=0)[k - 1] >= least


def test_flags_are_precise_and_rare_on_clean_data():
    assert flag_rates("one line", "normal", n=300, draws=50, seed=0)["flagged"] < 0.01
    rates = flag_rates("one line", "10% shifted", n=300, draws=50, seed=0)
    assert rates["precision"] > 0.95
    assert rates["recall"] > 0.9


def test_one_line_survives_40_percent_of_outliers():
    rng = np.random.default_rng(0)
    x = rng.normal(size=200)
    y = 2 * x + rng.normal(size=200)
    y[:80] += rng.uniform(8, 40, 80)
    fit = catcore.fit(x, y, k=1)
    assert fit.slopes[0, 0] == pytest.approx(2, abs=0.25)
    assert fit.outliers[:80].all()


@pytest.mark.parametrize("place", [(-0.5, 20), (0.5, 20), (1.5, -5), (3, 5), (50, 5), (1, 1e4)])
@pytest.mark.parametrize("k", [2, range(1, 4)], ids=str)
def test_ten_leverage_points_are_flagged_and_move_no_line(place, k):
    x, y, _ = two_lines(0, n=300)
    assert pass_rate(x, y, place, k, SLOPES, range(5)) == 1


def test_a_few_extreme_x_on_the_true_line_are_usually_fitted():
    """Not always: they are held to two standard errors of the slope that the other samples give."""
    rng = np.random.default_rng(0)
    fitted = []
    for _ in range(100):
        x = np.r_[rng.normal(0.04, 0.01, 292), np.linspace(0.4, 0.9, 8)]
        fit = catcore.fit(x, 6 - 4 * x + rng.normal(0, 0.5, 300), k=1)
        fitted.append(abs(fit.slopes[0, 0] + 4) < 1 and fit.outliers[-8:].sum() <= 1)
    assert np.mean(fitted) >= 0.9


def test_a_small_steep_subgroup_gets_a_component_although_its_far_end_is_remote():
    rng = np.random.default_rng(0)
    chosen = []
    for _ in range(100):
        x = rng.beta(2, 2, 300)
        chosen.append(catcore.fit(x, rng.normal(size=300) + (np.arange(300) < 33) * 80 * x).k)
    assert np.mean(np.array(chosen) > 1) >= 0.9


@pytest.fixture
def creb3l1(reference_data):
    return read_pair(reference_data / "creb3l1" / "pair.tsv")


def test_creb3l1_has_the_two_lines_of_the_r_package(creb3l1):
    assert all(keeps_lines(catcore.fit(*creb3l1, seed=seed), ROBMIXREG_SLOPES) for seed in range(20))


@pytest.mark.parametrize("place", [*PAPER_PLACES, (0, 1), (0.9, 4), (0.5, 19), (1.5, 30), (3, 11)])
@pytest.mark.parametrize("k", [2, range(1, 4)], ids=str)
def test_creb3l1_with_ten_leverage_points(creb3l1, place, k):
    assert pass_rate(*creb3l1, place, k, ROBMIXREG_SLOPES, range(20)) >= 0.95


def test_figure_1_shows_every_method_before_and_after():
    x, y, _ = two_lines(0, n=100)
    panels = draw_figure(x, y, seed=0).axes
    assert [len(panel.lines) for panel in panels] == [4] * 9 + [6] * 18
