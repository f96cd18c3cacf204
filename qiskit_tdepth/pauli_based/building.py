"""Build a Qiskit circuit from the steps of Pauli layers: rotations, measurements and branches."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, ClassicalRegister, IfElseOp, QuantumCircuit, Qubit
from qiskit.circuit.library import PauliProductMeasurement, PauliProductRotationGate
from qiskit.quantum_info import Pauli

from ..conversion.building import append_all
from ..gate_lists.angles import EIGHTH
from ..semantics.classical import classical_resources
from .conditions import ConditionMaker
from .steps import Branch, Layer, Measurement, Step, is_t_layer


class _Builder:
    """Makes instructions on a circuit's bits, each on the qubits where its Pauli has a letter."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self._circuit = circuit
        self._qubits = list(circuit.qubits)
        self._conditions = ConditionMaker(circuit)
        self._t_rotations: dict[int, CircuitInstruction] = {}

    def _short(self, pauli: Pauli) -> tuple[Pauli, list[Qubit]]:
        wires = np.flatnonzero(pauli.x | pauli.z)
        qubits = [self._qubits[wire] for wire in wires.tolist()]
        return Pauli((pauli.z[wires], pauli.x[wires], pauli.phase)), qubits

    def _rotation(self, pauli: Pauli, angle: Any) -> CircuitInstruction:
        short, qubits = self._short(pauli)
        return CircuitInstruction(PauliProductRotationGate(short, angle), qubits)

    def _layer(self, layer: Layer) -> list[CircuitInstruction]:
        if not is_t_layer(layer):
            return list(map(self._rotation, layer.paulis, layer.angles))
        known = self._t_rotations
        for pauli in layer.paulis:
            if id(pauli) not in known:
                known[id(pauli)] = self._rotation(pauli, EIGHTH)
        return [known[id(pauli)] for pauli in layer.paulis]

    def _branch(self, branch: Branch) -> CircuitInstruction:
        condition = self._conditions.condition(branch.condition)
        sides = [self.instructions(steps) for steps in (branch.steps, branch.otherwise)]
        inner = sides[0] + sides[1]
        read = classical_resources(IfElseOp(condition, QuantumCircuit()))
        qubits = list(dict.fromkeys(qubit for step in inner for qubit in step.qubits))
        clbits = list(dict.fromkeys([*read, *(bit for step in inner for bit in step.clbits)]))
        registers: list[ClassicalRegister] = []
        if any(step.is_control_flow() for step in inner):
            registers = [register for register in self._circuit.cregs if set(register) <= set(clbits)]
        bodies = [QuantumCircuit(qubits, clbits, *registers) for _ in sides[: 1 + bool(sides[1])]]
        for body, instructions in zip(bodies, sides):
            append_all(body, instructions)
        return CircuitInstruction(IfElseOp(condition, *bodies), qubits, clbits)

    def instructions(self, steps: Sequence[Step]) -> list[CircuitInstruction]:
        """List those of some steps."""
        instructions: list[CircuitInstruction] = []
        for step in steps:
            if isinstance(step, Layer):
                instructions += self._layer(step)
            elif isinstance(step, Measurement):
                short, qubits = self._short(step.pauli)
                bit = self._conditions.bit(step.bit)
                instructions.append(CircuitInstruction(PauliProductMeasurement(short), qubits, [bit]))
            else:
                instructions.append(self._branch(step))
        return instructions


def with_steps(circuit: QuantumCircuit, steps: Sequence[Step]) -> QuantumCircuit:
    """Return a copy of a circuit, with some steps after its own."""
    result = circuit.copy()
    append_all(result, _Builder(result).instructions(steps))
    return result
