"""Open a circuit: replace each instruction by its expansion, in the bodies of control flow too."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlModifier,
    InverseModifier,
    Operation,
    QuantumCircuit,
    library,
)

from .angles import ANGLE_ROUNDING, eighths_in, reduced
from .arithmetic import is_arithmetic
from .control_flow import over_passes
from .expansion import Expander
from .fingerprints import is_standard
from .modifiers import Spell
from .steps import Step


class Opened(NamedTuple):
    """A circuit that is within ``error`` of the one that was opened."""

    circuit: QuantumCircuit
    error: float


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


def _modifiers_of(step: Step) -> list[Any]:
    modifiers: list[Any] = [InverseModifier()] if step.inverse else []
    if step.controls:
        modifiers.append(ControlModifier(step.controls))
    return modifiers


def operation_of(step: Step) -> Operation:
    """Return a step as one operation: a standard gate where there is one, and else annotated."""
    if step.controls and (gate := _standard_gate(step)):
        return gate
    modifiers = _modifiers_of(step)
    return AnnotatedOperation(step.operation, modifiers) if modifiers else step.operation


def high_level_step(operation: Operation) -> Step | None:
    """Read back what :func:`operation_of` made of an arithmetic gate, or of a gate with many controls."""
    wires = tuple(range(operation.num_qubits))
    if not isinstance(operation, AnnotatedOperation):
        return Step(operation, wires) if is_arithmetic(operation) else None
    base, modifiers = operation.base_op, operation.modifiers
    controls = operation.num_qubits - base.num_qubits
    step = Step(base, wires, controls, InverseModifier() in modifiers)
    if modifiers != _modifiers_of(step):
        return None
    is_controlled = is_standard(base) and base.name in ("x", "p", "rz") and controls and not step.inverse
    return step if is_controlled or is_arithmetic(base) else None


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


def is_pauli_rotation(operation: Operation) -> bool:
    """Tell whether a gate is Qiskit's rotation about a product of Paulis, and not only named like it."""
    return type(operation) is library.PauliProductRotationGate


def _is_plain(instruction: CircuitInstruction) -> bool:
    if instruction.is_standard_gate():
        return len(instruction.qubits) <= 3
    return instruction.name == "pauli_product_rotation" and is_pauli_rotation(instruction.operation)


class _Opener:
    """Opens one circuit or body, and gathers its phase and its error."""

    def __init__(self, expander: Expander) -> None:
        self._expander = expander
        self._operations: dict[int, list[Operation]] = {}
        self.phases = list[Any]()
        self.error = 0.0
        self.changed = False

    def instructions(self, circuit: QuantumCircuit) -> Iterator[CircuitInstruction]:
        for instruction in circuit.data:
            if _is_plain(instruction):
                yield instruction
            elif instruction.is_control_flow():
                yield self._with_open_bodies(instruction)
            elif instruction.clbits:
                yield from self._with_bits(instruction)
            else:
                yield from self._expanded(instruction)

    def _with_open_bodies(self, instruction: CircuitInstruction) -> CircuitInstruction:
        operation = instruction.operation
        bodies = [opened(block, self._expander) for block in operation.blocks]
        if all(body.circuit is block for body, block in zip(bodies, operation.blocks)):
            return instruction
        self.changed = True
        self.error += over_passes(operation, max(body.error for body in bodies))
        return instruction.replace(operation.replace_blocks([body.circuit for body in bodies]))

    def _with_bits(self, instruction: CircuitInstruction) -> Iterator[CircuitInstruction]:
        operation = instruction.operation
        if operation.definition is None or self._expander.keeps(operation):
            yield instruction
            return
        inner = QuantumCircuit([*instruction.qubits, *instruction.clbits]).compose(operation.definition)
        self.changed = True
        self.phases.append(inner.global_phase)
        yield from self.instructions(inner)

    def _expanded(self, instruction: CircuitInstruction) -> Iterator[CircuitInstruction]:
        operation = instruction.operation
        expansion = self._expander.expand(operation)
        steps = expansion.steps
        is_same = len(steps) == 1 and steps[0].operation is operation
        if is_same:
            yield instruction
            return
        self.changed = True
        self.phases.append(expansion.phase)
        self.error += expansion.error
        if id(expansion) not in self._operations:
            self._operations[id(expansion)] = list(map(operation_of, steps))
        for step, inner in zip(steps, self._operations[id(expansion)]):
            yield CircuitInstruction(inner, [instruction.qubits[wire] for wire in step.wires])


def opened(circuit: QuantumCircuit, expander: Expander) -> Opened:
    """Open a circuit as far as an expander goes, or return it as it is if nothing changes."""
    if all(map(_is_plain, circuit.data)):
        return Opened(circuit, 0.0)
    opener = _Opener(expander)
    instructions = list(opener.instructions(circuit))
    if not opener.changed:
        return Opened(circuit, 0.0)
    result = circuit.copy_empty_like()
    error = opener.error
    result._op_start_times = None  # Qiskit copies them, and has no public way to drop them
    for instruction in instructions:
        if instruction.is_standard_gate():
            result._append(instruction)
        else:
            result.append(instruction, copy=False)
    for phase in opener.phases:
        if not isinstance(phase, float) or phase:
            result.global_phase += reduced(phase)[0]
            error += ANGLE_ROUNDING * (eighths_in(2 * phase) is None)
    return Opened(result, error)


class Opening(NamedTuple):
    """Opens a circuit, as a rewrite.

    Attributes:
        kept: The names of the operations that stay.
        selective: Whether only those that hold high-level gates are opened.
        defines: Whether arithmetic gates are opened by their definitions.
        matrices: A circuit for each matrix under a control, by the matrix's bytes.
    """

    kept: frozenset[str]
    selective: bool
    defines: bool
    matrices: Mapping[bytes, QuantumCircuit]

    def applied(self, circuit: QuantumCircuit, clean: Collection[int]) -> Opened:
        """Rewrite a circuit."""
        expander = expander_for(
            self.kept, self.selective, self.defines, lambda own: self.matrices[own.tobytes()]
        )
        return opened(circuit, expander)
