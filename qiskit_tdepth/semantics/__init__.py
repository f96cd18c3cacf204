"""What Qiskit's operations mean. The optimizer and the checkers both read a circuit through this."""

from .earlier_records import register

register()
