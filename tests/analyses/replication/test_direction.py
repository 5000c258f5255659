import numpy as np
import pytest

from benchmarks.replication.simulated import fit_all, trial
from benchmarks.simulators.shapes import NULL_SHAPES, subgroups
from catcore.analyses.replication.contexts import expected_contrast
from catcore.analyses.replication.hits import Components, objection, replicate_hit
from catcore.stats.interaction.slopes import LevelLines


def two(low, high, share_low=0.3, margin=10.0, shape="spread"):
    return Components(
        np.array([low, high], float), np.array([share_low, 1 - share_low]), high - low, 0.01, margin, shape
    )


@pytest.mark.parametrize(
    ("hit", "here", "same"),
    [
        (two(-6, 0), two(-0.7, -0.1), True),
        (two(-6, 0), two(-12, -6), True),
        (two(-6, 0), two(0, 6), False),
        (two(-6, 1), two(-1, 6), False),
        (two(-1, 4), two(-8, -2), False),
        (two(-3, 3.5), two(-3.5, 3), True),
        (two(-3, 3), two(-3, 3, 0.7), False),
        (two(-6, 0), two(-6, 0, 0.7), True),
        (two(-1.46, 1.42, 0.75), two(-0.77, 3.19, 0.75), True),
        (two(-4, 4, 0.45), two(-4, 4, 0.55), True),
        (two(-4.5, 1.4), two(-1.7, 4.4, 0.7), False),
    ],
)
def test_a_hit_is_opposite_only_as_a_mirror_image(hit, here, same):
    assert objection(hit, here) == objection(here, hit) == (None if same else "opposite_direction")


@pytest.mark.parametrize(
    ("margin", "shape", "expected"),
    [(-2, "spread", None), (-4, "spread", "spread"), (0, "floor", "floor"), (np.nan, "line", "one_slope")],
)
def test_a_rival_may_lead_by_a_little(margin, shape, expected):
    assert objection(two(-6, 0), two(-6, 0, margin=margin, shape=shape)) == expected


@pytest.mark.parametrize("name", ["curve", "curve and variance", "changing variance"])
def test_a_shape_that_recurs_is_no_replication(name):
    shares = trial(NULL_SHAPES[name], 40, np.random.default_rng(1), null=True)
    assert shares["het_p alone, %"] > 30 and shares["replicate, %"] <= 10


def test_subgroups_replicate_only_the_same_way_round():
    same, opposite = (trial(subgroups, 40, np.random.default_rng(1), sign=sign) for sign in (1, -1))
    assert same["replicate, %"] > 80 and opposite["replicate, %"] < 12


def test_two_lines_stand_in_where_one_was_reported():
    rng = np.random.default_rng(0)
    x, falling = rng.random(300), rng.random(300) < 0.3
    y = 5 - 6 * x * falling + rng.normal(0, 0.5, 300)
    (hit,) = fit_all(x[None], y[None])[1]
    one = Components(np.array([-2.0]), np.ones(1), np.nan, np.nan, np.nan, "spread")
    outcome = replicate_hit(hit, hit._replace(components=one))
    here = outcome.comparison.here
    assert outcome.p == hit.het_p < 1e-6
    lines = [[(group.intercept, group.slope) for group in drawing.groups] for drawing in (here, hit.drawing)]
    np.testing.assert_allclose(*lines, atol=0.1)
    assert 0.2 < outcome.here.effect_se / hit.components.slope_difference_se < 5
    assert np.array_equal(here.group[x > 0.6] == 0, falling[x > 0.6])


def test_the_level_that_stood_out_is_compared_with_the_shared_others():
    slopes = np.array([[0, -4, 1, np.nan]])
    lines = LevelLines(slopes, np.full((1, 4), 0.2), slopes, slopes)

    def expected(shared, level=-1):
        found = expected_contrast(lines, np.array([level]), np.isin(list("ABCD"), list(shared)))
        return None if found.level[0] < 0 else (found.level[0], found.contrast[0])

    assert expected("ABCD") == (1, -4.5)
    assert expected("ABCD", level=2) == (2, 3)
    assert expected("ABD") == (1, -4)
    assert expected("AC") is expected("BD") is None
