"""Lower the weight of the Paulis in a schedule, without changing its layers or their sizes.

A T rotation equals its inverse times a Clifford. Pushing that Clifford to the end multiplies each later Pauli
that anticommutes with the rotation by the rotation's Pauli. The product may act on fewer qubits.
"""

import numpy as np

from ..algebra.frames import anticommutes
from ..algebra.jit import Array, kernel, popcount
from ..support.deadlines import Expired, never
from .merging import merge
from .sequence import RotationCircuit

_CANDIDATES_AT_ONCE = 1024
#: The pairs of limbs that making Paulis lighter may compare in a pass, and its passes.
_LIGHTENING_WORK, _LIGHTENING_PASSES = 400_000_000, 3


@kernel
def _choose_flips(paulis: Array, candidates: Array, flipped: Array) -> None:
    """Flip each candidate row in turn if that saves letters, and change the later rows with it."""
    limbs = paulis.shape[1] // 2
    for place in range(len(candidates)):
        i = candidates[place]
        change = 0
        for j in range(i + 1, len(paulis)):
            if anticommutes(paulis, i, paulis, j):
                for w in range(limbs):
                    x, z = paulis[j, w], paulis[j, limbs + w]
                    change += popcount((x ^ paulis[i, w]) | (z ^ paulis[i, limbs + w])) - popcount(x | z)
        if change < 0:
            flipped[i] = not flipped[i]
            for j in range(i + 1, len(paulis)):
                if anticommutes(paulis, i, paulis, j):
                    for w in range(2 * limbs):
                        paulis[j, w] ^= paulis[i, w]


def lightened(circuit: RotationCircuit, measured: Array, expired: Expired = never) -> RotationCircuit:
    """Flip the signs that lower the total weight of a body, and of some Paulis that are measured after it."""
    body = circuit.body
    paulis = np.concatenate([body.paulis, measured])
    if len(paulis) * paulis.size > _LIGHTENING_WORK:  # each row is weighed against all later ones
        return circuit
    candidates = np.flatnonzero(~body.is_pin)
    flipped = np.zeros(body.size, bool)
    for _ in range(_LIGHTENING_PASSES):
        # Each candidate is weighed against all later rows, so a long list is taken in parts.
        for start in range(0, len(candidates), _CANDIDATES_AT_ONCE):
            if not expired():
                _choose_flips(paulis, candidates[start : start + _CANDIDATES_AT_ONCE], flipped)
    if not flipped.any():
        return circuit
    doubled = body.take(np.repeat(np.arange(body.size), 1 + flipped))
    cliffords = np.cumsum(1 + flipped)[flipped] - 1
    doubled.angles[cliffords] *= 2
    doubled.angles[cliffords - 1] *= -1
    return circuit.with_body(merge(doubled, circuit.width))
