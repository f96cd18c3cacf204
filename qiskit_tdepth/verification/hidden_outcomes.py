"""Compare two simulated circuits as channels, when some of their measurement outcomes cannot be observed.

Nobody sees the outcome of a reset, or of a measurement whose bit is overwritten. Two circuits may differ
outcome by outcome and still give the same mixed state for each value of the classical bits.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence

import numpy as np

from .branches import MOST_WORK, RESET, Branch
from .record import Array, require


def has_hidden_outcomes(branches: Sequence[Branch], overwritten: Collection[int]) -> bool:
    """Tell whether any branch has a reset, or has measured into a bit that is written again."""
    outcomes = (outcome for branch in branches for outcome in branch.outcomes)
    return any(
        earlier > 0 or what in overwritten or (isinstance(what, tuple) and what[0] == RESET)
        for what, earlier, _ in outcomes
    )


def _visible_bits(branch: Branch, known: Collection[int], overwritten: Collection[int]) -> Hashable:
    """Describe the bits that last: those that were written, and those whose first values are known."""
    written = {what for what, _, _ in branch.outcomes if isinstance(what, int)}
    return frozenset((bit, bit in branch.bits) for bit in written.union(known).difference(overwritten))


def _by_final_outcome(states: Array, observed: Sequence[int]) -> Array:
    """Give some states one row for each outcome of the wires that are measured at the end."""
    axes = [states.ndim - 2 - wire for wire in observed]
    return np.moveaxis(states, axes, range(len(axes))).reshape(1 << len(axes), -1)


def trace_distance(
    first: Sequence[Branch],
    second: Sequence[Branch],
    observed: Sequence[int],
    known: Collection[int],
    overwritten: Collection[int],
) -> float:
    """Return the trace norm of the difference between what two circuits made of the same states.

    The states are taken as one state that is entangled with a further system, and that is not normalised.

    Args:
        first: The branches of one circuit.
        second: Those of the other.
        observed: The wires that both circuits then measure.
        known: The bits whose values at the start were set.
        overwritten: The bits that the final measurements write.
    """
    groups = defaultdict[Hashable, list[tuple[int, Array]]](list)
    for sign, branches in ((1, first), (-1, second)):
        for branch in branches:
            visible = _visible_bits(branch, known, overwritten)
            groups[visible].append((sign, _by_final_outcome(branch.states, observed)))
    total = 0.0
    for members in groups.values():
        signs = np.array([sign for sign, _ in members])
        vectors = np.stack([states for _, states in members], axis=-1)
        require(
            vectors.size * len(members) <= 4 * MOST_WORK,
            "there are too many measurement outcomes to simulate",
        )
        # In an orthonormal basis of their span, the mixed states are small matrices.
        coordinates = np.asarray(np.linalg.qr(vectors, mode="r"))
        difference = (coordinates * signs) @ coordinates.conj().swapaxes(-1, -2)
        total += float(np.abs(np.linalg.eigvalsh(difference)).sum())
    return total
