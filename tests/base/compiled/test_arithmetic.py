import numpy as np
from scipy import stats

from catcore.base.compiled.arithmetic import fast_exp, fast_log
from catcore.base.compiled.random import new_stream, next_below, next_bits


def test_exp_is_accurate_and_clamped():
    values = np.linspace(-60, 80, 5001, dtype=np.float32)
    np.testing.assert_allclose([fast_exp(v) for v in values], np.exp(values.astype(float)), rtol=1e-5)
    assert fast_exp(np.float32(-np.inf)) == fast_exp(np.float32(-60))
    assert np.isfinite(fast_exp(np.float32(1e30)))


def test_log_is_accurate():
    values = np.geomspace(1e-30, 1e30, 5001).astype(np.float32)
    np.testing.assert_allclose([fast_log(v) for v in values], np.log(values.astype(float)), rtol=0, atol=1e-5)


def test_stream_is_splitmix64():
    stream = new_stream(0)
    assert [next_bits(stream) for _ in range(2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


def test_draws_are_uniform():
    stream = new_stream(1)
    counts = np.bincount([next_below(stream, 7) for _ in range(7000)])
    assert len(counts) == 7
    assert stats.chisquare(counts).pvalue > 0.001
