"""Tell whether a gate from Qiskit's library still does what its class says.

``reverse_ops()`` keeps a gate's class and reverses its stored definition, and a user may assign any
definition. ``copy(name=...)`` keeps the action and changes the name. So neither a class nor a name is enough.
"""

import copy
import math
import weakref
import zlib
from typing import Any

import numpy as np
from qiskit.circuit import (
    CircuitInstruction,
    ControlledGate,
    Gate,
    Instruction,
    Operation,
    ParameterExpression,
    QuantumCircuit,
)

_ROUNDING = 1e-13

#: For each stored definition that was examined, by its id: whether it differs from that of the gate's class.
_is_replaced: dict[int, bool] = {}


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
    kinds = [(type(step.operation), getattr(step.operation, "ctrl_state", None)) for step in (first, second)]
    if kinds[0] != kinds[1]:
        return False
    if type(first.operation) in (Gate, ControlledGate, Instruction):  # Qiskit numbers the names of these
        return _is_same_definition(first.operation.definition, second.operation.definition)
    return first.name == second.name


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


def _remember(definition: QuantumCircuit, is_replaced: bool) -> None:
    _is_replaced[id(definition)] = is_replaced
    weakref.finalize(definition, _is_replaced.pop, id(definition), None)


def own_definition(operation: Operation) -> QuantumCircuit | None:
    """Return an operation's ``definition``. One that its class builds now needs no examining later."""
    is_new = stored_definition(operation) is None
    definition = getattr(operation, "definition", None)
    if is_new and (stored := stored_definition(operation)) is not None:
        _remember(stored, is_replaced=False)
    return definition


def has_replaced_definition(operation: Operation) -> bool:
    """Tell whether a gate holds another definition than the one that its class gives it."""
    if not hasattr(operation, "_definition"):  # without Qiskit's private attribute, the name must do
        return operation.name.endswith("_reverse")
    stored = stored_definition(operation)
    if stored is None or not operation.mutable:
        return False
    if id(stored) not in _is_replaced:
        fresh = defined_afresh(operation)
        if isinstance(fresh, ControlledGate):
            fresh.ctrl_state = None  # the stored definition is that for controls that are all 1
        _remember(stored, not _is_same_definition(stored, fresh.definition))
    return _is_replaced[id(stored)]


def is_unaltered(operation: Operation, *classes: type) -> bool:
    """Tell whether an operation is of one of some classes, and acts as such. A subclass may not."""
    return type(operation) in classes and not has_replaced_definition(operation)
