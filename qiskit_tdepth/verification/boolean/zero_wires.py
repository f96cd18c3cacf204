"""Tell which wires of a circuit are in |0⟩ at some point, also after gates that have returned them to |0⟩."""

from collections.abc import Collection, Iterable

from qiskit.circuit import Barrier, CircuitInstruction, Delay, QuantumCircuit, Reset

from ..reading import commutes
from .reversible import ControlledX, Sums, apply, is_controlled_x


class ZeroWires:
    """Goes through a circuit in order. ``wire in zeros`` tells whether a wire is in |0⟩ by then.

    Most such wires have had no gate. The values of the wires are followed only if another wire is asked
    about.

    Args:
        circuit: The circuit.
        clean: The wires that start in |0⟩.
    """

    def __init__(self, circuit: QuantumCircuit, clean: Collection[int]) -> None:
        self._wire_of = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
        self._untouched = set(clean)
        self._sums = Sums()
        self._values = [
            0 if wire in self._untouched else self._sums.variable() for wire in range(circuit.num_qubits)
        ]
        self._not_followed: list[CircuitInstruction] = []

    def go_past(self, steps: Iterable[CircuitInstruction]) -> None:
        """Take note of some instructions."""
        for step in steps:
            operation = None if step.is_standard_gate() else step.operation
            if isinstance(operation, Barrier | Delay):
                continue
            self._not_followed.append(step)
            wires = [self._wire_of[qubit] for qubit in step.qubits]
            if isinstance(operation, Reset):
                self._untouched.update(wires)
            else:
                self._untouched.difference_update(wires)

    def __contains__(self, wire: int) -> bool:
        if wire in self._untouched:
            return True
        for step in self._not_followed:
            self._follow(step)
        self._not_followed = []
        return self._values[wire] == self._sums.false

    def _follow(self, step: CircuitInstruction) -> None:
        wires = [self._wire_of[qubit] for qubit in step.qubits]
        if is_controlled_x(step):
            apply([ControlledX(wires)], self._values, self._sums, self._sums.product)
        elif isinstance(step.operation, Reset):
            self._values[wires[0]] = self._sums.false
        else:
            for place, wire in enumerate(wires):
                if step.name == "h" or not commutes(step.operation, place, "Z"):
                    self._values[wire] = self._sums.variable()
