"""What all numba kernels share: compiler options, the on-disk cache and vectorisable arithmetic."""
