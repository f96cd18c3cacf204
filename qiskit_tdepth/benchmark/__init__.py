"""Compare this optimizer with Qiskit's and with others, on the same circuits and in one run."""

from .generators import builtin_suite
from .mqt_bench import mqt_suite
from .results import Results, Row
from .runner import compare
from .tools import available_tools

__all__ = ["Results", "Row", "available_tools", "builtin_suite", "compare", "mqt_suite"]
