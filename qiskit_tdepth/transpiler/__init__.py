"""Provide the passes and plugins for Qiskit's transpiler.

Importing this package, or its plugins, does not import numba.
"""
