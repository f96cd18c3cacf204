"""Leave a circuit's idle qubits out while its Pauli layers are computed.

This saves memory, because a Clifford tableau grows with the square of the number of qubits.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Measure, QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli

from .. import tuning
from ..conversion.building import append_all
from .steps import Branch, Layer, Measurement, Step


class PlacedClifford(NamedTuple):
    """A Clifford on some of ``width`` qubits, which leaves the others alone."""

    clifford: Clifford
    qubits: Sequence[int]
    width: int

    @classmethod
    def everywhere(cls, clifford: Clifford) -> "PlacedClifford":
        """Place a Clifford on all its qubits."""
        return cls(clifford, range(clifford.num_qubits), clifford.num_qubits)

    @property
    def is_whole(self) -> bool:
        """Whether it is on all the qubits."""
        return len(self.qubits) == self.width

    def whole(self) -> Clifford:
        """Return it on all the qubits."""
        if self.is_whole:
            return self.clifford
        qubits = np.array(self.qubits, int)
        rows = np.concatenate([qubits, self.width + qubits])
        tableau = np.eye(2 * self.width, 2 * self.width + 1, dtype=bool)
        tableau[np.ix_(rows, np.append(rows, 2 * self.width))] = self.clifford.tableau
        return Clifford(tableau, validate=False, copy=False)


def _on_qubits(
    circuit: QuantumCircuit, indices: Sequence[int], steps: list[CircuitInstruction]
) -> QuantumCircuit:
    """Make a circuit of some steps, with another's bits and phase, and only some of its qubits."""
    qubits = [circuit.qubits[index] for index in indices]
    result = QuantumCircuit(qubits, circuit.clbits, *circuit.cregs, global_phase=circuit.global_phase)
    append_all(result, steps)
    return result


def _indices_in_use(circuit: QuantumCircuit, steps: Iterable[CircuitInstruction]) -> set[int]:
    qubits = {qubit for step in steps for qubit in step.qubits}
    return {circuit.find_bit(qubit).index for qubit in qubits}


def _trimmed(step: CircuitInstruction) -> CircuitInstruction:
    """Let a wide branch span only the qubits that its bodies use."""
    if not step.is_control_flow() or len(step.qubits) <= tuning.MOST_IDLE_QUBITS_KEPT:
        return step
    bodies = [(block, list(map(_trimmed, block.data))) for block in step.operation.blocks]
    indices = sorted({index for block, steps in bodies for index in _indices_in_use(block, steps)})
    blocks = [_on_qubits(block, indices, steps) for block, steps in bodies]
    qubits = step.qubits
    return step.replace(step.operation.replace_blocks(blocks), qubits=[qubits[index] for index in indices])


class UsedQubits:
    """The qubits of a circuit on which its layers are worked out: all, unless many are idle.

    Args:
        circuit: The circuit.
        measurements: Its final measurements. A plain one leaves its qubit idle.

    Attributes:
        indices: Those qubits, in rising order.
        width: The number of all qubits.
    """

    def __init__(self, circuit: QuantumCircuit, measurements: Iterable[CircuitInstruction]) -> None:
        self._circuit = circuit
        self.width = circuit.num_qubits
        self.indices: Sequence[int] = range(self.width)
        self._steps: list[CircuitInstruction] = []
        if self.width > tuning.MOST_IDLE_QUBITS_KEPT:
            self._steps = list(map(_trimmed, circuit.data))
            products = [step for step in measurements if not isinstance(step.operation, Measure)]
            used = _indices_in_use(circuit, self._steps + products)
            if self.width - len(used) > tuning.MOST_IDLE_QUBITS_KEPT:
                self.indices = sorted(used)
        self._qubits = {circuit.qubits[index] for index in self.indices}
        self._widened: dict[int, tuple[Pauli, Pauli]] = {}
        # Every Z on one qubit is a window of this array, so that measuring them all takes linear memory.
        self._one_bit = np.arange(2 * self.width) == self.width
        self._one_bit.flags.writeable = False

    @property
    def are_all(self) -> bool:
        """Whether no qubit is left out."""
        return len(self.indices) == self.width

    def hold(self, step: CircuitInstruction) -> bool:
        """Tell whether an instruction acts on these qubits alone."""
        return self._qubits.issuperset(step.qubits)

    def narrow_circuit(self) -> QuantumCircuit:
        """Return the circuit on these qubits."""
        return self._circuit if self.are_all else _on_qubits(self._circuit, self.indices, self._steps)

    def z_of(self, measurement: CircuitInstruction) -> Pauli:
        """Return what a plain measurement measures, on all qubits."""
        start = self.width - self._circuit.find_bit(measurement.qubits[0]).index
        return Pauli((self._one_bit[start : start + self.width], self._one_bit[: self.width]))

    def wide_paulis(self, paulis: Iterable[Pauli]) -> list[Pauli]:
        """Put Paulis on these qubits back on all qubits. Those that were one object still are."""
        return list(paulis if self.are_all else map(self._wide_pauli, paulis))

    def _wide_pauli(self, pauli: Pauli) -> Pauli:
        if id(pauli) not in self._widened:  # the entry keeps the Pauli, and so its id, alive
            bits = np.zeros((2, self.width), bool)
            bits[:, self.indices] = pauli.z, pauli.x
            self._widened[id(pauli)] = pauli, Pauli((bits[0], bits[1], pauli.phase))
        return self._widened[id(pauli)][1]

    def wide_steps(self, steps: Iterable[Step]) -> list[Step]:
        """Do the same for the Paulis of some steps."""
        return list(steps if self.are_all else map(self._wide_step, steps))

    def _wide_step(self, step: Step) -> Step:
        if isinstance(step, Layer):
            return step._replace(paulis=self.wide_paulis(step.paulis))
        if isinstance(step, Measurement):
            return step._replace(pauli=self._wide_pauli(step.pauli))
        return Branch(step.condition, self.wide_steps(step.steps), self.wide_steps(step.otherwise))
