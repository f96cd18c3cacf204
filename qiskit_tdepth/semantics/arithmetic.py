"""Compute what Qiskit's arithmetic and Boolean gates do to basis states.

The functions accept any type of bit that supports ``&``, ``^`` and ``~``, such as arrays of truth values or
decision diagrams.
"""

import ast
import math
from collections.abc import Hashable, Sequence
from functools import reduce
from operator import and_, or_, xor
from typing import Any

from qiskit.circuit import Operation, library

from .library_gates import has_replaced_definition

ADDERS = (library.HalfAdderGate, library.FullAdderGate, library.ModularAdderGate)
ORACLES = (library.PhaseOracleGate, library.BitFlipOracleGate)
#: The gates that add a function of their first qubits to the last, or to the sign. Each undoes itself.
PREDICATES = (library.IntegerComparatorGate, library.AndGate, library.OrGate, *ORACLES)
_ARITHMETIC = frozenset([*ADDERS, *PREDICATES, library.MultiplierGate, library.WeightedSumGate])
_OPERATORS = {ast.BitAnd: and_, ast.And: and_, ast.BitOr: or_, ast.Or: or_, ast.BitXor: xor}
#: A comparator or oracle is defined by a gate for each input, which is too many past this width.
_WIDEST_TRUTH_TABLE = 9
#: A multiplier is defined by rotations, whose number grows with the cube of its width.
_WIDEST_FOURIER_PRODUCT = 12


def is_arithmetic(operation: Operation) -> bool:
    """Tell whether an operation is of one of these classes, and still acts as its class says."""
    if type(operation) is library.WeightedSumGate:
        weights = operation.params
        whole = all(isinstance(weight, int | float) and weight >= 0 and weight % 1 == 0 for weight in weights)
        if not whole or len(weights) != operation.num_state_qubits:
            return False
    return type(operation) in _ARITHMETIC and not has_replaced_definition(operation)


def has_huge_definition(operation: Operation) -> bool:
    """Tell whether an operation's definition is too long to be made."""
    by_table = type(operation) in (library.IntegerComparatorGate, *ORACLES)
    return by_table and operation.num_qubits > _WIDEST_TRUTH_TABLE and is_arithmetic(operation)


def has_short_definition(gate: Operation) -> bool:
    """Tell whether an arithmetic gate has a definition that might rival a construction."""
    if isinstance(gate, library.MultiplierGate):
        return gate.num_qubits <= _WIDEST_FOURIER_PRODUCT
    return not isinstance(gate, library.WeightedSumGate) and not has_huge_definition(gate)


def facts(gate: Any) -> Hashable:
    """Return all that tells an arithmetic gate from others of its class and width."""
    if isinstance(gate, ORACLES):
        return gate.boolean_expression.expression, tuple(gate.boolean_expression.args)
    if isinstance(gate, library.IntegerComparatorGate):
        return math.ceil(gate.value), bool(gate.geq)
    if isinstance(gate, library.AndGate | library.OrGate):
        return tuple(gate.flags or ())
    return gate.num_state_qubits, tuple(gate.params)


def _added(register: Sequence[Any], addend: Sequence[Any], carry: Any, subtracts: bool) -> list[Any]:
    """Add or subtract a number and a carry, modulo the register's size."""
    zero = carry ^ carry
    result = []
    for place, bit in enumerate(register):
        other = addend[place] if place < len(addend) else zero
        result.append(bit ^ other ^ carry)
        carry = (other & carry) ^ ((~bit if subtracts else bit) & (other ^ carry))
    return result


def _evaluated(node: ast.expr, values: dict[str, Any]) -> Any:
    if isinstance(node, ast.Name):
        return values[node.id]
    if isinstance(node, ast.UnaryOp):
        return ~_evaluated(node.operand, values)
    if isinstance(node, ast.BoolOp):
        return reduce(_OPERATORS[type(node.op)], (_evaluated(operand, values) for operand in node.values))
    # A long formula leans left, further than Python recurses.
    chain = []
    while isinstance(node, ast.BinOp):
        chain.append(node)
        node = node.left
    result = _evaluated(node, values)
    for link in reversed(chain):
        result = _OPERATORS[type(link.op)](result, _evaluated(link.right, values))
    return result


def predicate(gate: Any, bits: Sequence[Any], true: Any) -> Any:
    """Return what a comparator, an oracle, an AND or an OR computes from its bits."""
    if isinstance(gate, ORACLES):
        expression = gate.boolean_expression
        return _evaluated(expression.expression_ast.body[0].value, dict(zip(expression.args, bits)))
    inputs = bits[:-1]
    if isinstance(gate, library.IntegerComparatorGate):
        bound = max(0, math.ceil(gate.value))
        at_least = true
        for place, bit in enumerate(inputs):
            at_least = bit & at_least if bound >> place & 1 else bit | at_least
        if bound >> len(inputs):
            at_least = ~true
        return at_least if gate.geq else ~at_least
    flags = gate.flags or [1] * len(inputs)
    literals = [bit if flag > 0 else ~bit for bit, flag in zip(inputs, flags) if flag]
    return reduce(or_, literals, ~true) if isinstance(gate, library.OrGate) else reduce(and_, literals, true)


def action(gate: Any, bits: Sequence[Any], active: Any, inverse: bool) -> tuple[list[Any], Any]:
    """Apply a gate where ``active`` is true. Return the new bits, and where the sign flips."""
    false = active ^ active
    if isinstance(gate, library.PhaseOracleGate):
        return list(bits), active & predicate(gate, bits, ~false)
    if isinstance(gate, PREDICATES):
        return [*bits[:-1], bits[-1] ^ (active & predicate(gate, bits, ~false))], false
    size = gate.num_state_qubits
    if isinstance(gate, ADDERS):
        start = int(isinstance(gate, library.FullAdderGate))
        carry = active & bits[0] if start else false
        addend = [active & bit for bit in bits[start : start + size]]
        return [*bits[: start + size], *_added(bits[start + size :], addend, carry, inverse)], false
    if isinstance(gate, library.MultiplierGate):
        inputs = bits[: 2 * size]
        rows = [[false] * shift + [a & b for a in bits[:size]] for shift, b in enumerate(inputs[size:])]
    else:
        inputs = bits[:size]
        rows = [
            [bit if weight >> place & 1 else false for place in range(weight.bit_length())]
            for bit, weight in zip(inputs, map(int, gate.params))
        ]
    total = list(bits[len(inputs) :])
    for row in rows:
        total = _added(total, [active & bit for bit in row], false, inverse)
    return [*inputs, *total], false


def significance(gate: Any) -> list[int]:
    """Give each qubit a rank, in whose order the gate's decision diagrams stay small."""
    if isinstance(gate, ADDERS):
        size = gate.num_state_qubits
        start = int(isinstance(gate, library.FullAdderGate))
        return [*[0] * start, *range(size), *range(gate.num_qubits - start - size)]
    return list(range(gate.num_qubits))
