"""Resynthesize the two-qubit blocks of a circuit with fewer arbitrary angles.

The one-qubit unitaries that are left at the end of each block are pushed forward until they cancel.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit

from ... import tuning
from ...algebra.jit import Array
from ...algebra.recognition import EXACT_TOLERANCE
from ...conversion.building import STANDARD_GATES
from ...conversion.rewriting import Rewriter, unchanged
from ...semantics.angles import ANGLE_ROUNDING, eighths_in
from ...semantics.control_flow import for_each_pass
from ...support.qiskit_failures import attempt
from ...verification.rewrites.records import Kind, RedoneBlock, Rewrite
from ..candidate import Candidate
from .block_matrices import (
    Block,
    block_matrix,
    has_matrix,
    matrix_after,
    note_undone,
    qubits_passed,
    tensor,
)
from .weyl import Gates, arbitrary_angles, frame_of, gates_of_frame, nearest_factors, opening_and_interaction

_WITH_ANGLES = {
    "unitary",
    "pauli_product_rotation",
    *(name for name, gate in STANDARD_GATES.items() if gate.params),
}
#: An interaction has at most so many angles, so a block with no more has none to lose.
COORDINATES = 3
#: The angles of a block that may each be moved by the tolerance.
_SNAPS = 15
#: An angle of a two-qubit block is taken to be special if it is this near, or nearer if the error is small.
#: Files round angles to about ten digits.
_BLOCK_TOLERANCE = 1e-8


class _Stretch(NamedTuple):
    """Instructions on one or two qubits, or one that stays and has none.

    Attributes:
        qubits: Their qubits.
        leading: The positions of the one-qubit gates before the first on two.
        inner: The positions of the rest.
    """

    qubits: tuple[Qubit, ...]
    leading: list[int]
    inner: list[int]


def _stretches(
    circuit: QuantumCircuit, steps: list[CircuitInstruction], kept: frozenset[str]
) -> list[_Stretch]:
    stretches: list[_Stretch] = []
    runs: dict[Qubit, list[int]] = {}
    growing: dict[Qubit, _Stretch] = {}

    def end(qubit: Qubit) -> None:
        if qubit in runs or qubit in growing:
            stretches.append(_Stretch((qubit,), runs.pop(qubit, []), []))
            growing.pop(qubit, None)

    for place, step in enumerate(steps):
        qubits = step.qubits
        if not has_matrix(step) or (step.name in kept and not step.is_standard_gate()):
            for qubit in qubits_passed(step, circuit):
                end(qubit)
            stretches.append(_Stretch((), [], [place]))
        elif len(qubits) == 1:
            runs.setdefault(qubits[0], []).append(place)
        else:
            before = [*runs.pop(qubits[0], []), *runs.pop(qubits[1], [])]
            if qubits[0] in growing and growing[qubits[0]] is growing.get(qubits[1]):
                growing[qubits[0]].inner.extend([*before, place])
            else:
                stretches.append(_Stretch(qubits, before, [place]))
                growing |= dict.fromkeys(qubits, stretches[-1])
    for qubit in circuit.qubits:
        end(qubit)
    return stretches


class _Redoer:
    """Goes through the stretches of one circuit or body."""

    def __init__(self, steps: list[CircuitInstruction], tolerance: float) -> None:
        self._steps = steps
        self._tolerance = tolerance
        self._undone: dict[Qubit, Array] = {}
        #: Each block so far, with its distance from the instructions that it stands for.
        self.blocks: list[tuple[Block, float]] = []

    def _angles(self, sources: list[int]) -> int:
        return arbitrary_angles([self._steps[source] for source in sources], self._tolerance)

    def may_gain(self, stretch: _Stretch) -> bool:
        """Tell whether a stretch has angles to spare, in a matrix or between gates on two qubits."""
        if len(stretch.qubits) < 2:
            return False
        if len(stretch.inner) == 1 and self._angles(stretch.inner) <= COORDINATES:
            return False
        return self._angles(stretch.leading + stretch.inner) > COORDINATES

    def _matrix(self, sources: list[int], qubits: tuple[Qubit, ...]) -> Array:
        return matrix_after(self._undone, [self._steps[source] for source in sources], qubits)

    def _gates(self, matrix: Array, qubit: Qubit) -> Gates:
        return gates_of_frame(frame_of(matrix), qubit, self._tolerance)

    def _add(self, block: Block) -> None:
        gap = block.gap(self._matrix(list(block.sources), tuple(block.qubits))) if block.qubits else 0.0
        self.blocks.append((block, gap))
        note_undone(self._undone, block)

    def _finish_run(self, qubit: Qubit, sources: list[int]) -> None:
        """Write what is undone on a qubit, together with the one-qubit gates that follow."""
        if qubit not in self._undone:
            self._add(Block(sources))
            return
        matrix = self._matrix(sources, (qubit,))
        gates = self._gates(matrix, qubit)
        phase = float(np.angle(np.vdot(block_matrix(gates, [qubit]), matrix)))
        self._add(Block(sources, [qubit], gates, [None], phase))

    def _redone(self, stretch: _Stretch) -> Block | None:
        """Return a block with new gates, unless it would have more angles inside or be too far."""
        sources = stretch.leading + stretch.inner
        qubits = stretch.qubits
        undone_gates = [
            gate
            for qubit in qubits
            if qubit in self._undone
            for gate in self._gates(self._undone[qubit], qubit)
        ]
        if not self._angles(sources) and not arbitrary_angles(undone_gates, self._tolerance):
            return None
        matrix = self._matrix(sources, qubits)
        found = attempt(lambda: opening_and_interaction(matrix, qubits, self._tolerance))
        if isinstance(found, BaseException):  # Qiskit's decomposition fails near some special matrices
            return None
        opening, interaction = found
        if arbitrary_angles(interaction, self._tolerance) > self._angles(stretch.inner):
            return None
        gates: Gates = opening + interaction
        undone: list[Array | None] = []
        for qubit, factor in zip(qubits, nearest_factors(matrix @ block_matrix(gates, qubits).conj().T)):
            closing = self._gates(factor, qubit)
            if all(eighths_in(gate.params[0] / 2) is not None for gate in closing):  # a Clifford
                undone.append(None)
                gates += closing
            else:
                undone.append(factor)
        whole = tensor([np.eye(2) if own is None else own for own in undone]) @ block_matrix(gates, qubits)
        block = Block(sources, qubits, gates, undone, float(np.angle(np.vdot(whole, matrix))))
        return block if block.gap(matrix) <= _SNAPS * self._tolerance else None

    def take(self, stretch: _Stretch) -> None:
        """Go past a stretch."""
        if len(stretch.qubits) == 2 and (block := self._redone(stretch)):
            self._add(block)
            return
        for qubit in stretch.qubits:
            self._finish_run(qubit, [own for own in stretch.leading if self._steps[own].qubits[0] == qubit])
        self._add(Block(stretch.inner))


def _redone(circuit: QuantumCircuit, kept: frozenset[str], tolerance: float) -> Rewrite:
    if not circuit.has_control_flow_op() and _WITH_ANGLES.isdisjoint(circuit.count_ops()):
        return unchanged(Kind.REDONE_BLOCKS, circuit)
    rewriter = Rewriter(Kind.REDONE_BLOCKS, circuit)
    steps = rewriter.steps
    redoer = _Redoer(steps, tolerance)
    stretches = _stretches(circuit, steps, kept)
    blocks = [(Block(range(len(steps))), 0.0)]
    if any(map(redoer.may_gain, stretches)):
        for stretch in stretches:
            redoer.take(stretch)
        blocks = redoer.blocks
    for block, gap in blocks:
        if block.qubits:
            claim = RedoneBlock(block.qubits, block.undone)
            rewriter.replace(block.sources, block.gates, claim, block.phase, gap + ANGLE_ROUNDING)
            continue
        for source in block.sources:
            if steps[source].is_control_flow():
                each = for_each_pass(steps[source].operation, tolerance)
                rewriter.keep_with_bodies(source, partial(_redone, kept=kept, tolerance=each))
            else:
                rewriter.keep(source)
    return rewriter.result()


def with_blocks_redone(candidate: Candidate) -> Candidate | None:
    """Redo the blocks of an opened circuit, if any has more angles than it needs."""
    tolerance = EXACT_TOLERANCE
    if candidate.angles.total_error:
        share = (
            tuning.RECOGNITION_SHARE
            * candidate.angles.total_error
            / (_SNAPS * max(1, len(candidate.circuit.data)))
        )
        tolerance = min(_BLOCK_TOLERANCE, share)
    rewrite = _redone(candidate.circuit, candidate.kept, tolerance)
    return (
        None if rewrite.circuit is candidate.circuit else candidate.rewritten("resynthesized blocks", rewrite)
    )
