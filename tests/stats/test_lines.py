import numpy as np
import pytest
from scipy import stats

from catcore.stats.factors import even_sample
from catcore.stats.lines import Terms, adjusted_lines


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_line_is_that_of_multiple_regression_over_the_complete_samples(rng):
    terms = rng.normal(size=(120, 3))
    x = rng.random((6, 120)) + 0.2 * terms[:, 0]
    y = 12 - x + 3 * terms[:, 0] + rng.normal(size=x.shape) * np.exp(np.arange(6)[:, None] / 3 * x)
    x[1, :20] = y[2, 50:60] = terms[7, 1] = np.nan
    lines = adjusted_lines(x, y, Terms.of(np.column_stack([terms, 2 * terms[:, 0]])))
    for row in range(len(x)):
        design = np.column_stack([x[row], np.ones(120), terms])
        used = np.isfinite(design).all(axis=1) & np.isfinite(y[row])
        solver, n = np.linalg.pinv(design[used]), used.sum()
        errors = y[row, used] - design[used] @ solver @ y[row, used]
        usual, white = (solver[0] ** 2).sum() * (errors**2).sum(), n * ((solver[0] * errors) ** 2).sum()
        slope, se = solver[0] @ y[row, used], np.sqrt(max(usual, white) / (n - 5))
        expected = slope, se, 2 * stats.t.sf(abs(slope / se), n - 5)
        assert [part[row] for part in lines] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("missing", [0, 30])
def test_terms_may_be_added_later(rng, missing):
    x, y = rng.random((2, 5, 100))
    columns = rng.normal(size=(100, 5))
    columns[-1, 0], columns[:missing, 3], columns[:, 4] = np.nan, np.nan, columns[:, 1]
    at_once, later = Terms.of(columns), Terms.of(columns[:, :3]).plus(columns[:, 3:])
    assert len(later.basis) == len(at_once.basis) == 5
    assert np.array(adjusted_lines(x, y, later)) == pytest.approx(
        np.array(adjusted_lines(x, y, at_once)), rel=1e-3
    )


def test_noise_that_grows_with_methylation_gives_no_excess_of_small_p(rng):
    x = rng.beta(0.6, 3, (2000, 300))
    lines = adjusted_lines(x, rng.normal(size=x.shape) * (0.2 + 3 * x), Terms.of(np.empty((300, 0))))
    assert 0.03 < np.mean(lines.p < 0.05) < 0.08


def test_a_pair_with_nothing_left_to_fit_has_no_line(rng):
    term = rng.normal(size=60)
    x, y = rng.random((2, 6, 60))
    x[0], y[1], x[2], x[3, 4:], y[4] = 0.3, 7, 0.5 + term / 9, np.nan, np.nan
    with np.errstate(all="raise", under="ignore"):
        lines = adjusted_lines(x, y, Terms.of(term[:, None]))
    assert np.isnan(lines).all(axis=0).tolist() == [True] * 5 + [False]


def test_a_line_is_the_same_to_the_bit_in_any_batch(rng):
    x, y = rng.random((2, 400, 201), np.float32)
    x[::3, :5] = np.nan
    terms = Terms.of(rng.normal(size=(201, 20)))
    whole = np.array(adjusted_lines(x, y, terms))
    for rows in ([0], [1], slice(7, 350)):
        assert np.array_equal(adjusted_lines(x[rows], y[rows], terms), whole[:, rows])


def test_factors_are_learnt_from_the_same_rows_in_any_order(rng):
    names, order = np.array([f"cg{number}" for number in range(100)]), rng.permutation(100)
    usable = np.arange(100) % 7 > 0
    chosen = names[even_sample(names, usable, 50, 30)]
    assert len(set(chosen) & set(names[usable])) == 30
    assert chosen.tolist() == names[order][even_sample(names[order], usable[order], 50, 30)].tolist()
