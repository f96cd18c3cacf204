"""Confirm that the optimizer may replace one sequence of Clifford gates and rotations by another.

There is one check for each reason that a certificate can give: an identity between rotations, multiplication
by stabilizers, or approximation by *words*, which are Clifford+T sequences on one qubit. Each check returns
the global phase of the old sequence relative to the new one, in units of π/8.
"""

import numpy as np

from . import kernels
from .narrowing import lettered_wires
from .record import ABOUT, CX, PAULI, Array, Run, require

#: The most qubits, after a Clifford, on which rotations are multiplied out.
_WIDEST_MATRIX = 8


def _bits(limbs: Array) -> Array:
    return np.unpackbits(np.ascontiguousarray(limbs).view(np.uint8), axis=-1, bitorder="little")


def _y_counts(paulis: Array) -> Array:
    x, z = np.split(paulis, 2, axis=1)
    return np.bitwise_count(x & z).sum(axis=1, dtype=np.int64)


def _compressed(run: Run) -> tuple[Array, Array, Array]:
    """Conjugate rotations onto as many qubits as their rank. Return their X bits, Z bits and angles.

    Each Pauli in turn becomes Z on one new qubit, so commuting ones all end up diagonal.
    """
    rows = np.concatenate([run.paulis, run.paulis[:1]])
    turns = _y_counts(rows) & 3
    limbs = rows.shape[1] // 2
    used = np.zeros(2 * limbs, np.uint64)
    while len(open_rows := np.flatnonzero((rows[:-1] & ~used).any(axis=1))):
        row = rows[open_rows[0]]
        at = int(np.flatnonzero(row & ~used)[0])
        limb = int(row[at] & ~used[at])
        w = at % limbs
        pivot = np.uint64(limb & -limb)
        letter = np.zeros_like(used)
        if at >= limbs:
            letter[w] = pivot
            kernels.conjugate(rows, turns, letter, 1)
        letter[w] = 0
        letter[limbs + w] = pivot
        kernels.conjugate(rows, turns, row & ~used ^ letter, 1)
        used[[w, limbs + w]] |= pivot
    x, z = np.split(_bits(rows[:-1])[:, _bits(used) == 1], 2, axis=1)
    return x, z, run.angles * (1 - ((turns - _y_counts(rows))[:-1] & 2))


def identity(old: Run, new: Run) -> float:
    """Check rotations that commute by their moments, and others by their matrix."""
    both = Run.joined([old, new.inverse()])
    require(
        (both.ops[:, 0] == PAULI).all() and not both.terms.any(),
        "a recorded identity holds something other than rotations by known angles",
    )
    require((both.angles % 1 == 0).all(), "a recorded identity has angles that are not multiples of pi/4")
    x, z, angles = _compressed(both.take(np.arange(len(both.ops))))
    if x.any():
        require(
            x.shape[1] <= _WIDEST_MATRIX,
            "a resynthesized group of rotations spans too many qubits to multiply out",
        )
        states = np.arange(1 << x.shape[1])
        places = 1 << np.arange(x.shape[1])
        matrix = np.eye(len(states), dtype=complex)
        for flips, signs, half in zip((x @ places).tolist(), (z @ places).tolist(), angles * np.pi / 8):
            factors = 1j ** (flips & signs).bit_count() * (-1.0) ** np.bitwise_count((states ^ flips) & signs)
            matrix = np.cos(half) * matrix - (1j * np.sin(half) * factors)[:, None] * matrix[states ^ flips]
        phase = round(np.angle(matrix[0, 0]) * 8 / np.pi)
        require(
            abs(matrix - np.exp(1j * np.pi / 8 * phase) * np.eye(len(states))).max() < 1e-12,
            "a resynthesized group of rotations differs from the original group",
        )
        return phase
    # Each rotation adds angle · π/4 where its parity is odd. The sum vanishes on every basis state exactly
    # if the angles' sums over one, two and three bits are multiples of 8, 4 and 2.
    require(len(angles) < 1 << 20, "a recorded identity has too many rotations to add their angles exactly")
    weights = (angles % 8).astype(np.float32)
    for first in range(z.shape[1]):
        rest = z[z[:, first] == 1, first:].astype(np.float32)
        own = weights[z[:, first] == 1]
        sums = (rest.T @ (own[:, None] * rest)).astype(np.int64)
        require(
            not (sums[0, 0] & 7 or (sums[0] & 3).any() or (sums & 1).any()),
            "a recorded identity between commuting rotations does not hold",
        )
    return -float(angles.sum())


def stabilizers(old: Run, new: Run, is_witness: Array, clean: list[int]) -> float:
    """Check that each rotation changed by a stabilizer: Z on a wire that stays clean, or a live witness."""
    require(
        (old.ops == new.ops).all() and (old.ops[:, 0] == PAULI).all(),
        "the rotations before and after using clean qubits do not match one for one",
    )
    half = 32 * old.paulis.shape[1]

    def times(left: tuple[int, int], right: tuple[int, int]) -> tuple[int, int]:
        return left[0] ^ right[0], left[1] + right[1] + 2 * (left[0] >> half & right[0]).bit_count()

    def signed(run: Run, row: int, negative: bool) -> tuple[int, int]:
        pauli = int.from_bytes(run.paulis[run.ops[row, 1]].tobytes(), "little")
        return pauli, (pauli >> half & pauli).bit_count() + 2 * int(negative)

    def reduced(pauli: tuple[int, int]) -> tuple[int, int]:
        while pauli[0].bit_length() in group:
            pauli = times(pauli, group[pauli[0].bit_length()])
        return pauli

    used = {*lettered_wires(old.paulis).tolist(), *lettered_wires(new.paulis).tolist()}
    group = {half + wire + 1: (1 << half + wire, 0) for wire in clean if wire in used}
    for row, (angle, term) in enumerate(zip(old.angles.tolist(), old.terms.tolist())):
        negative = (new.angles[row], new.terms[row]) != (angle, term)
        require(
            not negative or (-new.angles[row], -new.terms[row]) == (angle, term),
            "using clean qubits changed the angle of a rotation",
        )
        before = signed(old, row, False)
        rest, turns = reduced(times(before, after := signed(new, row, negative)))
        swapped = before[0] >> half | before[0] % (1 << half) << half
        require(
            not rest and not turns & 3 and not (swapped & after[0]).bit_count() & 1,
            "a rotation was multiplied by a Pauli that is not known to stabilize the state",
        )
        hit = sorted(pivot for pivot, (own, _) in group.items() if (own & swapped).bit_count() & 1)
        lost = group.pop(hit[0]) if hit else before
        group |= {pivot: times(group[pivot], lost) for pivot in hit[1:]}
        if is_witness[row] and (found := reduced(signed(old, row, term < 0)))[0]:
            group[found[0].bit_length()] = found
    return 0


def words(old: Run, new: Run, width: int) -> tuple[float, float]:
    """Compare the one-qubit gates between the others, and return the sum of their distances too."""
    skeletons = []
    matrices = []
    for run in (old, new):
        require(
            (run.ops[:, 0] != PAULI).all(),
            "a recorded Clifford+T sequence holds a Pauli rotation where a gate is expected",
        )
        fixed = (run.ops[:, 0] == CX) | (run.terms != 0) & (run.ops[:, 0] > ABOUT)
        waiting = np.tile(np.array([1, 0, 0, 1], complex), (width, 1))
        out = np.empty((np.count_nonzero(fixed) + np.count_nonzero(run.ops[:, 0] == CX), 4), complex)
        kernels.multiply_out(run, fixed, waiting, out)
        skeletons.append(run.take(fixed))
        matrices.append(np.concatenate([out, waiting]))
    require(
        all(map(np.array_equal, *skeletons)),
        "approximating the angles changed operations other than one-qubit gates",
    )
    phases = np.angle(np.vecdot(matrices[1], matrices[0]))
    # Once their phases agree, the two singular values of a difference of two such matrices are equal.
    gaps = np.linalg.norm(matrices[0] - np.exp(1j * phases)[:, None] * matrices[1], axis=1) / np.sqrt(2)
    return float(phases.sum()) * 8 / np.pi, float(gaps.sum())
