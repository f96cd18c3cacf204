"""Expand or construct a single high-level gate on its own, outside any circuit."""

import math
from numbers import Real
from typing import Any

from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    InverseModifier,
    Operation,
    PowerModifier,
    QuantumCircuit,
)

from ..conversion.markers import AND, UNAND
from ..conversion.opening.circuits import opened
from ..conversion.opening.expansion import Expander
from ..semantics.arithmetic import has_huge_definition, is_arithmetic
from ..semantics.definitions import definition_of
from ..semantics.library_gates import is_standard
from ..semantics.sizes import LONG_DEFINITION
from .allocation import Policy, write
from .constructions.choice import Chooser
from .controlled_matrices import ControlledMatrices


def _written(operation: Operation, clean: int, dirty: int, repeats: bool = False) -> QuantumCircuit:
    width = operation.num_qubits
    alone = QuantumCircuit(width + clean + dirty)
    alone.append(operation, range(width), copy=False)
    circuit = opened(alone, Expander(spell=ControlledMatrices(), repeats=repeats)).circuit
    chooser = Chooser()
    return write(circuit, range(width, width + clean), Policy(chooser, chooser)).circuit


def stand_in(operation: Operation, repeats: bool = True) -> QuantumCircuit | None:
    """Return gates by which to count an operation: its definition or, for want of one, a construction.

    Args:
        operation: The operation.
        repeats: Whether a whole power must be its repeats, since a matrix would hide their T gates.

    Returns:
        The gates, or None for an opaque operation.

    Raises:
        LimitError: The gates would be too many.
    """
    definition = None if has_huge_definition(operation) else definition_of(operation)
    if definition is not None or not (isinstance(operation, AnnotatedOperation) or is_arithmetic(operation)):
        return definition
    written = _written(operation, clean=0, dirty=0, repeats=repeats)
    if "annotated" not in written.count_ops():
        return written
    # What stays annotated is opaque. The gates beside it still count.
    known = written.copy_empty_like()
    for step in written.data:
        known.append(Barrier(len(step.qubits)) if step.name == "annotated" else step.operation, step.qubits)
    return known if len(written.data) > 1 else None


def as_long_power(operation: Operation) -> tuple[Operation, int] | None:
    """Split a whole power that is too long to write out into what is repeated, and how often."""
    modifiers: list[Any] = []
    while isinstance(operation, AnnotatedOperation):
        modifiers[:0] = operation.modifiers
        operation = operation.base_op
    exponents = [modifier.power for modifier in modifiers if isinstance(modifier, PowerModifier)]
    if not exponents or not all(isinstance(own, Real) and own % 1 == 0 for own in exponents):
        return None
    exponent = math.prod(map(int, exponents))
    others = [modifier for modifier in modifiers if not isinstance(modifier, PowerModifier)]
    once = AnnotatedOperation(operation, [InverseModifier()] * (exponent < 0) + others)
    steps = Expander(repeats=True).expand(operation).steps
    # A power of one standard gate is one gate again.
    is_one_gate = len(steps) == 1 and is_standard(steps[0].operation) and len(steps[0].operation.params) < 2
    is_long = abs(exponent) * len(steps) > LONG_DEFINITION
    return (once, abs(exponent)) if is_long and not is_one_gate else None


def construction_of(operation: Operation, clean: int, dirty: int) -> QuantumCircuit | None:
    """Write one gate on its own qubits, then clean spares, then dirty ones. None if it needs more spares."""
    written = _written(operation, clean, dirty)
    is_done = all(step.is_standard_gate() or step.name in (AND.name, UNAND.name) for step in written.data)
    if not is_done or operation.name in written.count_ops():
        return None
    return without_last_idle_qubits(written, operation.num_qubits)


def without_last_idle_qubits(circuit: QuantumCircuit, fewest: int) -> QuantumCircuit:
    """Drop the qubits after the last that has a gate, but keep so many."""
    last = max((circuit.find_bit(qubit).index for step in circuit.data for qubit in step.qubits), default=0)
    result = QuantumCircuit(circuit.qubits[: max(fewest, last + 1)], global_phase=circuit.global_phase)
    for step in circuit.data:
        result.append(step, copy=False)
    return result
