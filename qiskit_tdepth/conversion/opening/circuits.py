"""Replace each instruction of a circuit by simpler gates, also in the bodies of control flow.

The code calls this *opening* the circuit.
"""

from collections.abc import Collection
from functools import partial
from typing import Any

from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlModifier,
    Instruction,
    InverseModifier,
    Operation,
    QuantumCircuit,
    library,
)

from ...semantics.angles import eighths_in
from ...semantics.definitions import is_pauli_rotation
from ...semantics.library_gates import is_standard
from ...semantics.steps import Step, high_level_step
from ...semantics.whole_gates import is_whole_gate
from ...verification.rewrites.records import Kind, Rewrite
from ..rewriting import Rewriter, moved_onto, unchanged
from .expansion import Expander, Redefine
from .modifiers import Spell


def _standard_gate(step: Step) -> Operation | None:
    """Return the standard gate for a controlled step, unless a spare qubit could do better."""
    name = step.operation.name
    controls = step.controls
    if not is_standard(step.operation) or controls > 2:
        return None
    if name == "x":
        return library.CXGate() if controls == 1 else library.CCXGate()
    angle = step.operation.params[0]
    eighths = eighths_in(angle)
    if name == "p" and eighths in (4, -4):
        return library.CZGate() if controls == 1 else library.CCZGate()
    if controls == 2:
        return None
    if name == "rz":
        return library.CRZGate(angle)
    return library.CPhaseGate(angle) if eighths is None or eighths % 2 == 0 else None


def operation_of(step: Step) -> Operation:
    """Return a step as one operation: a standard gate where there is one, and else annotated."""
    if step.controls and (gate := _standard_gate(step)):
        return gate
    modifiers: list[Any] = [InverseModifier()] if step.inverse else []
    if step.controls:
        modifiers.append(ControlModifier(step.controls))
    return AnnotatedOperation(step.operation, modifiers) if modifiers else step.operation


def holds_high_level_gate(operation: Operation, expander: Expander) -> bool:
    """Tell whether an operation expands to an arithmetic gate, or to a gate with many controls."""
    if operation.num_clbits:
        inner = operation.definition.data if operation.definition else ()
        return any(holds_high_level_gate(step.operation, expander) for step in inner)
    return any(high_level_step(operation_of(step)) for step in expander.expand(operation).steps)


def expander_for(kept: Collection[str], selective: bool, defines: bool, spell: Spell | None) -> Expander:
    """Make an expander that keeps some operations by name and, if selective, all without high-level gates."""
    plain = Expander(spell=spell)

    def keeps(operation: Operation) -> bool:
        return operation.name in kept or (selective and not holds_high_level_gate(operation, plain))

    return Expander(keeps if kept or selective else None, defines, spell)


def _is_plain(instruction: CircuitInstruction) -> bool:
    if instruction.is_standard_gate():
        return len(instruction.qubits) <= 3
    return instruction.name == "pauli_product_rotation" and is_pauli_rotation(instruction.operation)


def opened(circuit: QuantumCircuit, expander: Expander) -> Rewrite:
    """Open a circuit as far as an expander goes. If nothing changes, the result is the circuit itself."""
    if all(map(_is_plain, circuit.data)):
        return unchanged(Kind.OPENED_GATES, circuit)
    rewriter = Rewriter(Kind.OPENED_GATES, circuit)
    # The operations for the steps of each expansion, which the expander keeps alive.
    operations: dict[int, list[Operation]] = {}
    for source, instruction in enumerate(rewriter.steps):
        if _is_plain(instruction) or instruction.is_control_flow():
            rewriter.keep_with_bodies(source, partial(opened, expander=expander))
            continue
        operation = instruction.operation
        if instruction.clbits:
            if operation.definition is None or expander.keeps(operation):
                rewriter.keep(source)
                continue
            inside = opened(operation.definition, expander)
            moved = moved_onto(inside.circuit, instruction, circuit)
            rewriter.replace([source], moved.data, inside, moved.global_phase, inside.error)
            continue
        expansion = expander.expand(operation)
        if len(expansion.steps) == 1 and expansion.steps[0].operation is operation:
            rewriter.keep(source)
            continue
        if id(expansion) not in operations:
            operations[id(expansion)] = list(map(operation_of, expansion.steps))
        instructions = (
            CircuitInstruction(inner, [instruction.qubits[wire] for wire in step.wires])
            for step, inner in zip(expansion.steps, operations[id(expansion)])
        )
        rewriter.replace([source], instructions, expansion, expansion.phase, expansion.error)
    return rewriter.result()


def with_whole_gates_exposed(
    circuit: QuantumCircuit, kept: Collection[str], redefine: Redefine | None = None
) -> Rewrite:
    """Open a circuit down to product formulas, states, Fourier transforms and operations of some names."""
    return opened(circuit, Expander(lambda own: own.name in kept or is_whole_gate(own), redefine=redefine))


def with_blocks_inlined(circuit: QuantumCircuit, kept: Collection[str] = ()) -> Rewrite:
    """Open the circuits that were appended to a circuit as instructions, and leave every gate whole."""
    return opened(circuit, Expander(lambda own: own.name in kept or type(own) is not Instruction))
