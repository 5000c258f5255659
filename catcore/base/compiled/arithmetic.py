"""float32 functions as plain arithmetic: numba's `exp` and `log` are calls that stop a loop vectorising."""

import numpy as np

from catcore.base.compiled.options import kernel_inline, kernel_step

f32 = np.float32


@kernel_inline
def fast_exp(value: np.float32) -> np.float32:
    """exp(value) to a relative error of 1e-5, with the argument clamped to [-60, 80]."""
    return fast_decay(value if value < f32(80.0) else f32(80.0))


@kernel_inline
def fast_decay(value: np.float32) -> np.float32:
    """`fast_exp` of a value that is known to be at most 80, as in a density.

    The lower bound keeps products of the result clear of denormals, which are slow on many CPUs.
    """
    power = value * f32(1.442695041)
    power = power if power > f32(-86.5617) else f32(-86.5617)
    whole = np.rint(power)
    rest = power - whole
    series = f32(9.570101879e-3) * rest + f32(5.591786385e-2)
    series = ((series * rest + f32(2.402474486e-1)) * rest + f32(6.931218143e-1)) * rest + f32(0.9999992614)
    return np.int32(f32(series).view(np.int32) + (np.int32(whole) << 23)).view(np.float32)


@kernel_inline
def fast_log(value: np.float32) -> np.float32:
    """log(value) for a positive, finite, normal value, to an absolute error of 1e-5."""
    bits = np.float32(value).view(np.int32)
    # Splits at sqrt(1/2), so that the mantissa lies around 1.
    exponent = np.int32(np.int32(bits - 0x3F3504F3) >> 23)
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    ratio = (mantissa - f32(1.0)) / (mantissa + f32(1.0))
    square = ratio * ratio
    series = ((f32(2 / 7) * square + f32(2 / 5)) * square + f32(2 / 3)) * square + f32(2.0)
    return ratio * series + f32(exponent) * f32(0.693147181)


@kernel_inline
def logistic(log_odds: np.float32) -> np.float32:
    return f32(1.0) / (f32(1.0) + fast_exp(-log_odds))


@kernel_inline
def normal_pdf(z: np.float32) -> np.float32:
    return f32(0.39894228) * fast_decay(f32(-0.5) * z * z)


@kernel_inline
def normal_cdf(z: np.float32) -> np.float32:
    """To an absolute error of 1e-6 (Abramowitz and Stegun 26.2.17)."""
    t = f32(1.0) / (f32(1.0) + f32(0.2316419) * abs(z))
    series = f32(1.330274429) * t - f32(1.821255978)
    series = ((series * t + f32(1.781477937)) * t - f32(0.356563782)) * t + f32(0.319381530)
    tail = normal_pdf(z) * series * t
    return tail if z < f32(0.0) else f32(1.0) - tail


@kernel_step
def count_up_to(values: np.ndarray, threshold: float | np.floating) -> int:
    """With a bisection around it, this finds a quantile. Counting vectorises, and sorting does not."""
    real = values.dtype.type
    limit, count = real(threshold), real(0.0)
    for i in range(values.size):
        count += real(1.0) if values[i] <= limit else real(0.0)
    return int(count)
