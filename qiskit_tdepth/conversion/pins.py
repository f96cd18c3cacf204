"""What an operation that is not Clifford+T touches."""

from typing import Any

from qiskit.circuit import (
    ClassicalRegister,
    Clbit,
    ControlFlowOp,
    ControlledGate,
    IfElseOp,
    Measure,
    Operation,
    QuantumCircuit,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
    library,
)
from qiskit.circuit.classical import expr

from ..algebra.gate_codes import PIN_X, PIN_Y, PIN_Z
from ..semantics.controlled_gates import controlled_parts
from .markers import Witness

ANYTHING: tuple[int, ...] = (PIN_Z, PIN_X)
_X, _Y, _Z = (PIN_X,), (PIN_Y,), (PIN_Z,)
#: Gates exp(−iθP/2), up to phase, by the letters of P.
ROTATIONS = {
    library.RZGate: [_Z],
    library.PhaseGate: [_Z],
    library.U1Gate: [_Z],
    library.RXGate: [_X],
    library.RYGate: [_Y],
    library.RZZGate: [_Z, _Z],
    library.RXXGate: [_X, _X],
    library.RYYGate: [_Y, _Y],
    library.RZXGate: [_Z, _X],
}
_AXES: dict[Any, list[Any]] = {
    **ROTATIONS,
    **{
        kind: [_Z]
        for kind in (Measure, library.ZGate, library.SGate, library.SdgGate, library.TGate, library.TdgGate)
    },
    Witness: [_Z],
    library.XGate: [_X],
    library.SXGate: [_X],
    library.YGate: [_Y],
}


def axes(operation: Operation) -> list[tuple[int, ...]]:
    """Return the pin codes for each of an operation's qubits."""
    if parts := controlled_parts(operation):
        controlled = [_Z] * parts.controls + axes(parts.base)
        if len(controlled) == operation.num_qubits:
            return controlled
    if isinstance(operation, IfElseOp) and all(map(_is_diagonal, operation.blocks)):
        return [_Z] * operation.num_qubits
    return _AXES.get(getattr(operation, "base_class", None), [ANYTHING] * operation.num_qubits)


def _is_diagonal(block: QuantumCircuit) -> bool:
    return all(letters == _Z for instruction in block.data for letters in axes(instruction.operation))


def is_mcx(operation: Operation) -> bool:
    """Tell whether an operation is an X or Z with three or more controls, which needs an ancilla."""
    return (
        isinstance(operation, ControlledGate)
        and isinstance(operation.base_gate, library.XGate | library.ZGate)
        and 3 <= operation.num_ctrl_qubits == operation.num_qubits - 1
        and controlled_parts(operation) is not None
    )


def classical_resources(operation: Operation) -> list[Any]:
    """List the bits and variables that an operation uses besides its own classical arguments."""
    used: list[Any] = []
    if isinstance(operation, IfElseOp | WhileLoopOp):
        used.append(operation.condition[0] if isinstance(operation.condition, tuple) else operation.condition)
    elif isinstance(operation, SwitchCaseOp):
        used.append(operation.target)
    elif isinstance(operation, Store):
        used += [operation.lvalue, operation.rvalue]
    if isinstance(operation, ControlFlowOp):
        used += operation.iter_captured_vars()
    leaves = [
        var for item in used for var in (expr.iter_vars(item) if isinstance(item, expr.Expr) else [item])
    ]
    stored = [
        leaf.var if isinstance(getattr(leaf, "var", None), Clbit | ClassicalRegister) else leaf
        for leaf in leaves
    ]
    return [bit for item in stored for bit in (item if isinstance(item, ClassicalRegister) else [item])]
