"""SplitMix64 random streams. A stream is a one-element uint64 array, so each pair can own one."""

import numpy as np

from catcore.base.compiled.options import kernel_inline

u64 = np.uint64


def new_stream(seed: int) -> np.ndarray:
    """A stream for any integer seed."""
    return np.array([int(seed) % 2**64], dtype=np.uint64)


@kernel_inline
def next_bits(stream: np.ndarray) -> np.uint64:
    """64 random bits."""
    stream[0] += u64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> u64(27))) * u64(0x94D049BB133111EB)
    return bits ^ (bits >> u64(31))


@kernel_inline
def next_below(stream: np.ndarray, bound: int) -> np.int64:
    """An integer from 0 to bound - 1, for a bound far below 2**32."""
    return np.int64(((next_bits(stream) >> u64(32)) * u64(bound)) >> u64(32))
