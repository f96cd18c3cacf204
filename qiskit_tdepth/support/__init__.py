"""Provide general utilities for the rest of the package.

They format tables and expressions, run child processes, compile and cache numba kernels, and work around
failures in Qiskit.
"""
