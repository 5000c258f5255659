import math

import numba
import numpy as np

from benchmarks.speed.vectorisation import own_assembly, vector_widths
from catcore.base.compiled.arithmetic import fast_exp


def widths_of_a_loop_over(function):
    @numba.njit(fastmath={"reassoc", "contract", "nsz"})
    def total(values):
        result = np.float32(0.0)
        for i in range(values.size):
            result += function(values[i])
        return result

    total(np.zeros(8, np.float32))
    return vector_widths(own_assembly(total))


def test_the_check_tells_a_vector_loop_from_one_that_calls_libm():
    assert max(widths_of_a_loop_over(fast_exp)) >= 128
    assert widths_of_a_loop_over(math.erf) == []
