import numpy as np
import pytest

from catcore.analyses.explanations.run import Splits, agreement

HALVES = np.arange(200) % 2
SURE = np.ones(200)


def test_agreement_ignores_labels_and_finer_splits():
    thirds = np.where(np.arange(200) % 4 == 0, 2, HALVES)
    assert agreement(HALVES, 1 - HALVES, SURE) == pytest.approx(1)
    assert agreement(HALVES, thirds, SURE) == pytest.approx(1)
    assert agreement(HALVES, np.arange(200) // 100, SURE) == pytest.approx(0)


def test_a_repeat_names_the_first_hit_with_its_split():
    splits, other = Splits(), np.arange(200) // 100
    offered = [HALVES, other, 1 - HALVES, other]
    assert [splits.lead_of(10 + place, split, SURE) for place, split in enumerate(offered)] == [
        10,
        11,
        10,
        11,
    ]


def test_samples_whose_membership_is_a_toss_up_do_not_count():
    splits, doubtful = Splits(), np.arange(200) < 140
    splits.lead_of(0, HALVES, SURE)
    assert splits.lead_of(1, np.where(doubtful, 0, HALVES), np.where(doubtful, 0.5, 1)) == 0
