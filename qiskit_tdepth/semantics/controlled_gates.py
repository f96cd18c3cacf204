"""Split a controlled gate into its base gate and its controls, if those are known to describe it fully.

Qiskit's ``base_gate`` does not always describe the gate. A controlled ``cu`` keeps its fourth angle only in
its definition, and a user may give a gate any definition. Binding the parameters of a controlled gate also
leaves the stored definition of its base gate out of date.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import AnnotatedOperation, ControlledGate, ControlModifier, Gate, Operation, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ..support.qiskit_failures import one_thread_at_a_time
from .arithmetic import is_arithmetic
from .definitions import definition_of
from .fingerprints import Fingerprints
from .library_gates import (
    defined_afresh,
    has_replaced_definition,
    is_standard,
    stored_definition,
    with_own_name,
)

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


def _current_base(gate: ControlledGate) -> Gate:
    """Return a controlled gate's base, defined by the parameters that it has now."""
    base = with_own_name(gate.base_gate)
    stored = stored_definition(base)
    if stored is None or not stored.num_parameters or base.name.endswith("_reverse"):
        return base
    fresh = defined_afresh(base)
    if definition_of(fresh) is not None:
        return fresh
    free = {parameter for value in base.params for parameter in getattr(value, "parameters", ())}
    is_stale = free != set(stored.parameters) and len(base.params) == stored.num_parameters
    if not is_stale or stored_definition(gate) is None or type(gate) is library.MCMTGate:
        return base
    # A gate that was made from a circuit has that circuit's parameters, most likely in their order. The
    # comparison with the controlled gate's own definition will tell.
    fresh.definition = stored.assign_parameters(base.params)
    return fresh


def _holds_matrix(operation: Operation) -> bool:
    if is_standard(operation) or is_arithmetic(operation):
        return False
    if isinstance(operation, library.UnitaryGate | AnnotatedOperation):
        return True
    definition = definition_of(operation)
    return definition is None or any(
        not step.is_standard_gate() and _holds_matrix(step.operation) for step in definition.data
    )


def _gap(gate: ControlledGate, parts: Parts, fingerprints: Fingerprints) -> float | None:
    """Return a gate's distance from its parts, or None if they may differ by more than rounding."""
    base, controls, state, _ = parts
    try:
        # Qiskit controls a gate exactly, unless it has to synthesize a matrix.
        if not _holds_matrix(base):
            with one_thread_at_a_time():
                rebuilt = base.control(controls, ctrl_state=state, annotated=False)
            if fingerprints.of_circuit(rebuilt.definition) == fingerprints.of_circuit(gate.definition):
                return 0.0
        if gate.num_qubits > _WIDEST_MATRIX:
            return None
        # Qiskit's matrix of an evolution gate is the exponential, which will then differ.
        described = Operator(AnnotatedOperation(base, ControlModifier(controls, state)))
        gap = float(np.linalg.norm(Operator(gate).data - described.data, 2))
    except (QiskitError, TypeError, ValueError):  # opaque or symbolic
        return None
    return gap if gap <= _LARGEST_GAP else None


def controlled_parts(operation: Any) -> Parts | None:
    """Return the parts of a controlled gate, or None for any operation that they may not describe."""
    if not isinstance(operation, ControlledGate) or not _is_whole(operation.base_gate):
        return None
    is_described_by_class = operation.base_class in _PLAIN_CLASSES or type(operation) is library.MCMTGate
    if is_described_by_class and not hasattr(operation, "__array__") and has_replaced_definition(operation):
        return None
    parts = Parts(_current_base(operation), operation.num_ctrl_qubits, operation.ctrl_state)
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
    gap = _gaps[key] if key in _gaps else _gap(operation, parts, fingerprints)
    if len(_gaps) < _MOST_REMEMBERED:
        _gaps[key] = gap
    return None if gap is None else parts._replace(error=gap)
