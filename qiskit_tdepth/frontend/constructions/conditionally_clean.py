"""Construct a multi-controlled X gate in logarithmic depth with one spare qubit.

The method is Khattar and Gidney's conditionally clean qubits (arXiv:2407.17966). Where the AND of some
controls is 1, the values of those controls are known, so their qubits can store the ANDs of other controls.
Where it is 0, those qubits hold junk. That does no harm, since the first AND also controls the target.
"""

from collections import deque
from collections.abc import Callable, Sequence

from .logic import Logic

#: Applies X to the target under fewer controls.
Flip = Callable[[Sequence[int]], None]


def _ladder(logic: Logic, known: Sequence[int], controls: Sequence[int]) -> list[int]:
    """Join the controls in batches that double, and return the wire of each batch's AND.

    Each batch is joined on the wires that the one before has read, which are 1 where they matter.
    """
    roots = []
    free = list(known)
    left = list(controls)
    while left:
        batch = deque(left[: len(free) + 1])
        left = left[len(free) + 1 :]
        read: list[int] = []
        for wire in free[: len(batch) - 1]:
            pair = batch.popleft(), batch.popleft()
            logic.add("x", wire)
            logic.toffoli_up_to_phase(*pair, wire)
            batch.append(wire)
            read += pair
        roots.append(batch[0])
        free = read
    return roots


def _under_first_two(logic: Logic, controls: Sequence[int], spare: int, flip: Flip) -> None:
    with logic.computing() as ladder:
        roots = _ladder(logic, controls[:2], controls[2:])
        ladder.done()
        flip([spare, *roots])


def with_clean_spare(logic: Logic, controls: Sequence[int], flip: Flip) -> None:
    """Flip under all controls, with a wire from the pool."""
    with logic.computing() as first:
        spare = logic.conjunction(controls[0], controls[1])
        first.done()
        _under_first_two(logic, controls, spare, flip)


def with_dirty_spare(logic: Logic, controls: Sequence[int], spare: int, flip: Flip) -> None:
    """Flip under all controls, with a borrowed wire: twice, which cancels unless that wire has changed."""
    for _ in range(2):
        logic.toffoli_up_to_phase(controls[0], controls[1], spare)
        _under_first_two(logic, controls, spare, flip)
