"""Tell whether a gate from Qiskit's library still does what its class says.

``reverse_ops()`` keeps a gate's class and reverses its stored definition, and a user may assign any
definition. ``copy(name=...)`` keeps the action and changes the name. So neither the class nor the name is
enough to identify a gate.
"""

import copy
import hashlib
import io
import math
import pickle
import sys
import zlib
from types import FunctionType
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlledGate,
    Gate,
    Instruction,
    Operation,
    ParameterExpression,
    QuantumCircuit,
)
from qiskit.circuit.library import UnitaryGate

_ROUNDING = 1e-13
_MOST_REMEMBERED = 4096
#: Whether a gate's definition differs from that of its class, by a digest of all that the gate holds.
_is_replaced: dict[bytes, bool] = {}


def is_standard(operation: Operation) -> bool:
    """Tell whether an operation is one of Qiskit's standard gates, and not only named like one."""
    return isinstance(operation, Gate) and CircuitInstruction(operation).is_standard_gate()


def with_own_name(operation: Operation) -> Operation:
    """Give a standard gate that was renamed its usual name back. Any other operation is returned as it is."""
    if not isinstance(operation, Gate) or not operation.mutable:
        return operation
    instruction = CircuitInstruction(operation)
    if not instruction.is_standard_gate() or instruction.name == operation.name:
        return operation
    return operation.base_class(*operation.params)


def stored_definition(operation: Operation) -> QuantumCircuit | None:
    """Return the definition that a gate holds already. Qiskit's public property would build one."""
    return getattr(operation, "_definition", None)


def defined_afresh(gate: Any) -> Any:
    """Copy a gate without its stored definition, so that its class defines it from its parameters."""
    fresh = copy.copy(gate)
    fresh.definition = None
    return fresh


class _Describer(pickle.Pickler):
    """Writes down all that an object holds. The text is only hashed, and is never loaded."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, QuantumCircuit):  # its name and the identity of its qubits do not count
            place = {qubit: wire for wire, qubit in enumerate(value.qubits)}.get
            steps = [
                (
                    (step.name, *step.params) if step.is_standard_gate() else step.operation,
                    *map(place, step.qubits),
                )
                for step in value.data
            ]
            return tuple, ((value.num_qubits, value.global_phase, steps),)
        if isinstance(value, FunctionType | type):
            package = str(value.__module__).partition(".")[0]
            if package not in ("qiskit", "numpy") and package not in sys.stdlib_module_names:
                raise pickle.PicklingError("a user's code can change and keep its name")
        return NotImplemented


def _digest(operation: Operation) -> bytes | None:
    """Hash a gate's class, attributes and stored definition, or return None if they cannot be told."""
    text = io.BytesIO()
    try:
        _Describer(text).dump(operation)
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError):
        return None
    return hashlib.sha256(text.getvalue()).digest()


def _number(value: Any) -> Any:
    """Give an expression a value, by setting each parameter to a number that depends on its name."""
    if not isinstance(value, ParameterExpression):
        return value
    point = {own: 0.5 + zlib.crc32(own.name.encode()) / 2**33 for own in value.parameters}
    return complex(value.bind(point))


def _are_near(first: Any, second: Any) -> bool:
    """Compare parameters. Those of a definition that was bound later are rounded in another way."""
    if type(first) is float and type(second) is float:
        return math.isclose(first, second, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
    try:
        first, second = _number(first), _number(second)
        return np.shape(first) == np.shape(second) and np.allclose(first, second, _ROUNDING, _ROUNDING)
    except (TypeError, ArithmeticError, RuntimeError):
        return str(first) == str(second)


def _is_same_step(first: CircuitInstruction, second: CircuitInstruction) -> bool:
    if len(first.params) != len(second.params) or not all(map(_are_near, first.params, second.params)):
        return False
    if first.is_standard_gate() or second.is_standard_gate():
        return first.is_standard_gate() == second.is_standard_gate() and first.name == second.name
    return _is_same_operation(first.operation, second.operation)


def _is_same_operation(first: Any, second: Any) -> bool:
    kinds = [(type(operation), getattr(operation, "ctrl_state", None)) for operation in (first, second)]
    if kinds[0] != kinds[1]:
        return False
    if isinstance(first, AnnotatedOperation):
        bases = CircuitInstruction(first.base_op), CircuitInstruction(second.base_op)
        return first.modifiers == second.modifiers and _is_same_step(*bases)
    if type(first) not in (Gate, ControlledGate, Instruction):  # Qiskit numbers the names of these
        if first.name != second.name:
            return False
        digest = _digest(first)
        if isinstance(first, UnitaryGate) or (digest is not None and digest == _digest(second)):
            return True
    if not isinstance(first, Instruction):
        return bool(first == second)
    # A library gate inside a definition may have other attributes, or an edited definition of its own.
    return _is_same_definition(first.definition, second.definition)


def _is_same_definition(first: QuantumCircuit | None, second: QuantumCircuit | None) -> bool:
    if first is None or second is None:
        return first is second
    if len(first.data) != len(second.data):
        return False
    phases = first.global_phase, second.global_phase
    if not any(_are_near(phases[0] + turns * 2 * math.pi, phases[1]) for turns in (0, -1, 1)):
        return False
    same_qubit = dict(zip(first.qubits, second.qubits))
    return all(
        tuple(same_qubit.get(qubit) for qubit in own.qubits) == other.qubits and _is_same_step(own, other)
        for own, other in zip(first.data, second.data)
    )


def _remember(digest: bytes | None, is_replaced: bool) -> None:
    if len(_is_replaced) >= _MOST_REMEMBERED:
        _is_replaced.clear()
    if digest is not None:
        _is_replaced[digest] = is_replaced


def own_definition(operation: Operation) -> QuantumCircuit | None:
    """Return an operation's ``definition``. One that its class builds now needs no examining later."""
    is_new = stored_definition(operation) is None
    definition = getattr(operation, "definition", None)
    if is_new and stored_definition(operation) is not None:
        _remember(_digest(operation), is_replaced=False)
    return definition


def has_replaced_definition(operation: Operation) -> bool:
    """Tell whether a gate holds another definition than the one that its class gives it."""
    if not hasattr(operation, "_definition"):  # without Qiskit's private attribute, the name must do
        return operation.name.endswith("_reverse")
    stored = stored_definition(operation)
    if stored is None or not operation.mutable:
        return False
    # A definition can be edited in place or be shared, so its identity says nothing.
    digest = _digest(operation)
    is_replaced = None if digest is None else _is_replaced.get(digest)
    if is_replaced is None:
        fresh = defined_afresh(operation)
        if isinstance(fresh, ControlledGate):
            fresh.ctrl_state = None  # the stored definition is that for controls that are all 1
        is_replaced = not _is_same_definition(stored, fresh.definition)
        _remember(digest, is_replaced)
    return is_replaced


def is_unaltered(operation: Operation, *classes: type) -> bool:
    """Tell whether an operation is of one of some classes, and acts as such. A subclass may not."""
    return type(operation) in classes and not has_replaced_definition(operation)
