"""Decompose a controlled unitary matrix into a circuit in which few gates need the controls."""

from qiskit.circuit import QuantumCircuit

from ..algebra.jit import Array
from ..conversion.matrices import in_eigenbasis, matrix_circuit
from ..conversion.templates import exact_circuit


class ControlledMatrices:
    """Gives each matrix a circuit of which few gates need the controls.

    Args:
        by_euler_angles: Whether a one-qubit matrix is three controlled rotations instead. With enough clean
            qubits each is one layer, which beats the changes of basis.

    Attributes:
        circuits: Those given so far, by the matrix's bytes, for the checker.
        has_choice: Whether the other way would give any of them another circuit.
    """

    def __init__(self, by_euler_angles: bool = False) -> None:
        self._by_euler_angles = by_euler_angles
        self.circuits: dict[bytes, QuantumCircuit] = {}
        self.has_choice = False

    def __call__(self, matrix: Array) -> QuantumCircuit:
        """Return Clifford+T gates if there are any, and else a diagonal in the matrix's eigenbasis."""
        if (key := matrix.tobytes()) not in self.circuits:
            self.circuits[key] = self._circuit(matrix)
        return self.circuits[key]

    def _circuit(self, matrix: Array) -> QuantumCircuit:
        if (exact := exact_circuit(matrix)) is not None:
            return exact
        if len(matrix) == 2:
            self.has_choice = True
            if self._by_euler_angles:
                return matrix_circuit(matrix)[0]
        return in_eigenbasis(matrix)
