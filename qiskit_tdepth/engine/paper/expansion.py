"""Expand the nodes of the two T-depth searches of arXiv:2101.03142.

A node is a channel matrix. It has one child for each *block*, which is a layer of rotations from the
generating set.

A *path* is a row of Paulis ``x | z << n``, negated for R†(P) and padded with 0. Nodes are stored as paths
from the root and rebuilt when they are expanded, so a node takes bytes rather than kilobytes.
"""

from collections.abc import Iterator

import numpy as np

from ...algebra.channel import aligned, rotate, row_pairs
from ...algebra.jit import ZERO, Array, int64, kernel, mix
from ...algebra.paulis import RotationSequence
from ...errors import LimitError
from ..search.scoring import sde_and_weight

_SLICE_BYTES = 1 << 29


@kernel
def label_hash(matrix: Array, sums: Array) -> int:
    """Hash the coset label: ignore the order and signs of the columns."""
    sums[:] = 0
    for row in range(len(matrix)):
        first = int64(mix(2 * row))
        second = int64(mix(2 * row + 1))
        a, b = matrix[row, 0], matrix[row, 1]
        for column in range(len(sums)):
            sums[column] += first * a[column] + second * b[column]
    code = ZERO
    for column in range(len(sums)):
        code += mix(abs(sums[column]))
    return int64(code)


@kernel
def _expand(
    root: Array, paths: Array, blocks: Array, pairs: Array, stack: Array, sums: Array, out: Array
) -> bool:
    fits = True
    hashed = len(sums) > 0
    for node in range(len(paths)):
        rotate(root, stack[0], pairs[0, :0], int64(1))
        for pauli in paths[node]:
            if pauli:
                fits &= rotate(stack[0], stack[0], pairs[abs(pauli)], int64(pauli))
        weight = sde_and_weight(stack[0])[1]
        for block in range(len(blocks)):
            size = 0
            shared = block > 0
            while size < blocks.shape[1] and blocks[block, size]:
                pauli = int64(blocks[block, size])
                shared &= pauli == blocks[block - 1, size]  # sorted blocks reuse their common start
                if not shared:
                    fits &= rotate(stack[size], stack[size + 1], pairs[abs(pauli)], pauli)
                size += 1
            if hashed:
                out[node, block] = label_hash(stack[size], sums)
            else:
                sde, own = sde_and_weight(stack[size])
                out[node, block] = 3 * sde + 1 + np.sign(own - weight)
    return fits


def expand(root: Array, paths: Array, blocks: Array, hashed: bool) -> Iterator[tuple[int, Array]]:
    """Describe each path's child under each block, a short slice of work at a time.

    Args:
        root: A packed channel.
        paths: The nodes, as int16.
        blocks: Paths of at most n Paulis, as int16.
        hashed: Give the coset label's hash; otherwise 3 · sde + (0, 1, 2 as the Hamming weight fell,
            stayed or rose).

    Yields:
        The first node and block of a slice, as an index into ``[nodes, blocks]``, and its flat values.
    """
    width = blocks.shape[1]
    stack = aligned((width + 1, *root.shape), root.dtype)
    children = max(1, _SLICE_BYTES // root.nbytes)
    nodes = max(1, children // len(blocks))
    for node in range(0, len(paths), nodes):
        for block in range(0, len(blocks), children):
            some = paths[node : node + nodes]
            few = blocks[block : block + children].copy()
            out = np.empty((len(some), len(few)), np.int64)
            if not _expand(
                root, some, few, row_pairs(width), stack, np.empty(root.shape[2] * hashed, np.int64), out
            ):
                raise LimitError(
                    "the denominator exponent (sde) of a matrix entry is past the limit of the "
                    "search's integers"
                )
            yield node * len(blocks) + block, out.ravel()


def children_of(paths: Array, blocks: Array, indices: Array) -> Array:
    """Return the paths of children, given their indices into ``[nodes, blocks]``."""
    return np.hstack([paths[indices // len(blocks)], blocks[indices % len(blocks)]])


def path_sequence(path: Array) -> RotationSequence:
    """Turn a path into a sequence."""
    return [(abs(pauli), 1 if pauli > 0 else -1) for pauli in path.tolist() if pauli]
