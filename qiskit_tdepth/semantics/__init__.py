"""Define what Qiskit's operations mean, for both the optimizer and the checkers."""

from .earlier_records import register

register()
