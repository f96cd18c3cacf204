"""Build a rewritten circuit, together with the record from which the checker confirms the rewrite."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ..semantics.angles import ANGLE_ROUNDING, eighths_in, reduced
from ..semantics.control_flow import over_passes
from ..verification.rewrites.records import Kind, Passage, Rewrite
from .building import emptied


def unchanged(kind: Kind, circuit: QuantumCircuit) -> Rewrite:
    """Make the record of a rewrite that found nothing to do."""
    size = len(circuit.data)
    return Rewrite(kind, circuit, 0.0, [Passage(range(size), size)])


class Rewriter:
    """Collects what becomes of each instruction of one circuit or body, in the new order.

    Args:
        kind: The kind of rewrite.
        given: The circuit.

    Attributes:
        steps: The given circuit's instructions.
    """

    def __init__(self, kind: Kind, given: QuantumCircuit) -> None:
        self.steps = list(given.data)
        self._kind = kind
        self._given = given
        self._written: list[CircuitInstruction] = []
        self._passages: list[Passage] = []
        self._phases: list[Any] = []
        self._error = 0.0
        self._is_changed = False

    def keep(self, source: int) -> None:
        """Let the instruction at a position stay as it is."""
        self._written.append(self.steps[source])
        start = source
        if self._passages:
            last = self._passages[-1].sources
            if isinstance(last, range) and last.stop == source:
                start = self._passages.pop().sources[0]
        self._passages.append(Passage(range(start, source + 1), source + 1 - start))

    def keep_with_bodies(self, source: int, rewrite: Callable[[QuantumCircuit], Rewrite]) -> None:
        """Let the instruction at a position stay, and rewrite its bodies if it is control flow."""
        step = self.steps[source]
        blocks = step.operation.blocks if step.is_control_flow() else ()
        bodies = [rewrite(block) for block in blocks]
        if all(body.circuit is block for body, block in zip(bodies, blocks)):
            self.keep(source)
            return
        self._written.append(step.replace(step.operation.replace_blocks([body.circuit for body in bodies])))
        self._passages.append(Passage([source], 1, bodies=[body.passages for body in bodies]))
        self._error += over_passes(step.operation, max(body.error for body in bodies))
        self._is_changed = True

    def replace(
        self,
        sources: Sequence[int],
        instructions: Iterable[CircuitInstruction],
        claim: Any = None,
        phase: Any = 0.0,
        error: float = 0.0,
    ) -> None:
        """Replace the instructions at some positions by others, which with a phase are within an error."""
        start = len(self._written)
        self._written += instructions
        self._passages.append(Passage(list(sources), len(self._written) - start, True, claim))
        self._phases.append(phase)
        self._error += error
        self._is_changed = True

    def result(self) -> Rewrite:
        """Build the rewritten circuit. If nothing was replaced, that is the given circuit itself."""
        if not self._is_changed:
            return unchanged(self._kind, self._given)
        circuit = emptied(self._given)
        for instruction in self._written:
            if instruction.is_control_flow():
                circuit.append(instruction, copy=False)
            else:
                circuit._append(instruction)  # Qiskit documents this method as public, for valid instructions
        error = self._error
        for phase in self._phases:
            if not isinstance(phase, float) or phase:
                circuit.global_phase += reduced(phase)[0]
                error += ANGLE_ROUNDING * (eighths_in(2 * phase) is None)
        return Rewrite(self._kind, circuit, error, self._passages)


def moved_onto(circuit: QuantumCircuit, step: CircuitInstruction, whole: QuantumCircuit) -> QuantumCircuit:
    """Put a definition or a body on the bits of its instruction, in an empty copy of the whole circuit."""
    result = whole.copy_empty_like()
    result.global_phase = 0
    result.compose(circuit, step.qubits, step.clbits, inplace=True, copy=False, inline_captures=True)
    return result
