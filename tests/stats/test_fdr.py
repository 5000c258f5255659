import numpy as np
import pytest
from scipy.stats import false_discovery_control

from catcore.stats.fdr import write_q_values

rng = np.random.default_rng(0)
CASES = {
    "signal among nulls": np.concatenate([rng.random(3000), rng.random(600) ** 30]),
    "ties, zeros and ones": rng.choice([0, 1e-310, 1e-300, 0.001, 0.02, 0.0200001, 0.5, 1], 2000),
    "all one": np.ones(500),
    "one test": np.array([0.03]),
}


def q_values(p, folder, batch):
    p.tofile(folder / "p")
    write_q_values(folder / "p", folder / "q", batch)
    return np.fromfile(folder / "q")


@pytest.mark.parametrize("batch", [64, 1 << 19])
@pytest.mark.parametrize("case", CASES)
def test_streamed_q_values_are_scipys(tmp_path, case, batch):
    p = np.random.default_rng(1).permutation(np.concatenate([CASES[case], [np.nan, -np.nan] * 50]))
    q, tested = q_values(p, tmp_path, batch), ~np.isnan(p)
    np.testing.assert_allclose(q[tested], false_discovery_control(p[tested]), rtol=1e-12)
    assert np.isnan(q[~tested]).all()


def test_no_tests_give_no_q_values(tmp_path):
    assert np.isnan(q_values(np.full(3, np.nan), tmp_path, 2)).all()
