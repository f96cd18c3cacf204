"""Recognise the classical conditions that compare a bit or a register with one number.

Qiskit can express such a condition in several ways. The OpenQASM readers and writers use this module to
reduce them all to a pair of the bit or register and its value.
"""

from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

#: Qiskit's short form of a condition.
Comparison = tuple[Clbit | ClassicalRegister, int]


def bits_of(source: Clbit | ClassicalRegister) -> tuple[Clbit, ...]:
    """Return the bits of a register, or the one bit."""
    return (source,) if isinstance(source, Clbit) else tuple(source)


def source_of(node: expr.Expr) -> Clbit | ClassicalRegister | None:
    """Return the bit or register whose value an expression has, if it has that of one."""
    if isinstance(node, expr.Cast) and node.type.kind is types.Uint:
        source = source_of(node.operand)
        return source if source is not None and len(bits_of(source)) <= node.type.width else None
    if isinstance(node, expr.Index) and isinstance(node.index, expr.Value):
        source = source_of(node.target)
        is_inside = isinstance(source, ClassicalRegister) and node.index.value < source.size
        return bits_of(source)[node.index.value] if is_inside else None
    return node.var if isinstance(node, expr.Var) and not node.standalone else None


def as_comparison(condition: Any) -> Comparison | None:
    """Return the short form of a condition, if it has one."""
    if isinstance(condition, tuple):
        return condition[0], int(condition[1])
    if isinstance(source := source_of(condition), Clbit):
        return source, 1
    if isinstance(condition, expr.Unary) and condition.op.name in ("LOGIC_NOT", "BIT_NOT"):
        return (source, 0) if isinstance(source := source_of(condition.operand), Clbit) else None
    if not isinstance(condition, expr.Binary) or not isinstance(condition.right, expr.Value):
        return None
    if (source := source_of(condition.left)) is None:
        return None
    value = int(condition.right.value)
    is_one_bit = len(bits_of(source)) == 1 and value in (0, 1)
    if condition.op.name == "EQUAL" and (is_one_bit or isinstance(source, ClassicalRegister)):
        return source, value
    return (source, 1 - value) if condition.op.name == "NOT_EQUAL" and is_one_bit else None
