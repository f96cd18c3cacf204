"""Find some circuit for an exact unitary, however deep, even when the time limit has passed.

A beam search is tried first, then a descent on the exponents of the Smith form, and last column reduction.
"""

from functools import lru_cache

import numpy as np

from ...algebra.channel import Channel, aligned
from ...algebra.jit import Array, kernel
from ...algebra.paulis import RotationSequence, pauli_actions, sequence_matrix
from ...algebra.unitary import ExactUnitary
from ..layers import all_layers
from ..smith import lattice_matrix, prefix_sums, rotate_lattice
from ..solution import from_the_end
from ..stopping import Control
from .beam import HEADROOM, Beam
from .column_reduction import reduce_columns

_FAR = 1 << 60
#: Beams before and after the descent of the last resort.
_FIRST_RESORT_BREADTHS, _LAST_RESORT_BREADTHS = (2,), (8, 64, 512)


@lru_cache(maxsize=4)
def _phase_gates(width: int) -> Array:
    """List the Paulis of the identity and of each T, controlled-S and Toffoli gate, up to Cliffords.

    These are the commuting groups of rank 0 to 3, as rows padded with 0.
    """
    layers = np.pad(all_layers(width), ((1, 0), (0, 3)))
    a, b, c = layers[layers[:, 3] == 0, :3].T
    groups = np.stack(
        [a, b, (a ^ b) * (b > 0), *((c ^ other) * (c > 0) for other in (0, a, b, a ^ b))], axis=1
    )
    return groups[(b <= groups[:, 2]) & (c == groups[:, 3:].min(axis=1))]


@kernel
def _distances(
    stack: Array, exponent: int, groups: Array, actions: tuple[Array, Array], sums: Array, out: Array
) -> None:
    """Write the sum of squared Smith exponents after each group is applied to ``stack[0]``."""
    limits, found = sums[0], sums[1]
    for group in range(len(groups)):
        count = 0
        for pauli in groups[group]:
            if pauli:
                rotate_lattice(stack[count], stack[count + 1], actions[0][pauli], actions[1][pauli])
                count += 1
        known = prefix_sums(stack[count], exponent + 2 * count, limits, stack[-1], found)
        out[group] = found[0] ** 2 if known == len(found) else _FAR
        for j in range(1, known):
            out[group] += (found[j] - found[j - 1]) ** 2


def _downhill(start: ExactUnitary) -> RotationSequence:
    """Return the gate that brings a unitary nearest to a Clifford, or nothing if none helps.

    The beam cannot peel a Toffoli gate off a deep product, because each of its first rotations looks worse.
    """
    root = lattice_matrix(start)
    groups = _phase_gates(start.width)
    stack = aligned((9, *root.shape), root.dtype)
    distances = np.empty(len(groups), np.int64)
    stack[0] = root
    sums = np.full((2, 2 ** (start.width - 1)), _FAR)
    _distances(stack, start.exponent, groups, pauli_actions(start.width), sums, distances)
    return [(int(pauli), 1) for pauli in groups[distances.argmin()] if pauli]


def _by_beam(start: ExactUnitary, breadths: tuple[int, ...], control: Control) -> RotationSequence | None:
    channel = Channel.of(start)
    for breadth in breadths if channel.fits(HEADROOM) else ():
        sequence, score = Beam(channel, breadth, control.without_time_limit()).run(None)
        if score == 0:
            return sequence
        if control.expired():
            break
    return None


def any_sequence(target: ExactUnitary, control: Control) -> RotationSequence:
    """Return rotations that make a target up to a trailing Clifford, whether or not time has run out."""
    rest = target.adjoint()
    if (sequence := _by_beam(rest, _FIRST_RESORT_BREADTHS, control)) is not None:
        return sequence
    # Throughout, `rest` is target⁻¹ with `first` applied after it and the inverse of `last` before it.
    first, last = RotationSequence(), RotationSequence()
    while True:
        control.report(f"descent, {len(first) + len(last)} rotations")
        if sequence := _downhill(rest):
            rest = rest.then(sequence)
            first = first + sequence
        elif sequence := _downhill(rest.adjoint()):
            rest = rest.adjoint().then(sequence).adjoint()
            last = last + sequence
        else:
            break
    sequence = _by_beam(rest, _LAST_RESORT_BREADTHS, control)
    first += reduce_columns(rest) if sequence is None else sequence
    # A Clifford is left between the two sequences, so the second is moved to its other side.
    return first + from_the_end(last, target.to_matrix() @ sequence_matrix(first, target.width).conj().T)
