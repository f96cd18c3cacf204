"""Give operations hashable keys that are equal only if the operations are exactly the same.

Qiskit's ``==`` cannot be used for this, because it lets matrices and angles differ a little.
"""

import hashlib
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ControlledGate,
    Gate,
    Instruction,
    Operation,
    ParameterExpression,
    QuantumCircuit,
    library,
)
from qiskit.quantum_info import Clifford

from .angles import is_symbolic
from .arithmetic import facts, is_arithmetic
from .definitions import definition_of
from .formulas import is_formula, operators_of
from .library_gates import is_standard, is_unaltered, with_own_name
from .state_preparation import has_amplitudes, prepares_amplitudes

#: Their parameters say it all, and their definitions take long to make.
_BY_PARAMETERS = (library.MCXGate, library.MCPhaseGate, library.QFTGate)
#: Their matrix is what they mean, whatever their definition is.
_BY_MATRIX = (library.UnitaryGate, library.HamiltonianGate)


class Fingerprints:
    """Gives operations keys that are equal only if they are. The operations must not change meanwhile."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Operation, Hashable]] = {}

    def of(self, operation: Operation) -> Hashable:
        """Return an operation's key. The name of a gate that has a definition does not count."""
        if is_standard(operation):
            return with_own_name(operation).name, *map(self.of_value, operation.params)
        if id(operation) not in self._known:
            kind = type(operation)
            description = kind.__module__, kind.__qualname__, operation.num_qubits, self._contents(operation)
            self._known[id(operation)] = operation, hashlib.sha256(repr(description).encode()).digest()
        return self._known[id(operation)][1]

    def of_circuit(self, circuit: QuantumCircuit) -> Hashable:
        """Return a key for a circuit's instructions in their order, with its bits by position."""
        place = {bit: index for bits in (circuit.qubits, circuit.clbits) for index, bit in enumerate(bits)}
        steps = []
        for step in circuit.data:
            plain = step.is_standard_gate() and not step.params
            key = (step.name,) if plain else self.of(step.operation)
            steps.append((key, *(place[bit] for bit in (*step.qubits, *step.clbits))))
        return circuit.num_qubits, self.of_value(circuit.global_phase), tuple(steps)

    def same(self, first: Operation, second: Operation) -> bool:
        """Tell whether two operations are the same."""
        return first is second or self.of(first) == self.of(second)

    def _contents(self, operation: Any) -> Hashable:
        if isinstance(operation, AnnotatedOperation):
            return self.of(operation.base_op), repr(operation.modifiers)
        if isinstance(operation, Clifford):
            return operation.tableau.tobytes()
        if is_arithmetic(operation):
            return facts(operation)
        if not isinstance(operation, Instruction) or isinstance(operation, ControlFlowOp):
            return id(operation)
        parameters = tuple(map(self.of_value, operation.params))
        if type(operation) in _BY_MATRIX or is_unaltered(operation, *_BY_PARAMETERS):
            return parameters, getattr(operation, "ctrl_state", None)
        if has_amplitudes(operation):
            return parameters, prepares_amplitudes(operation)
        if is_formula(operation):
            terms = [operator.to_sparse_list() for operator in operators_of(operation)]
            is_list = isinstance(operation.operator, list)
            return parameters, repr(terms), is_list, repr(operation.synthesis.settings)
        if (definition := definition_of(operation)) is not None:
            base = self.of(operation.base_gate) if isinstance(operation, ControlledGate) else None
            return self.of_circuit(definition), base, getattr(operation, "ctrl_state", None)
        matrix = self.of_value(operation.to_matrix()) if _has_matrix(operation) else None
        others = [repr(getattr(operation, name, None)) for name in ("unit", "lvalue", "rvalue")]
        return operation.name, operation.num_clbits, parameters, matrix, *others

    def of_value(self, value: Any) -> Hashable:
        """Return a key for a parameter."""
        if isinstance(value, ParameterExpression):
            return _expression_key(value) if value.parameters else complex(value)
        if isinstance(value, np.ndarray):
            return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, QuantumCircuit):
            return self.of_circuit(value)
        if isinstance(value, list | tuple):
            return tuple(map(self.of_value, value))
        return value if isinstance(value, float | int | complex | str) else repr(value)


def _expression_key(expression: ParameterExpression) -> Hashable:
    """Describe an expression by its text and by a value, since Qiskit's text can lack parentheses."""
    names = sorted(parameter.name for parameter in expression.parameters)
    if expression.is_symbol():
        return str(expression), *names
    point = {name: 1 / math.sqrt(2.5 + place) for place, name in enumerate(names)}
    try:
        value = str(
            expression.bind({parameter: point[parameter.name] for parameter in expression.parameters})
        )
    except (ArithmeticError, RuntimeError, ValueError):
        value = "undefined"
    return str(expression), value, *names


def _has_matrix(operation: Instruction) -> bool:
    """A permutation has one too, but its parameter says as much, and it may be wide."""
    if isinstance(operation, library.PermutationGate):
        return False
    return isinstance(operation, Gate) and hasattr(operation, "__array__") and not is_symbolic(operation)
