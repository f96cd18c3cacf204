"""Apply the OpenQASM 3 gate modifiers ``inv``, ``pow``, ``ctrl`` and ``negctrl`` to a gate that is read."""

import math
from typing import Any

from qiskit.circuit import Gate, ParameterExpression, QuantumCircuit, library

from ..dialects import KnownGate, controlled
from ..limits import controlled_size

#: A power of one of these is the same gate, by a multiple of its angle.
_ROTATIONS = frozenset(
    [
        "p",
        "phase",
        "phaseshift",
        "u1",
        "rx",
        "ry",
        "rz",
        "rxx",
        "ryy",
        "rzz",
        "rzx",
        "xx",
        "yy",
        "zz",
        "cp",
        "cphase",
        "cphaseshift",
        "cu1",
        "crx",
        "cry",
        "crz",
    ]
)
#: A whole power of at most so many gates is repeated, which keeps it exact. A larger one may use the matrix.
_LONGEST_REPETITION = 10_000


def phase_power(angle: Any, exponent: float) -> Any:
    """Return the angle of exp(i·angle) to a power. A root is the principal one."""
    if exponent == int(exponent):
        return angle * exponent
    if isinstance(angle, ParameterExpression):
        raise ValueError("a fractional power of a gate with a free parameter is not supported")
    return (math.pi - (math.pi - angle) % math.tau) * exponent


def _repeated(gate: Gate, times: int) -> Gate:
    base = gate if times >= 0 else gate.inverse()
    circuit = QuantumCircuit(gate.num_qubits, name=f"{gate.name}_power")
    for _ in range(abs(times)):
        circuit.append(base, circuit.qubits, copy=False)
    return circuit.to_gate()


def _root(gate: Gate, exponent: float) -> Gate:
    if any(isinstance(angle, ParameterExpression) for angle in gate.params):
        raise ValueError("this power of a gate with a free parameter is not supported")
    if gate.base_class is library.PhaseGate:
        return library.PhaseGate(phase_power(gate.params[0], exponent))
    # Qiskit's rotations multiply their angle, which gives the principal root only for a small angle.
    is_small = all(abs(angle) < math.pi for angle in gate.params)
    return gate.power(exponent) if is_small else Gate.power(gate, exponent)


def inverted(gate: KnownGate) -> KnownGate:
    """Apply ``inv``."""
    return gate._replace(make=lambda *angles: gate.make(*angles).inverse())


def raised(gate: KnownGate, name: str | None, exponent: float) -> KnownGate:
    """Apply ``pow``, given the gate's name if it is a standard one."""
    matrix_size = 4 ** min(gate.width - 1, 32)
    if exponent == int(exponent):
        if name in _ROTATIONS:
            return gate._replace(make=lambda angle: gate.make(angle * exponent))
        size = gate.size * abs(int(exponent))
        if size <= max(_LONGEST_REPETITION, matrix_size):
            return gate._replace(
                make=lambda *angles: _repeated(gate.make(*angles), int(exponent)), size=max(1, size)
            )
    return gate._replace(
        make=lambda *angles: _root(gate.make(*angles), exponent), size=max(gate.size, matrix_size)
    )


def with_controls(gate: KnownGate, name: str | None, values: list[bool]) -> KnownGate:
    """Apply ``ctrl`` and ``negctrl``, given the value that each control must have."""
    state = sum(value << place for place, value in enumerate(values))
    return KnownGate(
        gate.angles,
        gate.width + len(values),
        lambda *angles: controlled(gate.make(*angles), len(values), state),
        controlled_size(name, gate.size, len(values)),
    )
