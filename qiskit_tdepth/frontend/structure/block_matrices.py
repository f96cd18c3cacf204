"""Multiply out blocks of gates on one or two qubits, for the resynthesis in ``blocks.py``.

The replacement of a block may differ from it by a final one-qubit unitary on each wire. The next block on
that wire absorbs this unitary.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit, library

from ...algebra.jit import Array
from ...semantics.control_flow import leaves_loop
from ...semantics.definitions import is_pauli_rotation

_IDENTITY, _SWAPPED = np.eye(2), [0, 2, 1, 3]


def has_matrix(step: CircuitInstruction) -> bool:
    """Tell whether an instruction may be part of a block."""
    if not 1 <= len(step.qubits) <= 2:
        return False
    if step.is_standard_gate() or is_pauli_rotation(step.operation):
        return not step.is_parameterized() and all(map(math.isfinite, step.params))
    return type(step.operation) is library.UnitaryGate


def tensor(factors: Sequence[Array]) -> Array:
    """Multiply one matrix for each of one or two qubits, the lowest first."""
    if len(factors) == 1:
        return factors[0]
    return (factors[1][:, None, :, None] * factors[0][None, :, None, :]).reshape(4, 4)


def block_matrix(steps: Iterable[CircuitInstruction], qubits: Sequence[Qubit]) -> Array:
    """Multiply out some instructions on one or two qubits."""

    def widened(step: CircuitInstruction) -> Array:
        matrix = step.matrix if step.is_standard_gate() else step.operation.to_matrix()
        if len(step.qubits) == 1:
            return tensor([matrix if qubit == step.qubits[0] else _IDENTITY for qubit in qubits])
        return matrix if step.qubits[0] == qubits[0] else matrix[_SWAPPED][:, _SWAPPED]

    start = np.eye(1 << len(qubits), dtype=complex)
    return reduce(lambda done, step: widened(step) @ done, steps, start)


class Block(NamedTuple):
    """Some instructions, and what stands for them.

    Attributes:
        sources: Their positions.
        qubits: Their qubits, or none if the instructions stay.
        gates: The new instructions.
        undone: What is left undone on each qubit, or None for nothing.
        phase: The global phase that goes with those.
    """

    sources: Sequence[int]
    qubits: Sequence[Qubit] = ()
    gates: Sequence[CircuitInstruction] = ()
    undone: Sequence[Array | None] = ()
    phase: float = 0.0

    def gap(self, matrix: Array) -> float:
        """Measure its distance from a matrix."""
        undone = tensor([_IDENTITY if own is None else own for own in self.undone])
        own = np.exp(1j * self.phase) * undone @ block_matrix(self.gates, self.qubits)
        return float(np.linalg.norm(own - matrix))


def matrix_after(
    undone: dict[Qubit, Array], steps: Iterable[CircuitInstruction], qubits: Sequence[Qubit]
) -> Array:
    """Multiply out some instructions, after what was left undone on their qubits."""
    return block_matrix(steps, qubits) @ tensor([undone.get(qubit, _IDENTITY) for qubit in qubits])


def qubits_passed(step: CircuitInstruction, circuit: QuantumCircuit) -> Sequence[Qubit]:
    """Return the qubits on which nothing may be left undone at an instruction that stays."""
    jumps = not step.is_standard_gate() and leaves_loop(step.operation)
    return list(circuit.qubits if jumps else step.qubits)


def note_undone(undone: dict[Qubit, Array], block: Block) -> None:
    """Go past a block."""
    for qubit, matrix in zip(block.qubits, block.undone, strict=True):
        undone.pop(qubit, None)
        if matrix is not None:
            undone[qubit] = matrix
