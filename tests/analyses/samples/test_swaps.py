import numpy as np

from catcore.analyses.samples.swaps import find_swaps


def test_swapped_samples_get_their_partners_and_a_merely_noisy_one_none():
    rng = np.random.default_rng(0)
    subtype = np.arange(80) % 2
    methylation = rng.normal(size=(400, 80)) + rng.normal(0, 2, (400, 1)) * subtype
    expression = rng.choice([-1, 1], (400, 1)) * methylation + rng.normal(0, 1.5, (400, 80))
    assert (find_swaps(methylation, expression) == -1).all()
    order = np.array([2, 1, 0, 4, 5, 3, *range(6, 80)])
    expression[:, 10], methylation[0, 20] = rng.normal(size=400), np.nan
    expected = np.where(order == np.arange(80), -1, np.argsort(order))
    np.testing.assert_array_equal(find_swaps(methylation[:, order], expression), expected)
