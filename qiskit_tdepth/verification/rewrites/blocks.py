"""Confirm resynthesized blocks on one or two qubits, by comparing their matrices.

The new gates of a block may leave out a final one-qubit unitary on each qubit. The next block on that qubit
must then include it.
"""

from collections.abc import Collection, Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit

from ...semantics.control_flow import leaves_loop
from ...semantics.states import apply_matrix, expansion_matrix
from ..record import Array, require
from ..unrolling import Unroller
from .confirmation import Confirmation, Context, Difference, Instructions
from .records import RedoneBlock

#: How far from unitary what is left undone may be, and how far apart equal blocks may seem, by rounding.
_ROUNDING = 1e-14


def _matrices_of(steps: Instructions, qubits: Sequence[Qubit]) -> list[tuple[Array, list[int]]]:
    """List the matrix of each instruction of a block, with its wires there."""
    factors = []
    for step in steps:
        require(
            set(step.qubits) <= set(qubits) and not step.clbits,
            f"{step.name} acts outside the qubits of its resynthesized block",
        )
        matrix = step.matrix if step.is_standard_gate() else None
        if matrix is None:
            matrix = expansion_matrix(Unroller().unrolled(step.operation), len(step.qubits))
        require(matrix is not None, f"{step.name} has no matrix")
        factors.append((np.asarray(matrix), [qubits.index(qubit) for qubit in step.qubits]))
    return factors


def _product(factors: Sequence[tuple[Array, list[int]]], width: int) -> Array:
    product = np.eye(1 << width, dtype=complex)
    for matrix, wires in factors:
        apply_matrix(product.reshape((2,) * width + (-1,)), matrix, wires)
    return product


class RedoneBlocks(Confirmation):
    """Compares each block with its new gates, and follows what they leave undone."""

    def __init__(self, context: Context, circuit: QuantumCircuit, clean: Collection[int]) -> None:
        super().__init__(context, circuit, clean)
        self._undone: dict[Qubit, Array] = {}

    def check_kept(self, step: CircuitInstruction) -> None:
        """Nothing may be left undone on the qubits of an instruction that stays, or anywhere at a jump."""
        if not step.is_standard_gate() and leaves_loop(step.operation):
            self.check_end()
        require(
            self._undone.keys().isdisjoint(step.qubits),
            "a resynthesized block leaves out a one-qubit gate that no later block applies",
        )

    def check_replaced(self, old: Instructions, new: Instructions, claim: RedoneBlock) -> Difference:
        """What was undone and then the old gates must equal the new gates and then what is undone now."""
        qubits = list(claim.qubits)
        require(
            1 <= len(set(qubits)) == len(qubits) <= 2, "a resynthesized block is not on one or two qubits"
        )
        earlier = [
            (self._undone.pop(qubit), [qubits.index(qubit)]) for qubit in qubits if qubit in self._undone
        ]
        later = []
        for qubit, matrix in zip(qubits, claim.undone, strict=True):
            if matrix is not None:
                is_unitary = np.abs(matrix.conj().T @ matrix - np.eye(2)).max() <= _ROUNDING
                require(
                    is_unitary, "a resynthesized block passes a matrix that is not unitary to the next block"
                )
                self._undone[qubit] = matrix
                later.append((matrix, [qubits.index(qubit)]))
        wanted = _product(earlier + _matrices_of(old, qubits), len(qubits))
        found = _product(_matrices_of(new, qubits) + later, len(qubits))
        phase = float(np.angle(np.vdot(found, wanted)))
        gap = float(np.linalg.norm(wanted - np.exp(1j * phase) * found))
        return Difference(phase, gap if gap > _ROUNDING else 0.0)

    def check_end(self) -> None:
        """Nothing may be left undone at the end."""
        require(
            not self._undone, "a resynthesized block leaves out a one-qubit gate that no later block applies"
        )
