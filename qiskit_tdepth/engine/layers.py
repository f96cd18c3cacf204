"""List the layers of T-depth 1 on a few qubits: all of them, and the subset V_n of arXiv:2101.03142."""

from functools import lru_cache
from itertools import combinations, product

import numpy as np

from ..algebra.jit import Array, inline
from ..algebra.paulis import anticommute, product_phase, product_phases
from ..errors import check_integer

#: The most qubits that the engine handles.
MAX_WIDTH = 4


@inline
def extends(layer: Array, size: int, pauli: int, phases: Array) -> bool:
    """Tell whether a Pauli commutes with the first ``size`` of a layer and is independent of them."""
    for member in range(size):
        if phases[pauli, layer[member]] & 1:
            return False
    for subset in range(1 << size):
        rest = pauli
        for member in range(size):
            rest ^= layer[member] * (subset >> member & 1)
        if rest == 0:
            return False
    return True


@lru_cache(maxsize=MAX_WIDTH)
def all_layers(num_qubits: int) -> Array:
    """List every layer of T-depth 1 on a few qubits, up to Clifford gates.

    Such a layer is a set of commuting, independent Paulis without signs. There are 3, 60, 4,788 and 2,265,420
    of them on one to four qubits.

    Args:
        num_qubits: The number n of qubits, from 1 to 4.

    Returns:
        A sorted, read-only ``int16`` array with a row of n entries for each layer. A Pauli with the bit masks
        x and z is the entry ``x | z << n``. The Paulis of a row are in rising order, and are followed by
        zeros.

    Raises:
        OptionError: The number of qubits is out of range.

    Example:
        >>> from qiskit_tdepth import all_layers
        >>> print(all_layers(2).shape)
        (60, 2)
    """
    check_integer("num_qubits", num_qubits, 1, MAX_WIDTH)
    commute = product_phases(num_qubits) % 2 == 0
    paulis = np.arange(4**num_qubits)
    layers = paulis[1:, None].astype(np.uint8)
    found = []
    for size in range(1, num_qubits + 1):
        found.append(np.pad(layers, ((0, 0), (0, num_qubits - size))))
        if size < num_qubits:
            allowed = paulis > layers[:, -1:]
            span = np.zeros((len(layers), 1), np.uint8)
            for column in layers.T:
                allowed &= commute[column]
                span = np.hstack([span, span ^ column[:, None]])
            np.put_along_axis(allowed, span, False, axis=1)
            parents, added = np.nonzero(allowed)
            layers = np.column_stack([layers[parents], added.astype(np.uint8)])
    unsorted = np.concatenate(found)
    result = unsorted[np.lexsort(unsorted.T[::-1])].astype(np.int16)
    result.flags.writeable = False
    return result


def _leader_images(wire: int, goal: int, width: int) -> list[int]:
    """Return each Z's image under the coset leader that takes Z on a wire to ``goal``, without signs.

    The leader is one quarter turn if the two anticommute, and otherwise two, by way of the first Pauli
    that anticommutes with both.
    """
    images = [1 << (width + other) for other in range(width)]
    stops = [] if images[wire] == goal else [goal]
    if stops and not anticommute(images[wire], goal, width):
        stops.insert(
            0,
            next(
                p
                for p in range(4**width)
                if product_phase(p, images[wire], width) & product_phase(p, goal, width) & 1
            ),
        )
    for stop in stops:
        axis = images[wire] ^ stop
        images = [image ^ axis if anticommute(image, axis, width) else image for image in images]
    return images


@lru_cache(maxsize=MAX_WIDTH)
def paper_layers(num_qubits: int) -> Array:
    """Construct the generating set V_n of arXiv:2101.03142.

    The paper leaves the choice of coset leaders open. This function takes one leader for each qubit and each
    image of its Z, so the sizes differ a little from those in the paper.

    Args:
        num_qubits: The number n of qubits, from 1 to 4.

    Returns:
        A sorted, read-only ``int16`` array with a row of n entries for each member. A Pauli P with the bit
        masks x and z is the entry ``x | z << n`` for R(P), and its negative for R†(P). Each row is padded
        with zeros.

    Raises:
        OptionError: The number of qubits is out of range.

    Example:
        >>> from qiskit_tdepth import paper_layers
        >>> print(paper_layers(2).shape)
        (114, 2)
    """
    check_integer("num_qubits", num_qubits, 1, MAX_WIDTH)
    blocks = set()
    for wire, goal in product(range(num_qubits), range(1, 4**num_qubits)):
        images = _leader_images(wire, goal, num_qubits)
        others = [] if goal == 1 << (num_qubits + wire) else images[:wire] + images[wire + 1 :]
        for size in range(len(others) + 1):
            for chosen, signs in product(combinations(others, size), product((1, -1), repeat=size + 1)):
                signed = tuple(sign * pauli for sign, pauli in zip(signs, sorted((goal, *chosen))))
                blocks.add(signed)
    result = np.array([block + (0,) * (num_qubits - len(block)) for block in sorted(blocks)], np.int16)
    result.flags.writeable = False
    return result
