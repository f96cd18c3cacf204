"""Write a Clifford operator on a few qubits as a sequence of Pauli rotations."""

import numpy as np

from .jit import Array
from .paulis import (
    I_POWERS,
    RotationSequence,
    anticommute,
    inverse,
    pauli_actions,
    product_phase,
    sequence_matrix,
)


def conjugated(clifford: Array, paulis: list[int]) -> list[tuple[int, int]]:
    """Return the Pauli and sign of C·P·C† for each P.

    C is a Clifford matrix, or its first columns. Then the product is a sum, of which one term is returned
    that is not the identity.
    """
    rows, columns = clifford.shape
    source, turns = pauli_actions(columns.bit_length() - 1)
    images = clifford @ (I_POWERS[turns[paulis], None] * clifford.conj().T[source[paulis]])
    source, turns = pauli_actions(rows.bit_length() - 1)
    weights = (I_POWERS[turns] * images[:, source, np.arange(rows)]).sum(axis=2).real
    best = 1 + np.abs(weights[:, 1:]).argmax(axis=1)
    return list(zip(best.tolist(), np.where(weights[np.arange(len(best)), best] > 0, 1, -1).tolist()))


def _generators(width: int) -> list[int]:
    return [1 << (wire + half * width) for half in (1, 0) for wire in range(width)]


def _images(clifford: Array) -> list[tuple[int, int]]:
    """Return the images of each Z and then each X, choosing them for a highest qubit that starts in |0⟩."""
    rows, columns = clifford.shape
    width = rows.bit_length() - 1
    inputs = columns.bit_length() - 1
    images = conjugated(clifford, _generators(inputs))
    if inputs == width:
        return images
    [stabilizer] = conjugated(clifford, [0])
    partner = next(
        pauli
        for pauli in range(4**width)
        if anticommute(pauli, stabilizer[0], width)
        and not any(anticommute(pauli, p, width) for p, _ in images)
    )
    return [*images[:inputs], stabilizer, *images[inputs:], (partner, 1)]


def _transvections(start: int, goal: int, fixed: list[int], width: int) -> list[int]:
    """Find at most two quarter turns that take one Pauli to another and leave ``fixed`` alone."""
    if start == goal:
        return []
    if anticommute(start, goal, width):
        return [start ^ goal]
    between = next(
        pauli
        for pauli in range(4**width)
        if anticommute(pauli, start, width)
        and anticommute(pauli, goal, width)
        and not any(anticommute(pauli ^ goal, other, width) for other in fixed)
    )
    return [start ^ between, between ^ goal]


def clifford_sequence(clifford: Array) -> RotationSequence:
    """Write a Clifford matrix, or the first half of its columns, as even rotations, up to phase.

    If it commutes with Z on the lowest wires, so does every rotation.
    """
    width = len(clifford).bit_length() - 1
    generators = _generators(width)
    images = _images(clifford)
    undo: RotationSequence = []
    for index, generator in enumerate(generators):
        for axis in _transvections(images[index][0], generator, generators[:index], width):
            undo.append((axis, 2))
            images = [
                (image ^ axis, sign * (2 - product_phase(axis, image, width)))
                if anticommute(axis, image, width)
                else (image, sign)
                for image, sign in images
            ]
    flip = sum(generators[index - width] for index, (_, sign) in enumerate(images) if sign < 0)
    return inverse([*undo, (flip, 4)] if flip else undo)


def completed(sequence: RotationSequence, matrix: Array) -> tuple[RotationSequence, float]:
    """Append the Clifford by which a sequence falls short of a matrix.

    Returns:
        The longer sequence, and the phase such that the matrix is exp(i·phase) times that sequence.
    """
    width = len(matrix).bit_length() - 1
    rest = matrix @ sequence_matrix(sequence, width).conj().T
    tail = clifford_sequence(rest)
    overlap = np.vdot(sequence_matrix(tail, width), rest) / len(matrix)
    if abs(abs(overlap) - 1) > 1e-9:
        raise AssertionError("the rotations differ from the matrix by more than a Clifford")
    return sequence + tail, float(np.angle(overlap))
