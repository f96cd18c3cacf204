"""Compile numba kernels quickly, on all cores, and only once."""
