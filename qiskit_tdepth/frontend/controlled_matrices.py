"""Write the matrices that stand under controls."""

from qiskit.circuit import QuantumCircuit

from ..algebra.jit import Array
from ..conversion.matrices import in_eigenbasis
from ..conversion.templates import exact_circuit


class ControlledMatrices:
    """Gives each matrix a circuit of which few gates need the controls.

    Attributes:
        circuits: Those given so far, by the matrix's bytes, for the checker.
    """

    def __init__(self) -> None:
        self.circuits: dict[bytes, QuantumCircuit] = {}

    def __call__(self, matrix: Array) -> QuantumCircuit:
        """Return Clifford+T gates if there are any, and else a diagonal in the matrix's eigenbasis."""
        if (key := matrix.tobytes()) not in self.circuits:
            exact = exact_circuit(matrix)
            self.circuits[key] = in_eigenbasis(matrix) if exact is None else exact
        return self.circuits[key]
