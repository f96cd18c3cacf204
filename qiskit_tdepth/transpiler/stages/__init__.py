"""Provide our init and optimization stages for Qiskit's preset pass managers."""
