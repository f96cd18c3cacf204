"""Supply the gates that other toolkits use in OpenQASM files without defining them.

Both OpenQASM readers look up undefined gate names here. The names come from Braket, BQSKit, MQT Core and
Quantinuum, as well as from Qiskit.
"""

import re
from collections.abc import Callable
from functools import partial
from math import cos, pi, sin
from typing import Any, NamedTuple

from qiskit.circuit import Gate, QuantumCircuit, library

from ..conversion.building import STANDARD_GATES
from .limits import controlled_size


class KnownGate(NamedTuple):
    """How many angles and qubits a gate takes, what makes it of its angles, and its size in gates."""

    angles: int
    width: int
    make: Callable[..., Gate]
    size: int = 1


#: The name of a standard gate, its qubits, and then its angles.
_Part = tuple[Any, ...]


def _composite(name: str, angles: int, width: int, parts: Callable[..., list[_Part]]) -> KnownGate:
    def make(*values: Any) -> Gate:
        gate = Gate(name, width, list(values))
        definition = QuantumCircuit(width)
        for label, qubits, *own in parts(*values):
            definition.append(STANDARD_GATES[label].base_class(*own), qubits)
        gate.definition = definition
        return gate

    return KnownGate(angles, width, make, len(parts(*[0.0] * angles)))


def _exchange(angle: Any) -> list[_Part]:
    """Return exp(−i·angle·(XX + YY)/2)."""
    return [("rxx", [0, 1], angle), ("ryy", [0, 1], angle)]


def _flipped(qubits: list[int], angle: Any) -> list[_Part]:
    """Return a controlled phase for which the given qubits must be 0."""
    flips = [("x", [qubit]) for qubit in qubits]
    return [*flips, ("cp", [0, 1], angle), *flips]


def _molmer_sorensen(first: Any, second: Any, angle: Any) -> list[_Part]:
    return [
        ("rz", [0], -first),
        ("rz", [1], -second),
        ("rxx", [0, 1], angle),
        ("rz", [0], first),
        ("rz", [1], second),
    ]


def _phased_xz(x: Any, z: Any, axis: Any) -> list[_Part]:
    """Its arguments count half turns."""
    return [("p", [0], -pi * axis), ("h", [0]), ("p", [0], pi * x), ("h", [0]), ("p", [0], pi * (axis + z))]


def _pauli_pairs(xx: Any, yy: Any, zz: Any) -> list[_Part]:
    return [("rxx", [0, 1], xx), ("ryy", [0, 1], yy), ("rzz", [0, 1], zz)]


_COMPOSITES: dict[str, tuple[int, int, Callable[..., list[_Part]]]] = {
    # Braket
    "cphaseshift00": (1, 2, partial(_flipped, [0, 1])),
    "cphaseshift01": (1, 2, partial(_flipped, [0])),
    "cphaseshift10": (1, 2, partial(_flipped, [1])),
    "pswap": (1, 2, lambda angle: [("cx", [0, 1]), ("p", [1], angle), ("cx", [1, 0]), ("cx", [0, 1])]),
    "xy": (1, 2, lambda angle: _exchange(-angle / 2)),
    "gpi": (1, 1, lambda angle: [("x", [0]), ("rz", [0], 2 * angle)]),
    "ms": (3, 2, _molmer_sorensen),
    # BQSKit
    "b": (0, 2, lambda: [("rxx", [0, 1], -pi / 2), ("ryy", [0, 1], -pi / 4)]),
    "fsim": (2, 2, lambda angle, phase: [*_exchange(angle), ("cp", [0, 1], -phase)]),
    "syc": (0, 2, lambda: [*_exchange(pi / 2), ("cp", [0, 1], -pi / 6)]),
    "sqisw": (0, 2, lambda: _exchange(-pi / 4)),
    "iccx": (0, 3, lambda: [("ccx", [0, 1, 2]), ("cs", [0, 1])]),
    "pxz": (3, 1, _phased_xz),
    # MQT Core
    "iswapdg": (0, 2, lambda: [("iswap", [0, 1]), ("z", [0]), ("z", [1])]),
    # Quantinuum's hqslib1.inc, which pytket uses
    "Rxxyyzz": (3, 2, _pauli_pairs),
}
#: Other names for Qiskit's standard gates.
_SYNONYMS = {
    **{"U": "u", "CX": "cx", "phase": "p", "cphase": "cp", "rc3x": "rcccx", "c3sqrtx": "c3sx"},
    # Braket
    **{"i": "id", "si": "sdg", "ti": "tdg", "v": "sx", "vi": "sxdg", "cv": "csx", "cnot": "cx"},
    **{"ccnot": "ccx", "phaseshift": "p", "cphaseshift": "cp", "prx": "r"},
    **{"xx": "rxx", "yy": "ryy", "zz": "rzz"},
    # Quantinuum
    **{"Rz": "rz", "U1q": "r", "RZZ": "rzz"},
}
_GATES = {
    name: KnownGate(len(gate.params), gate.num_qubits, gate.base_class)
    for name, gate in STANDARD_GATES.items()
    if isinstance(gate, Gate) and gate.num_qubits
}
_GATES |= {name: _GATES[standard] for name, standard in _SYNONYMS.items()}
_GATES |= {name: _composite(name, *entry) for name, entry in _COMPOSITES.items()}
_GATES |= {
    "gpi2": KnownGate(1, 1, partial(library.RGate, pi / 2)),
    "st": KnownGate(0, 1, partial(library.PhaseGate, pi / 8)),
    "ZZ": KnownGate(0, 2, partial(library.RZZGate, pi / 2)),
    "cU": _GATES["cu3"],
}
#: Every qubit but the last is a control.
_ANY_WIDTH = {"mcx": "x", "mcx_gray": "x", "mcphase": "p", "mcp": "p", "mcu1": "p"}
_COUNTED_CONTROLS = re.compile(r"c([1-9][0-9]{0,3})(\w+)")
_WIDEST_DIAGONAL = 12


def controlled(gate: Gate, controls: int, state: int | None = None) -> Gate:
    """Add controls to a gate, which stays whole so that the optimizer can choose how to write it."""
    # Without an annotation, Qiskit would make the whole matrix of a controlled matrix.
    return gate.control(controls, ctrl_state=state, annotated=isinstance(gate, library.UnitaryGate))


def _with_controls(name: str, controls: int) -> KnownGate:
    base = _GATES[name]
    return KnownGate(
        base.angles,
        base.width + controls,
        lambda *angles: controlled(base.make(*angles), controls),
        controlled_size(name, base.size, controls),
    )


def _diagonal(width: int, *phases: Any) -> Gate:
    """BQSKit's first entry is 1, and its first qubit is the most significant."""
    diagonal = library.DiagonalGate([1, *(complex(cos(phase), sin(phase)) for phase in phases)])
    circuit = QuantumCircuit(width, name="diag")
    circuit.append(diagonal, circuit.qubits[::-1])
    return circuit.to_gate()


def known_gate(name: str, width: int) -> KnownGate | None:
    """Return the gate that an undefined name stands for in a call on so many qubits, if there is one.

    The caller checks that the gate has that width.
    """
    if name in _ANY_WIDTH:
        return _with_controls(_ANY_WIDTH[name], max(1, width - 1))
    if name in _GATES:
        return _GATES[name]
    if name == "diag" and width <= _WIDEST_DIAGONAL:
        return KnownGate(2**width - 1, width, partial(_diagonal, width), 2 ** (width + 1))
    if (found := _COUNTED_CONTROLS.fullmatch(name)) and found[2] in _GATES:
        return _with_controls(found[2], int(found[1]))
    # MQT Core puts one c in front of a gate's name for each control.
    base = name.lstrip("c")
    return _with_controls(base, len(name) - len(base)) if base in _GATES else None
