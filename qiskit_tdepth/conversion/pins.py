"""Find the Paulis that an operation involves on each qubit, when the operation is not Clifford+T.

A gate list holds such an operation as a *pin*, which consists of just these Paulis. A rotation that commutes
with them can move past the operation.
"""

from typing import Any

from qiskit.circuit import (
    ControlledGate,
    IfElseOp,
    Measure,
    Operation,
    QuantumCircuit,
    library,
)

from ..algebra.gate_codes import PIN_BIT, PIN_X, PIN_Y, PIN_Z
from ..semantics.controlled_gates import controlled_parts
from .markers import Witness

ANYTHING: tuple[int, ...] = (PIN_Z, PIN_X)
_X, _Y, _Z = (PIN_X,), (PIN_Y,), (PIN_Z,)
#: Gates exp(−iθP/2), up to phase, by the letters of P.
_ROTATIONS = {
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
    **_ROTATIONS,
    **{
        kind: [_Z]
        for kind in (Measure, library.ZGate, library.SGate, library.SdgGate, library.TGate, library.TdgGate)
    },
    Witness: [_Z],
    library.XGate: [_X],
    library.SXGate: [_X],
    library.YGate: [_Y],
}


def rotation_letters(operation: Operation) -> list[int] | None:
    """For a gate exp(−iθP/2), up to phase, return P as a pin code on each qubit, ``PIN_BIT`` for I."""
    kind = getattr(operation, "base_class", None)
    if kind is library.PauliProductRotationGate:
        pauli = operation.pauli()
        return list((PIN_BIT + pauli.x + 2 * pauli.z).tolist())
    return [letter for (letter,) in _ROTATIONS[kind]] if kind in _ROTATIONS else None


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
