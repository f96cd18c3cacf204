"""Take a controlled gate apart, where its parts are known to describe it.

``base_gate`` alone may not: a controlled ``cu`` keeps its fourth angle only in its definition, and a user may
give a gate any definition.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import AnnotatedOperation, ControlledGate, ControlModifier, Gate, Operation, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from .arithmetic import is_arithmetic
from .definitions import definition_of
from .fingerprints import Fingerprints, is_standard

#: The classes that are their base gate under controls, and no more.
_PLAIN_CLASSES = frozenset(
    getattr(library, f"{name}Gate")
    for name in (
        "CX", "CY", "CZ", "CH", "CS", "CSdg", "CSX", "CSwap", "CPhase", "CRX", "CRY", "CRZ", "CU1", "CU3",
        "CCX", "CCZ", "C3X", "C3SX", "C4X", "MCX", "MCPhase", "MCU1",
    )
)  # fmt: skip
_WIDEST_MATRIX, _LARGEST_GAP, _MOST_REMEMBERED = 7, 1e-12, 4096
_gaps: dict[Hashable, float | None] = {}


class Parts(NamedTuple):
    """A gate that applies ``base`` to each group of targets where its first qubits are in ``state``.

    Attributes:
        base: The gate that is controlled.
        controls: The number of controls.
        state: Their values, with the first as bit 0.
        error: How far the parts were measured to be from the gate.
    """

    base: Gate
    controls: int
    state: int
    error: float = 0.0


def _is_whole(gate: Gate) -> bool:
    """Rule out the U gate to which Qiskit has given the four angles of a ``cu``."""
    return not isinstance(gate, library.UGate) or len(gate.params) == 3


def _holds_matrix(operation: Operation) -> bool:
    if is_standard(operation) or is_arithmetic(operation):
        return False
    if isinstance(operation, library.UnitaryGate | AnnotatedOperation):
        return True
    definition = definition_of(operation)
    return definition is None or any(
        not step.is_standard_gate() and _holds_matrix(step.operation) for step in definition.data
    )


def _gap(gate: ControlledGate, fingerprints: Fingerprints) -> float | None:
    """Return a gate's distance from its parts, or None if they may differ by more than rounding."""
    base, controls, state = gate.base_gate, gate.num_ctrl_qubits, gate.ctrl_state
    try:
        # Qiskit controls a gate exactly, unless it has to synthesize a matrix.
        if not _holds_matrix(base):
            rebuilt = base.control(controls, ctrl_state=state, annotated=False)
            if fingerprints.of_circuit(rebuilt.definition) == fingerprints.of_circuit(gate.definition):
                return 0.0
        if gate.num_qubits > _WIDEST_MATRIX:
            return None
        described = Operator(AnnotatedOperation(base, ControlModifier(controls, state)))
        gap = float(np.linalg.norm(Operator(gate).data - described.data, 2))
    except (QiskitError, TypeError):  # opaque or symbolic
        return None
    return gap if gap <= _LARGEST_GAP else None


def controlled_parts(operation: Any) -> Parts | None:
    """Return the parts of a controlled gate, or None for any operation that they may not describe."""
    if not isinstance(operation, ControlledGate) or not _is_whole(operation.base_gate):
        return None
    parts = Parts(operation.base_gate, operation.num_ctrl_qubits, operation.ctrl_state)
    if type(operation) is library.MCMTGate:
        return None if _holds_matrix(parts.base) else parts
    if operation.num_qubits != parts.controls + parts.base.num_qubits:
        return None
    if operation.base_class in _PLAIN_CLASSES or operation.definition is None:
        return parts
    if isinstance(operation, library.CUGate):
        theta, phi, lam, gamma = operation.params
        return parts._replace(base=library.UGate(theta, phi, lam)) if gamma == 0 else None
    fingerprints = Fingerprints()
    key = fingerprints.of(operation)
    gap = _gaps[key] if key in _gaps else _gap(operation, fingerprints)
    if len(_gaps) < _MOST_REMEMBERED:
        _gaps[key] = gap
    return None if gap is None else parts._replace(error=gap)
