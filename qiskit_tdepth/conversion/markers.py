"""Define the instructions that tell later steps of the pipeline which wires are in |0⟩.

They are the AND gate, its uncomputation, and the zero-state marker, which the code calls a *witness*.
"""

from collections.abc import Iterable
from functools import cache

from qiskit.circuit import Gate, Instruction, QuantumCircuit

from ..verification.record import AND_NAME, UNAND_NAME, WITNESS_NAME


@cache
def _and_circuit() -> QuantumCircuit:
    """Apply −iX where both controls are 1, and then the S that takes the −i back."""
    circuit = QuantumCircuit(3)
    circuit.h(2)
    for control in (0, 1, 0, 1):
        (circuit.tdg if control else circuit.t)(2)
        circuit.cx(control, 2)
    circuit.h(2)
    circuit.s(2)
    return circuit


class And(Gate):
    """A Toffoli gate onto a wire in |0⟩, in four T gates."""

    def __init__(self) -> None:
        super().__init__(AND_NAME, 3, [])

    def _define(self) -> None:
        self.definition = _and_circuit().copy()

    def inverse(self, annotated: bool = False) -> "Unand":
        """Undo it."""
        return Unand()


class Unand(Gate):
    """A Toffoli gate that leaves its target in |0⟩: four T gates, or none with feed-forward."""

    def __init__(self) -> None:
        super().__init__(UNAND_NAME, 3, [])

    def _define(self) -> None:
        self.definition = _and_circuit().inverse()

    def inverse(self, annotated: bool = False) -> And:
        """Undo it."""
        return And()


class Witness(Instruction):
    """Says that a wire is in |0⟩ here. The optimizer reads it and leaves it out."""

    def __init__(self) -> None:
        super().__init__(WITNESS_NAME, 1, 0, [])


AND, UNAND, WITNESS = And(), Unand(), Witness()


def with_initial_witnesses(circuit: QuantumCircuit, clean: Iterable[int]) -> QuantumCircuit:
    """Return a copy that starts with a witness on each of some wires."""
    result = circuit.copy_empty_like()
    for qubit in clean:
        result.append(WITNESS, [qubit], copy=False)
    for instruction in circuit.data:
        result._append(instruction)
    return result
