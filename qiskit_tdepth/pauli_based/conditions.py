"""Convert Qiskit's classical conditions to plain data for Pauli layers, and back.

The condition ``{"bits": [...], "value": v}`` is true when those bits, the lowest first, have the value v. Any
other condition is a tree, in which a node is ``{"bit": k}``, ``{"bits": [...]}``,
``{"value": v, "width": w}`` or ``{"op": name, "args": [...]}``. The name is that of a function in
``qiskit.circuit.classical.expr``. A cast has a ``width`` too, which is None for a cast to a Boolean.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit
from qiskit.circuit.classical import expr, types

from ..conversion.building import fresh_name
from ..errors import TargetError
from .steps import Condition

_FUNCTIONS = {
    name: getattr(expr, name)
    for name in ("index", *(operation.name.lower() for operation in (*expr.Unary.Op, *expr.Binary.Op)))
}


def _width(node: expr.Expr) -> int | None:
    if node.type.kind not in (types.Bool, types.Uint):
        raise TargetError(f"Pauli layers support conditions on bits and integers, not on a {node.type}")
    return getattr(node.type, "width", None)


def condition_data(condition: Any, number_of: Mapping[Clbit, int]) -> Condition:
    """Describe a condition, or a part of one."""
    if isinstance(condition, tuple):
        source, value = condition
        bits = [source] if isinstance(source, Clbit) else source
        return {"bits": [number_of[bit] for bit in bits], "value": int(value)}
    if isinstance(condition, expr.Var) and isinstance(condition.var, Clbit):
        return {"bit": number_of[condition.var]}
    if isinstance(condition, expr.Var) and isinstance(condition.var, ClassicalRegister):
        return {"bits": [number_of[bit] for bit in condition.var]}
    if isinstance(condition, expr.Value):
        return {"width": _width(condition), "value": int(condition.value)}
    if isinstance(condition, expr.Cast):
        return {
            "op": "cast",
            "args": [condition_data(condition.operand, number_of)],
            "width": _width(condition),
        }
    if isinstance(condition, expr.Index):
        name = "index"
        parts = [condition.target, condition.index]
    elif isinstance(condition, expr.Unary):
        name = condition.op.name.lower()
        parts = [condition.operand]
    elif isinstance(condition, expr.Binary):
        name = condition.op.name.lower()
        parts = [condition.left, condition.right]
    else:
        raise TargetError(f"Pauli layers support conditions on bits, not on the variable {condition.name}")
    return {"op": name, "args": [condition_data(part, number_of) for part in parts]}


class ConditionMaker:
    """Makes conditions for a circuit, and gives it the registers that they need."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self._circuit = circuit
        self._registers = {tuple(register): register for register in circuit.cregs}

    def bit(self, number: int) -> Clbit:
        """Return one of the circuit's bits."""
        if type(number) is not int or not 0 <= number < self._circuit.num_clbits:
            raise ValueError(f"there is no classical bit {number!r}")
        return self._circuit.clbits[number]

    def _register(self, numbers: Sequence[int]) -> ClassicalRegister:
        bits = tuple(map(self.bit, numbers))
        if bits not in self._registers:
            self._registers[bits] = ClassicalRegister(name=fresh_name(self._circuit, "condition"), bits=bits)
            self._circuit.add_register(self._registers[bits])
        return self._registers[bits]

    def _expression(self, node: Condition) -> expr.Expr:
        if "bit" in node:
            return expr.lift(self.bit(node["bit"]))
        if "bits" in node:
            return expr.lift(self._register(node["bits"]))
        kind = types.Bool() if node.get("width") is None else types.Uint(node["width"])
        if "value" in node:
            return expr.lift(bool(node["value"]) if kind == types.Bool() else node["value"], kind)
        arguments = [self._expression(part) for part in node["args"]]
        return expr.cast(*arguments, kind) if node["op"] == "cast" else _FUNCTIONS[node["op"]](*arguments)

    def condition(self, data: Condition) -> Any:
        """Undo :func:`condition_data`."""
        if data.keys() != {"bits", "value"}:
            return self._expression(data)
        bits, value = data["bits"], data["value"]
        is_one_bit = len(bits) == 1 and value in (0, 1)
        return self.bit(bits[0]) if is_one_bit else self._register(bits), value
