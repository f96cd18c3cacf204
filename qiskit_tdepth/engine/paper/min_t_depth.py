"""Implement the heuristic MIN T-DEPTH of arXiv:2101.03142, and its procedure A.

Both rest on a conjecture, so they do not prove that a T-depth is optimal.
"""

import numpy as np

from ...algebra.channel import Channel
from ...algebra.jit import Array
from ...algebra.paulis import RotationSequence, is_layer
from ...algebra.unitary import ExactUnitary
from ...errors import MemoryLimitError
from ..solution import Solution
from ..stopping import Control
from .expansion import children_of, expand, path_sequence

_BYTES_PER_CHILD = 24
#: Depths that the paper's method guesses past twice the sde, where its conjecture has plainly failed.
_PAPER_SPARE_GUESSES = 8


def _distinct(root: Array, paths: Array, width: int) -> Array:
    """Keep one path to each unitary in each hypernode, which the paper defines as a set."""
    hashes = np.count_nonzero(paths, axis=1)
    for start, values in expand(root, paths, np.zeros((1, width), np.int16), hashed=True):
        hashes[start : start + len(values)] += values
    return paths[np.sort(np.unique(hashes, return_index=True)[1])]


def procedure_a(
    channel: Channel, blocks: Array, depth: int, control: Control, memory_limit: int
) -> tuple[Array, list[int]]:
    """Grow the pruned tree for one guess at the depth.

    Children are grouped into hypernodes by path T-count, and within each into classes by sde and change
    in Hamming weight. Of the classes whose sde can still fall to 0, the smallest is kept.

    Returns:
        The paths that end in a Clifford, and the number of nodes kept at each level.
    """
    width = blocks.shape[1]
    root = channel.packed(width * (depth + 1) - channel.sde)
    paths = np.zeros((1, 0), np.int16)
    nodes = list[int]()
    for level in range(1, depth + 1):
        if len(paths) * len(blocks) * _BYTES_PER_CHILD > memory_limit:
            raise MemoryLimitError(
                f"expanding {len(paths):,} nodes of the search tree needs more than "
                f"memory_limit={memory_limit:,} bytes; increase memory_limit"
            )
        classes = np.empty(len(paths) * len(blocks), np.int16)
        for start, values in expand(root, paths, blocks, hashed=False):
            classes[start : start + len(values)] = values
            control.report(f"guess {depth}, level {level}, {len(paths):,} nodes")
            if control.expired():
                return paths[:0], nodes
        if (classes < 3).any():
            return children_of(paths, blocks, np.flatnonzero(classes < 3)), [*nodes, int((classes < 3).sum())]
        span = int(classes.max()) + 1
        counts = np.add.outer(np.count_nonzero(paths, axis=1), np.count_nonzero(blocks, axis=1)).ravel()
        keys = counts * span + classes
        sizes = np.bincount(keys, minlength=span * (width * level + 1)).reshape(-1, span)
        sizes[:, 3 * (width * (depth - level) + 1) :] = 0
        kept = np.zeros(sizes.shape, bool)
        kept[np.arange(len(sizes)), np.where(sizes, sizes, len(keys) + 1).argmin(axis=1)] = True
        paths = children_of(paths, blocks, np.flatnonzero((kept & (sizes > 0)).ravel()[keys]))
        paths = _distinct(root, paths, width)
        nodes.append(len(paths))
        if not len(paths):
            break
    return paths[:0], nodes


def _merged(path: Array, width: int) -> Solution:
    """Combine consecutive blocks wherever they make one layer."""
    layers: list[RotationSequence] = []
    for block in map(path_sequence, path.reshape(-1, width)):
        if layers and is_layer((pauli for pauli, _ in layers[-1] + block), width):
            layers[-1] += block
        else:
            layers.append(block)
    return Solution(tuple(layers))


def min_t_depth(
    target: ExactUnitary, blocks: Array, control: Control, memory_limit: int
) -> tuple[Solution | None, list[int]]:
    """Run procedure A for rising depths until it reaches a Clifford, with ``blocks`` as its edges.

    Returns:
        The shallowest decomposition, or None if none was found; and the nodes per level of the last tree.
    """
    channel = Channel.of(target)
    width = target.width
    if not channel.sde:
        return Solution(()), []
    nodes: list[int] = []
    # Where the conjecture fails, no guess succeeds: looser ones only let the kept classes stray further.
    for depth in range(-(-channel.sde // width), 2 * channel.sde + _PAPER_SPARE_GUESSES):
        if control.expired() or not channel.fits(width * (depth + 1) - channel.sde):
            break
        paths, nodes = procedure_a(channel, blocks, depth, control, memory_limit)
        if len(paths):
            best = min((_merged(path, width) for path in paths), key=lambda found: found.cost)
            return best.from_the_end(target.to_matrix()), nodes
    return None, nodes
