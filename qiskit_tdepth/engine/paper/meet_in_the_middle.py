"""Find a circuit of least T-depth, by the nested meet-in-the-middle search of arXiv:2101.03142.

The search compares *coset labels*, which are the same for U and U·C for any Clifford C.
"""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from ...algebra.channel import Channel
from ...algebra.jit import Array
from ...algebra.paulis import RotationSequence, inverse
from ...algebra.unitary import ExactUnitary
from ...errors import MemoryLimitError
from ..layers import all_layers
from ..solution import Solution
from ..stopping import Control
from .expansion import children_of, expand, label_hash, path_sequence

_BYTES_PER_CHILD = 48
_LAYER_COUNTS = (1, 3, 60, 4788, 2265420)


def coset_label(unitary: ExactUnitary) -> tuple[tuple[int, ...], ...]:
    """Return a label that two unitaries share exactly when one is the other after a Clifford.

    It is the channel matrix in lowest terms, each column's first nonzero number made positive, with the
    columns sorted.
    """
    channel = Channel.of(unitary)
    columns = np.stack([channel.a.T, channel.b.T], axis=2).reshape(len(channel.a), -1).tolist()
    return tuple(sorted(max(tuple(column), tuple(-entry for entry in column)) for column in columns))


def split_depth(depth: int, stored: int) -> list[int]:
    """Write a depth as a sum of stored depths, the largest first."""
    return [stored] * (depth // stored) + [depth % stored]


class _Tables:
    """One path for each coset of T-depth exactly 0, 1, 2, …, sorted by the hash of its label."""

    def __init__(self, width: int, dtype: np.dtype, memory_limit: int, control: Control) -> None:
        self.memory_limit = memory_limit
        self.control = control
        self.width = width
        self.hashes: list[Array] = []
        self.paths: list[Array] = []
        self._check(1)
        self.layers = all_layers(width)
        self.identity = Channel.of(ExactUnitary.from_sequence([], width)).packed_as(dtype)
        self.hashes.append(np.array([label_hash(self.identity, np.empty(self.identity.shape[2], np.int64))]))
        self.paths.append(np.zeros((1, 0), np.int16))

    def _check(self, parents: int) -> None:
        held = sum(array.nbytes for array in self.hashes + self.paths)
        needed = held + parents * _LAYER_COUNTS[self.width] * (
            _BYTES_PER_CHILD + 4 * self.width * len(self.paths)
        )
        if needed > self.memory_limit:
            raise MemoryLimitError(
                f"the table of circuits of T-depth {max(1, len(self.paths))} may need {needed:,} bytes, but "
                f"memory_limit is {self.memory_limit:,}; increase memory_limit or nesting"
            )

    def grow(self) -> None:
        """Add the next depth, unless time runs out."""
        self._check(len(self.paths[-1]))
        hashes = np.empty(len(self.paths[-1]) * len(self.layers), np.int64)
        # A new layer goes on the left, so that the Clifford stays on the right.
        for start, values in expand(self.identity, self.paths[-1], self.layers, hashed=True):
            hashes[start : start + len(values)] = values
            self.control.report(
                f"listing circuits of T-depth {len(self.paths)}, {start:,} of {len(hashes):,}"
            )
            if self.control.expired():
                return
        hashes, first = np.unique(hashes, return_index=True)
        fresh = ~np.isin(hashes, np.concatenate(self.hashes[-2:]), assume_unique=True)
        self.hashes.append(hashes[fresh])
        self.paths.append(children_of(self.paths[-1], self.layers, first[fresh]))

    def undoing(self, depth: int) -> Iterator[Array]:
        """Yield batches of paths that undo each product of stored elements with this total depth."""
        tables = [-self.paths[part][:, ::-1] for part in split_depth(depth, len(self.paths) - 1)]
        choices = product(*(range(len(table)) for table in tables))
        while batch := list(islice(choices, 256)):
            yield np.hstack([table[list(rows)] for table, rows in zip(tables, zip(*batch))])


def _meet(
    start: ExactUnitary, root: Array, tables: _Tables, depth: int, stored: int
) -> RotationSequence | None:
    """Look for ``depth − stored`` layers that take the start into the table of depth ``stored``."""
    hashes = tables.hashes[stored]
    for paths in tables.undoing(depth - stored - 1):
        for offset, values in expand(root, paths, tables.layers, hashed=True):
            places = np.searchsorted(hashes, values) % len(hashes)
            for hit in np.flatnonzero(hashes[places] == values):
                outer = path_sequence(children_of(paths, tables.layers, np.array([offset + hit]))[0])
                inner = path_sequence(tables.paths[stored][places[hit]])
                if coset_label(start.then(outer)) == coset_label(
                    ExactUnitary.from_sequence(inner, start.width)
                ):
                    return outer + inverse(inner)
            tables.control.report(f"meeting in the middle at depth {depth}")
            if tables.control.expired():
                return None
    return None


def meet_in_the_middle(
    target: ExactUnitary, nesting: int, memory_limit: int, control: Control
) -> tuple[Solution | None, int]:
    """Try one depth d after another, storing the cosets of depth up to ⌊d / nesting⌋, and at least 1.

    Returns:
        An optimal solution, or None if time ran out; and the lower bound reached.
    """
    start = target.adjoint()
    width = target.width
    channel = Channel.of(start)
    depth = -(-channel.sde // width)
    tables = None
    while depth:
        root = channel.packed(width * depth)
        stored = min(max(1, depth // nesting), depth - 1)
        if tables is None or tables.identity.dtype != root.dtype:
            tables = _Tables(width, root.dtype, memory_limit, control)
        while len(tables.paths) <= max(stored, 1) and not control.expired():
            tables.grow()
        sequence = None if control.expired() else _meet(start, root, tables, depth, stored)
        if sequence is not None:
            return Solution.from_sequence(sequence, width), depth
        if control.expired():
            return None, depth
        depth += 1
    return Solution(()), 0
