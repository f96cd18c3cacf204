"""Find a circuit of least depth over any gate set, by the nested search of arXiv:2101.03142.

The search works in floating point, and up to global phase.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import permutations, product

import numpy as np

from ...algebra.jit import Array
from ...errors import LimitError, MemoryLimitError
from ..stopping import Control
from .meet_in_the_middle import split_depth

#: A gate's index in the set, and its qubits.
Placement = tuple[int, tuple[int, ...]]
TOLERANCE = 1e-9


def _placed(gate: Array, qubits: Sequence[int], width: int) -> Array:
    order = [*qubits, *(qubit for qubit in range(width) if qubit not in qubits)]
    index = (np.arange(2**width)[:, None] >> np.array(order) & 1) @ (1 << np.arange(width))
    return np.kron(np.eye(2 ** (width - len(qubits))), gate)[np.ix_(index, index)]


def _stages(arities: Sequence[int], free: tuple[int, ...]) -> Iterator[list[Placement]]:
    """Yield each way to put gates on disjoint qubits, the empty one first."""
    if not free:
        yield []
        return
    yield from _stages(arities, free[1:])
    for gate, arity in enumerate(arities):
        for qubits in permutations(free, arity):
            if free[0] in qubits:
                rest = tuple(qubit for qubit in free if qubit not in qubits)
                yield from ([(gate, qubits), *others] for others in _stages(arities, rest))


def _same(left: Array, right: Array) -> Array:
    """Compare stacks of unitaries up to phase."""
    phase = np.exp(1j * np.angle((left.conj() * right).sum(axis=(-2, -1), keepdims=True)))
    return np.abs(left * phase - right).max(axis=(-2, -1)) <= TOLERANCE


class _Table:
    """Unitaries with their stages, sorted by a number that moves no more than the matrix does."""

    def __init__(self, matrices: Array, paths: Array) -> None:
        size = matrices.shape[1]
        self._probe = np.random.default_rng(0).normal(size=(size * size, 2)) @ [1, 1j] / size**2
        keys = self._keys(matrices)
        order = np.argsort(keys, kind="stable")
        close = np.flatnonzero(np.diff(keys[order]) <= TOLERANCE)
        order = np.delete(order, 1 + close[_same(matrices[order[close]], matrices[order[close + 1]])])
        self.matrices = matrices[order]
        self.paths = paths[order]
        self.keys = keys[order]

    def _keys(self, matrices: Array) -> Array:
        return np.abs(matrices.reshape(len(matrices), -1) @ self._probe)

    def find(self, matrices: Array) -> tuple[int, int] | None:
        """Return the indices of one of the matrices and of its equal in the table."""
        keys = self._keys(matrices)
        low, high = np.searchsorted(self.keys, [keys - 4 * TOLERANCE, keys + 4 * TOLERANCE])
        for row in np.flatnonzero(low < high):
            for match in np.flatnonzero(_same(self.matrices[low[row] : high[row]], matrices[row])):
                return int(row), int(low[row] + match)
        return None


def least_depth(
    target: Array, gates: Sequence[Array], max_depth: int, nesting: int, memory_limit: int, control: Control
) -> list[list[Placement]] | None:
    """Return the stages of a shallowest circuit, or None if it needs more than ``max_depth``."""
    width = len(target).bit_length() - 1
    identity = np.eye(2**width, dtype=complex)

    def check(count: int) -> None:
        if 4 * count * identity.nbytes > memory_limit:
            raise MemoryLimitError(
                f"the search must store {count:,} matrices, which need more than "
                f"memory_limit={memory_limit:,} bytes; increase memory_limit or nesting"
            )

    def check_time(depth: int) -> None:
        if control.expired():
            raise LimitError(f"time_limit ran out before a circuit was found; the depth is at least {depth}")

    stages = []
    for stage in _stages([len(gate).bit_length() - 1 for gate in gates], tuple(range(width))):
        stages.append(stage)
        check(len(stages))
    single = np.array(
        [reduce(np.matmul, (_placed(gates[g], on, width) for g, on in stage), identity) for stage in stages]
    )
    tables = [_Table(identity[None], np.zeros((1, 0), int))]
    for depth in range(max_depth + 1):
        stored = max(1, depth // nesting)
        while len(tables) <= stored:
            if depth:  # the first table is small, and decides depth 0 whatever the time
                check_time(depth)
            last = tables[-1]
            check(len(last.keys) * len(single))
            parent, stage_index = np.divmod(np.arange(len(last.keys) * len(single)), len(single))
            products = (single @ last.matrices[:, None]).reshape(-1, *target.shape)
            tables.append(_Table(products, np.column_stack([last.paths[parent], stage_index])))
        # In time order: the outer factors one by one, then a whole table at once, then the one looked up.
        first, batch, *outer = (tables[part] for part in [*split_depth(depth, stored), 0])
        for rows in product(*(range(len(table.keys)) for table in outer)):
            rest = reduce(
                lambda left, right: left @ right.conj().T,
                (t.matrices[r] for t, r in zip(outer, rows)),
                target,
            )
            if hit := first.find((batch.matrices @ rest.conj().T).conj().swapaxes(1, 2)):
                paths = [
                    *(table.paths[row] for table, row in zip(outer, rows)),
                    batch.paths[hit[0]],
                    first.paths[hit[1]],
                ]
                return [stages[index] for index in np.concatenate(paths)]
            check_time(depth)
    return None
