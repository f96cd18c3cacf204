"""Compile the package's numba functions, called *kernels*, quickly, on all cores, and only once."""
