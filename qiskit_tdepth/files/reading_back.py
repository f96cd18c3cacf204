"""Tell whether the circuit that is read back from a file equals the one that was written, for ``--verify``.

A file renames parameters and variables, declares its own bits and registers, and replaces gates by their
definitions. The optimizer's certificate therefore does not apply to the circuit that is read back. This
module compares the two circuits operation by operation, without using the code that wrote the text. The
certificate is then checked on the circuit in memory.
"""

import cmath
import random
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import zip_longest
from typing import Any

import numpy as np
from qiskit.circuit import (
    QuantumCircuit,
)
from qiskit.exceptions import QiskitError

from ..conversion.opening.expansion import matrix_of
from ..semantics.fingerprints import Fingerprints
from ..verification.equivalence import check_equivalence
from .listing import END, PHASE, START, Entry, Listing, number_of, outermost_keys
from .qasm3.identifiers import Identifiers

#: What a file may round an angle or a matrix by. The checker allows as much for each.
_ROUNDING = 2e-12
_WIDEST_MATRIX = 6
#: How often parameters are given random values.
_POINTS = 3


def _alone(entry: Entry) -> QuantumCircuit:
    """Return a circuit of an entry's gate, with its parameters bound."""
    assert entry.gate is not None
    circuit = QuantumCircuit(len(entry.gate.qubits), len(entry.gate.clbits))
    circuit.append(entry.gate.operation, circuit.qubits, circuit.clbits)
    return circuit.assign_parameters(entry.values, strict=False) if entry.values else circuit


class _Gates:
    """Compares gates, and remembers the answers."""

    def __init__(self) -> None:
        self._fingerprints = Fingerprints()
        self._known: dict[Hashable, float | None] = {}

    def phase_between(self, written: Entry, found: Entry) -> float | None:
        """Return the phase by which a written gate exceeds the one that is found, or None if they differ."""
        first, second = written.gate, found.gate
        assert first is not None and second is not None
        if first.is_standard_gate() and second.is_standard_gate() and first.name == second.name:
            for own, other in zip(first.params, second.params):
                angle = number_of(own, written.values or {})
                scale = 1 + abs(angle) if written.values else 1
                if not abs(angle - number_of(other, found.values or {})) <= _ROUNDING * scale:
                    return None
            return 0.0
        if written.values or found.values:
            return self._by_action(written, found)
        key = self._fingerprints.of(first.operation), self._fingerprints.of(second.operation)
        if key not in self._known:
            self._known[key] = 0.0 if key[0] == key[1] else self._by_action(written, found)
        return self._known[key]

    def _by_action(self, written: Entry, found: Entry) -> float | None:
        first, second = _alone(written), _alone(found)
        if first.num_qubits > _WIDEST_MATRIX:
            return 0.0 if check_equivalence(first, second) == "equal" else None
        wanted, got = matrix_of(first), matrix_of(second)
        if wanted is None or got is None:
            return None
        phase = float(np.angle(np.vdot(got, wanted)))
        return phase if np.linalg.norm(wanted - np.exp(1j * phase) * got, 2) <= _ROUNDING else None


def _entries_match(
    written: Iterator[Entry], found: Iterator[Entry], lost_phase: complex, splits_branches: bool
) -> bool:
    gates = _Gates()
    #: For each open block, how far the phase of the written circuit is ahead.
    phases = [-lost_phase]

    def without_phases(entries: Iterator[Entry], sign: int) -> Iterator[Entry]:
        for entry in entries:
            if entry.key == PHASE:
                phases[-1] += sign * entry.phase
            else:
                yield entry

    compared = 1
    for first, second in zip_longest(without_phases(written, 1), without_phases(found, -1)):
        if first is None or second is None or first.key != second.key:
            return False
        if first.gate is not None:
            if (phase := gates.phase_between(first, second)) is None:
                return False
            phases[-1] += phase
            compared += phase != 0
        elif first.key == END:
            if not abs(cmath.exp(1j * phases.pop()) - 1) <= _ROUNDING * compared and not splits_branches:
                return False
        elif first.key[0] == START:  # type: ignore[index]
            phases.append(0)
    return abs(cmath.exp(1j * phases[0]) - 1) <= _ROUNDING * compared


def is_what_was_written(found: QuantumCircuit, written: QuantumCircuit, lost_phase: Any, kind: str) -> bool:
    """Tell whether a circuit that was read back has the operations and the phase of the one that was written.

    ``lost_phase`` is the global phase that the format cannot hold. False means only that equality could not
    be shown.
    """
    # A file of physical qubits does not name the idle ones at the end.
    lacks_qubits = written.num_qubits - found.num_qubits
    if found.num_clbits != written.num_clbits or lacks_qubits < 0 or (lacks_qubits and found.layout is None):
        return False
    if kind == "qpy" and _final_places(found) != _final_places(written):
        return False
    splits_branches = kind == "qasm2"
    renamed = {}
    if kind == "qasm3":
        identifiers = Identifiers(written)
        renamed = {own.name: name for own, name in (identifiers.parameters | identifiers.inputs).items()}
    for _ in range(_POINTS):
        point = defaultdict[Hashable, float](lambda: random.SystemRandom().uniform(-1, 1))
        keys = outermost_keys(written, renamed)
        try:
            values = {own: point[keys[own]] for own in getattr(lost_phase, "parameters", ())}
            first = Listing(point, splits_branches).of(written, keys)
            second = Listing(point, splits_branches).of(found, outermost_keys(found, {}))
            if not _entries_match(first, second, number_of(lost_phase, values), splits_branches):
                return False
        except (QiskitError, LookupError, TypeError, ValueError, ArithmeticError, RuntimeError):
            return False
        if not point:
            break
    return True


def _final_places(circuit: QuantumCircuit) -> list[int] | None:
    return circuit.layout and circuit.layout.final_index_layout()
