"""Recognise Qiskit's state preparations, and prepare a state from |0⟩ in few layers of rotations.

Each qubit is rotated about Y and then Z, by angles that depend on the qubits before it (quant-ph/0407010).
Such a multiplexed rotation is a product of commuting rotations, one for each parity of those qubits. With
enough clean qubits it therefore takes one layer. Its angles matter only on the basis states that have a
nonzero amplitude so far, so it needs at most one parity for each of those states.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Operation, QuantumCircuit, library
from qiskit.quantum_info import Pauli

from .library_gates import has_replaced_definition
from .states import Array

#: A smaller amplitude is none, and a smaller difference between angles is rounding.
_NO_AMPLITUDE, _NO_ANGLE = 1e-16, 1e-14
#: The ends of the range of phases are this far from the multiples of π/2, where rounding would split equal
#: ones.
_SKEW = 1e-3


def has_amplitudes(operation: Operation) -> bool:
    """Tell whether a gate is a state preparation, or its inverse, that is given by its amplitudes."""
    if type(operation) is not library.StatePreparation or len(operation.params) != 1 << operation.num_qubits:
        return False
    return not has_replaced_definition(operation)


def prepares_amplitudes(operation: Operation) -> bool:
    """Tell whether a gate is such a preparation, and not its inverse."""
    # Qiskit has no public attribute for the direction, and a user may have changed the name.
    return has_amplitudes(operation) and not getattr(operation, "_inverse", operation.name.endswith("_dg"))


def amplitudes_of(gate: Operation) -> Array:
    """Return the state of such a gate. Qiskit lets its norm be a little off."""
    amplitudes = np.array(gate.params, complex)
    return amplitudes / np.linalg.norm(amplitudes)


class _Parities(NamedTuple):
    """The function of x that is the sum of ``angles[k]``, negated where x has odd parity on ``masks[k]``."""

    masks: Array
    angles: Array

    def at(self, points: Array) -> Array:
        """Evaluate it."""
        odd = np.bitwise_count(points[:, None] & self.masks) & 1
        return np.where(odd, -self.angles, self.angles).sum(axis=1)

    @property
    def cost(self) -> tuple[int, int]:
        """Count the arbitrary angles, and then all."""
        eighths = self.angles * 4 / np.pi
        return int(np.count_nonzero(np.abs(eighths - np.rint(eighths)) > 100 * _NO_ANGLE)), len(eighths)


def _interpolated(points: Array, values: Array) -> _Parities:
    """Fit values at some ascending points, with at most one parity for each point."""
    if np.abs(values - values[:1]).max(initial=0) <= _NO_ANGLE:
        constant = values[:1][np.abs(values[:1]) > _NO_ANGLE]
        return _Parities(np.zeros(len(constant), np.int64), constant)
    top = 1 << (int(points[0] ^ points[-1]).bit_length() - 1)
    upper = points & top > 0
    lower_bits = points & (top - 1)
    shared, below, above = np.intersect1d(lower_bits[~upper], lower_bits[upper], return_indices=True)
    differences = (values[~upper][below] - values[upper][above]) / 2
    with_top = _interpolated(shared, differences)
    # What is left does not depend on the top bit.
    rest, firsts = np.unique(lower_bits, return_index=True)
    is_shared = np.isin(rest, shared)
    taken = np.empty(len(rest))
    taken[is_shared], taken[~is_shared] = differences, with_top.at(rest[~is_shared])
    without_top = _interpolated(rest, values[firsts] - np.where(upper[firsts], -taken, taken))
    masks = np.append(without_top.masks, with_top.masks | top)
    return _Parities(masks, np.append(without_top.angles, with_top.angles))


class _Level(NamedTuple):
    """The rotations of one qubit, and the amplitudes that the qubits before it must have."""

    about_y: _Parities
    about_z: _Parities
    amplitudes: Array


def _level(points: Array, zero: Array, one: Array, period: float) -> _Level:
    """Split each point's amplitude in two. With a period of π for the phases, Y rotations make the signs."""
    both = (zero != 0) & (one != 0)
    phases = np.zeros(len(points))
    phases[both] = np.angle(one[both] / zero[both])
    phases -= period * np.rint((phases - _SKEW) / period)
    about_z = _interpolated(points[both], phases[both])
    phases[~both] = about_z.at(points[~both])
    zero = zero * np.exp(0.5j * phases)
    one = one * np.exp(-0.5j * phases)
    common = np.exp(1j * np.angle(np.where(zero != 0, zero, one)))
    about_y = _interpolated(points, 2 * np.arctan2((one / common).real, (zero / common).real))
    return _Level(about_y, about_z, common * np.hypot(np.abs(zero), np.abs(one)))


def _level_cost(level: _Level) -> tuple[int, ...]:
    return tuple(map(sum, zip(level.about_y.cost, level.about_z.cost)))


def _affine_hull(support: Array) -> tuple[int, dict[int, int]]:
    """Return a point and a basis that span some basis states. Only its own vector has each pivot qubit."""
    offset = int(support[0])
    basis = dict[int, int]()
    rest = support ^ offset
    while vector := int(rest.max()):
        pivot = vector.bit_length() - 1
        rest = np.where(rest >> pivot & 1, rest ^ vector, rest)
        basis = {own: other ^ vector * (other >> pivot & 1) for own, other in basis.items()} | {pivot: vector}
        offset ^= vector * (offset >> pivot & 1)
    return offset, dict(sorted(basis.items()))


def _append_multiplexed(
    circuit: QuantumCircuit, letter: str, parities: _Parities, wires: Sequence[int]
) -> None:
    """Rotate the last wire, as the others say."""
    for mask, angle in zip(parities.masks.tolist(), parities.angles.tolist()):
        controls = [wire for place, wire in enumerate(wires) if mask >> place & 1]
        rotation = library.PauliProductRotationGate(Pauli(letter + "Z" * len(controls)), angle)
        circuit.append(rotation, [*controls, wires[-1]], copy=False)


def preparation(state: Array) -> QuantumCircuit:
    """Prepare a state on as few qubits as its amplitudes span, and spread it by CX gates."""
    support = np.flatnonzero(np.abs(state) > _NO_AMPLITUDE)
    offset, basis = _affine_hull(support)
    pivots = list(basis)
    points = sum(((support >> pivot & 1) << place for place, pivot in enumerate(pivots)), 0 * support)
    amplitudes = state[support]
    levels = list[_Level]()
    for place in reversed(range(len(pivots))):
        values = points >> place
        points, owners = np.unique(points & ((1 << place) - 1), return_inverse=True)
        halves = np.zeros((2, len(points)), complex)
        halves[values, owners] = amplitudes
        choices = [_level(points, halves[0], halves[1], period) for period in (2 * np.pi, np.pi)]
        levels.insert(0, min(choices, key=_level_cost))
        amplitudes = levels[0].amplitudes
    circuit = QuantumCircuit(len(state).bit_length() - 1, global_phase=np.angle(amplitudes[0]))
    for place, level in enumerate(levels):
        _append_multiplexed(circuit, "Y", level.about_y, pivots[: place + 1])
        _append_multiplexed(circuit, "Z", level.about_z, pivots[: place + 1])
    for wire in range(circuit.num_qubits):
        for pivot, vector in basis.items():
            if vector >> wire & 1 and wire != pivot:
                circuit.cx(pivot, wire)
        if offset >> wire & 1:
            circuit.x(wire)
    return circuit
