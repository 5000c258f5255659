"""The arrays and tuples that the kernels pass to each other.

A line is a float64 vector: the intercept, then the slopes. A mixture is a float64 table with one row a
component: its weight, its sigma, then its line. Both are in standardised units.
"""

from typing import NamedTuple

import numpy as np

from catcore.base.compiled.options import kernel_allocating, kernel_step

WEIGHT, SIGMA, LINE = 0, 1, 2

# Columns are padded to a multiple of this many samples, so that vector loops have no scalar tail.
BLOCK = 64


class Data(NamedTuple):
    """Standardised, padded samples. A one-dimensional float32 `x` selects the fast path."""

    x: np.ndarray  # (width,) float32, or (p, width) float64
    y: np.ndarray
    core: np.ndarray  # 1 for a sample that votes; 0 for a remote sample and for padding
    n: int
    n_core: int
    p: int
    sigma_floor: float


class Work(NamedTuple):
    """Scratch space, so that no step allocates."""

    residuals: np.ndarray  # (k, width)
    posterior: np.ndarray  # (k, width)
    case_weights: np.ndarray  # (k, width): a sample's weight in a component's least squares
    total: np.ndarray  # each sample's summed density in an E-step; between them, trial residuals
    peak: np.ndarray  # each sample's highest log density
    labels: np.ndarray  # as floats, to share a vector width with the other columns
    members: np.ndarray  # 1 for a sample of the component in hand
    squares: np.ndarray  # their squared residuals
    chosen: np.ndarray  # the subset of them that a line is fitted to
    kept: np.ndarray  # 1 for a core sample that is not an outlier
    sizes: np.ndarray  # (k,)
    variances: np.ndarray  # (k,)
    raw_lines: np.ndarray  # (k, p + 1): each component's last raw LTS line
    trial_line: np.ndarray
    gram: np.ndarray  # (p + 1, p + 2): normal equations and their right-hand side
    robust: np.ndarray  # a mixture: the reweighted LTS fits
    rescaled: np.ndarray  # a mixture: the one being scored
    history: np.ndarray  # fingerprints of the memberships in each round so far


@kernel_allocating
def new_work(data: Data, k: int, max_rounds: int) -> Work:
    """Scratch space for k components, with every column aligned to a cache line."""
    width = data.y.size
    rows = 3 * k + 7
    buffer = np.zeros(rows * width + 16, data.y.dtype)
    skip = np.int64(-np.int64(buffer.ctypes.data) % 64) // buffer.itemsize
    block = buffer[skip : skip + rows * width].reshape(rows, width)
    return Work(
        block[7 : 7 + k],
        block[7 + k : 7 + 2 * k],
        block[7 + 2 * k :],
        block[0],
        block[1],
        block[2],
        block[3],
        block[4],
        block[5],
        block[6],
        np.empty(k),
        np.empty(k),
        np.empty((k, data.p + 1)),
        np.empty(data.p + 1),
        np.empty((data.p + 1, data.p + 2)),
        np.empty((k, LINE + data.p + 1)),
        np.empty((k, LINE + data.p + 1)),
        np.empty(max_rounds),
    )


@kernel_step
def copy_vector(source: np.ndarray, target: np.ndarray) -> None:
    """target[:] = source, without the temporary array that numba would allocate."""
    for i in range(source.size):
        target[i] = source[i]


@kernel_step
def copy_mixture(source: np.ndarray, target: np.ndarray) -> None:
    for component in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[component, column] = source[component, column]
