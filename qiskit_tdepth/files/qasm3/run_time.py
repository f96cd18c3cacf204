"""Build Qiskit's classical expressions for the OpenQASM 3 values that are known only at run time."""

from typing import Any

from qiskit.circuit.classical import expr, types

#: Qiskit's name for each binary operator.
OPERATIONS = {
    **{"&": "bit_and", "|": "bit_or", "^": "bit_xor", "&&": "logic_and", "||": "logic_or"},
    **{"==": "equal", "!=": "not_equal", "<": "less", "<=": "less_equal", ">": "greater"},
    **{">=": "greater_equal", "<<": "shift_left", ">>": "shift_right"},
    **{"+": "add", "-": "sub", "*": "mul", "/": "div"},
}
COMPARISONS = frozenset(["==", "!=", "<", "<=", ">", ">="])


def as_type(value: Any, wanted: types.Type) -> expr.Expr:
    """Convert an expression or a number to a type."""
    if isinstance(value, expr.Expr):
        return value if value.type == wanted else expr.cast(value, wanted)
    if not isinstance(value, int | float) or wanted.kind is types.Duration:
        raise ValueError(f"this value cannot be converted to {wanted} at run time")
    if wanted.kind is types.Uint:
        return expr.lift(int(value) % (1 << wanted.width), wanted)
    return expr.lift(bool(value) if wanted.kind is types.Bool else float(value))


def _type_of(value: Any) -> types.Type:
    if isinstance(value, expr.Expr):
        return value.type
    if isinstance(value, int) and value < 0:
        raise ValueError("negative integers are not supported at run time")
    return expr.lift(value).type


def _common_type(sign: str, left: Any, right: Any) -> types.Type:
    operands = left, right
    if any(isinstance(own, float) or getattr(own, "type", None) == types.Float() for own in operands):
        return types.Float()
    are_bits = all(
        own.type == types.Bool() if isinstance(own, expr.Expr) else own in (0, 1) for own in operands
    )
    if are_bits and sign in ("&", "|", "^", "==", "!="):
        return types.Bool()
    widest = max(getattr(_type_of(own), "width", 1) for own in operands)
    # A sum of single bits is an ordinary integer, which does not wrap around at 2.
    has_width = any(isinstance(own, expr.Expr) and own.type.kind is types.Uint for own in operands)
    return types.Uint(widest if has_width or sign in COMPARISONS else max(widest, 64))


def combined(sign: str, left: Any, right: Any) -> expr.Expr:
    """Apply a binary operator, after the conversions that OpenQASM makes silently and Qiskit does not."""
    if sign not in OPERATIONS:
        raise ValueError(f"the operator {sign} is not supported at run time")
    operation = getattr(expr, OPERATIONS[sign])
    if sign in ("&&", "||"):
        return operation(as_type(left, types.Bool()), as_type(right, types.Bool()))
    if sign in ("<<", ">>"):
        has_width = isinstance(left, expr.Expr) and left.type.kind is types.Uint
        return operation(left if has_width else as_type(left, types.Uint(64)), as_index(right))
    if any(getattr(own, "type", None) == types.Duration() for own in (left, right)):
        return operation(left, right)
    common = _common_type(sign, left, right)
    return operation(as_type(left, common), as_type(right, common))


def as_index(value: Any) -> Any:
    """Make a single bit fit to be a shift or a subscript."""
    return expr.cast(value, types.Uint(1)) if getattr(value, "type", None) == types.Bool() else value
