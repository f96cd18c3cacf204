"""Decide by exhaustive search whether a unitary has a circuit of a given T-depth.

The search is pruned only by the lower bound in ``engine/smith.py`` and by a normal form. Among the circuits
of a given depth, take one with the fewest rotations, each as early as it can be. In that circuit no Pauli
equals a Pauli of the layer before, and no Pauli could join that layer. Only such circuits are tried. No hash
is used, so a search that ends without a circuit proves that there is none.
"""

from enum import Enum
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...algebra.channel import aligned
from ...algebra.jit import Array, inline, int64, kernel
from ...algebra.lanes import union, zeros
from ...algebra.paulis import pauli_actions, product_phases
from ...algebra.unitary import ExactUnitary
from ..layers import extends
from ..smith import STEP, get, lattice_matrix, layer_sums, prefix_sums, put, rotate_lattice, smith_sums
from ..solution import Solution
from ..stopping import Control

# Lattice matrices stay exact in int64 up to this exponent.
_MAX_EXPONENT = 108
_SLICE = 20_000
_EXPONENT, _PAULI, _LAYER, _SIZE, _CURSOR, _END, _DISTANCE = range(7)
_RUNNING, _FOUND, _EXHAUSTED, _OVERFLOW = range(4)
#: A proof ends once it has used this share of its budget, and looks this many times too large.
_HOPELESS_AFTER, _HOPELESS_FACTOR = 0.02, 8


class Verdict(Enum):
    """The answer to "is there a circuit within this depth?"."""

    YES = "yes"
    NO = "no"
    UNKNOWN = "unknown"


class _Stack(NamedTuple):
    """A depth-first search that can be resumed.

    Attributes:
        matrices: The lattice matrix after each rotation of the path, and last a scratch one.
        nodes: For each of those, the columns ``_EXPONENT`` to ``_DISTANCE``. A cursor below 4^n is a Pauli
            that would join the node's layer; from 4^n on it would open the next.
        layers: The Paulis of each layer of the path, padded with 0; layer 0 is empty.
        limits: ``limits[r, s]`` are the largest prefix sums of r layers and s more rotations.
        top: The index of the path's last node, and the number of matrices examined.
    """

    matrices: Array
    nodes: Array
    layers: Array
    limits: Array
    top: Array


class _Tables(NamedTuple):
    source: Array
    turns: Array
    phases: Array
    layer_sums: Array


@inline
def _lowest_terms(matrix: Array, exponent: int) -> int:
    while True:
        odd = zeros(matrix)
        for row in range(len(matrix)):
            for column in range(0, matrix.shape[2], STEP):
                a, b, c, d = get(matrix, row, column)
                odd = odd | (a + c) | (b + d)
        if union(odd) & 1:
            return exponent
        exponent -= 1
        for row in range(len(matrix)):
            for column in range(0, matrix.shape[2], STEP):
                a, b, c, d = get(matrix, row, column)
                put(matrix, row, column, ((b - d) >> 1, (a + c) >> 1, (b + d) >> 1, (c - a) >> 1))


@inline
def _is_normal(before: Array, pauli: int, phases: Array) -> bool:
    size = int64(0)
    for member in before:
        size += member != 0
        if member == pauli:
            return False
    return not (size and extends(before, size, pauli, phases))


@inline
def _can_close(sums: Array, layers_left: int, limits: Array, layer_sums: Array) -> bool:
    """Tell whether a matrix with these sums could be ``layers_left`` whole layers."""
    within = True
    is_layer = False
    for size in range(len(layer_sums)):
        same = True
        for j in range(len(sums)):
            same &= sums[j] == layer_sums[size, j]
            within &= sums[j] <= limits[layers_left, 0, j]
        is_layer |= same
    return within and (is_layer or layers_left != 1)


@kernel
def _search(stack: _Stack, tables: _Tables, max_count: int, downhill: bool, until: int, sums: Array) -> int:
    matrices, nodes, layers, limits, top = stack
    paulis = len(tables.phases)
    depth = len(layers) - 1
    width = layers.shape[1]
    while top[1] < until:
        at = top[0]
        cursor = nodes[at, _CURSOR]
        if cursor >= nodes[at, _END]:
            if at == 0:
                return _EXHAUSTED
            layers[nodes[at, _LAYER], nodes[at, _SIZE] - 1] = 0
            top[0] -= 1
            continue
        nodes[at, _CURSOR] += 1
        opens = cursor >= paulis
        pauli = cursor & (paulis - 1)
        layer = nodes[at, _LAYER] + opens
        size = int64(0) if opens else nodes[at, _SIZE]
        if not extends(layers[layer], size, pauli, tables.phases) or not _is_normal(
            layers[layer - 1], pauli, tables.phases
        ):
            continue
        top[1] += 1
        child = matrices[at + 1]
        exponent = nodes[at, _EXPONENT] + 2
        rotate_lattice(matrices[at], child, tables.source[pauli], tables.turns[pauli])
        within = prefix_sums(child, exponent, limits[depth - layer, width - size - 1], matrices[-1], sums)
        if within < 0 or exponent > _MAX_EXPONENT:
            return _OVERFLOW
        if within < len(sums) or at + 1 + sums[0] > max_count:
            continue
        distance = 0
        for j in range(len(sums)):
            distance += sums[j]
        if downhill and distance >= nodes[at, _DISTANCE]:
            continue
        nodes[at + 1, _DISTANCE] = distance
        top[0], layers[layer, size], node = at + 1, pauli, nodes[at + 1]
        node[_EXPONENT] = _lowest_terms(child, exponent)
        node[_PAULI] = pauli
        node[_LAYER] = layer
        node[_SIZE] = size + 1
        if sums[0] == 0:
            return _FOUND
        node[_CURSOR] = pauli + 1 if size + 1 < width else paulis
        node[_END] = 2 * paulis if _can_close(sums, depth - layer, limits, tables.layer_sums) else paulis
    return _RUNNING


def _share_done(stack: _Stack, paulis: int) -> float:
    """Estimate how much of the tree is behind the path, from its first layer."""
    share = 0.0
    weight = 1.0
    for at in range(1, stack.top[0] + 1):
        if stack.nodes[at, _LAYER] == 1:
            share += weight * (stack.nodes[at, _PAULI] - 1 - stack.nodes[at - 1, _PAULI]) / paulis
            weight /= paulis / 2**at
    return share + weight


def search(
    start: ExactUnitary,
    depth: int,
    budget: int,
    control: Control,
    max_count: int | None = None,
    downhill: bool = False,
) -> tuple[Verdict, Solution | None]:
    """Decide whether at most ``depth`` layers, applied after ``start``, can leave a Clifford.

    Args:
        start: A unitary that is not itself a Clifford.
        depth: The number of layers allowed, at least 1.
        budget: The most matrices to examine. A search that is clearly too large ends sooner.
        control: Stops the search early.
        max_count: The number of rotations allowed.
        downhill: Try only rotations that lower the Smith exponents. That finds many circuits far
            sooner, but can never answer NO.

    Returns:
        The verdict, and for YES the layers in the order applied.
    """
    width = start.width
    root = lattice_matrix(start)
    if start.exponent > _MAX_EXPONENT:
        return Verdict.UNKNOWN, None
    partial = np.maximum.accumulate(layer_sums(width))
    stack = _Stack(
        aligned((depth * width + 2, *root.shape), root.dtype),
        np.zeros((depth * width + 1, 7), np.int64),
        np.zeros((depth + 1, width), np.int64),
        np.arange(depth)[:, None, None] * partial[-1] + partial,
        np.zeros(2, np.int64),
    )
    stack.matrices[0] = root
    stack.nodes[0, [_EXPONENT, _CURSOR, _END, _DISTANCE]] = (
        start.exponent,
        4**width,
        2 * 4**width,
        sum(smith_sums(start)) if downhill else 0,
    )
    tables = _Tables(*pauli_actions(width), product_phases(width), layer_sums(width))
    sums = np.zeros_like(partial[0])
    count = depth * width if max_count is None else max_count
    while True:
        state = _search(stack, tables, count, downhill, min(budget, int(stack.top[1]) + _SLICE), sums)
        if state == _FOUND:
            path = stack.nodes[1 : stack.top[0] + 1].tolist()
            layers = groupby(path, key=lambda node: node[_LAYER])
            return Verdict.YES, Solution(tuple([(node[_PAULI], 1) for node in layer] for _, layer in layers))
        if state == _EXHAUSTED:
            return Verdict.UNKNOWN if downhill else Verdict.NO, None
        spent = int(stack.top[1])
        too_slow = spent > _HOPELESS_FACTOR * budget * _share_done(stack, 4**width)
        hopeless = width > 2 and spent > _HOPELESS_AFTER * budget and too_slow
        if state == _OVERFLOW or spent >= budget or hopeless or control.expired():
            return Verdict.UNKNOWN, None
        control.report(f"exhaustive search at T-depth {depth}, {spent:,} matrices")
