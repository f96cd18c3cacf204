"""Records that turn a circuit into another, for the front end to apply and the checker to apply again.

None is trusted: applying one confirms that it fits, and measures what it rounds.
"""

from collections.abc import Collection
from typing import Protocol

from qiskit.circuit import QuantumCircuit

from ..opening import Opened


class MisfitError(ValueError):
    """A rewrite is not valid for a circuit. The message says why."""


class Rewrite(Protocol):
    """A step of the front end."""

    def applied(self, circuit: QuantumCircuit, clean: Collection[int]) -> Opened:
        """Rewrite a circuit in which some qubits start in |0⟩.

        Raises:
            MisfitError: The record does not fit.
        """
