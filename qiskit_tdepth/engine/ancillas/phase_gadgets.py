"""Split a unitary into a controlled phase, which needs a clean ancilla, and a part that needs none."""

from itertools import combinations, product

import numpy as np

from ...algebra.channel import Channel
from ...algebra.controlled_rotations import controlled_rotation, rough_flip
from ...algebra.paulis import Controls, RotationSequence, inverse, is_layer, widened
from ...algebra.unitary import ExactUnitary
from ..smith import smith_sums


def phase_gadget(controls: Controls, power: int, width: int) -> RotationSequence:
    """Apply ω^power where the controls hold, up to global phase, using a clean qubit number ``width``."""
    wider = width + 1
    controls = widened(controls, width, width + 1)
    x = 1 << width
    z = 1 << (wider + width)
    # A phase takes one control without an ancilla, and one more for each factor of 2 in the power.
    computed = max(2, len(controls) + 1 - (power & -power).bit_length())
    conjunction = rough_flip(controls[:computed], x, z, wider)
    phase = controlled_rotation([(z, -1), *controls[computed:]], 0, -2 * power, wider)[1:]
    split = [(pauli, part) for pauli, angle in phase for part in (angle & 1, angle & ~1) if part]
    return conjunction + split + inverse(conjunction)


def _diagonal_group(target: ExactUnitary) -> list[int]:
    """Choose n commuting Paulis, first from those that the target maps to Paulis, and list their group."""
    width, channel = target.width, Channel.of(target)
    weights = np.count_nonzero((channel.a != 0) | (channel.b != 0), axis=0)
    generators: list[int] = []
    group = [0]
    for pauli in sorted(range(1, 4**width), key=lambda pauli: (weights[pauli], pauli % 2**width)):
        if is_layer([*generators, pauli], width):
            generators.append(pauli)
            group += [pauli ^ member for member in group]
    return group[1:]


def splittings(target: ExactUnitary) -> list[tuple[RotationSequence, ExactUnitary]]:
    """List ways to write a target as a phase gadget and then a unitary that needs no ancilla, best first."""
    width = target.width
    undone = target.adjoint()
    found: list[tuple[int, int, RotationSequence, ExactUnitary]] = []
    group = _diagonal_group(target)
    determinant = target.determinant_power()
    spans = set()
    for paulis in (chosen for size in range(2, width + 1) for chosen in combinations(group, size)):
        span = frozenset(pauli for pauli in group if not is_layer([*paulis, pauli], width))
        if span in spans or not is_layer(paulis, width):
            continue
        spans.add(span)
        for signs, power in product(product((-1, 1), repeat=len(paulis)), range(1, 8)):
            if (determinant - (power << width - len(paulis))) % min(8, 2 ** (width - 1)) == 0:
                controls = list(zip(paulis, signs))
                rest = undone.phased(controls, power).adjoint()
                gadget = phase_gadget(controls, power, width)
                found.append((sum(smith_sums(rest)) + len(gadget), len(found), gadget, rest))
    return [(gadget, rest) for *_, gadget, rest in sorted(found)]
