"""Rewriting a set of commuting rotations keeps its cubic form and its unitary."""

import numpy as np
from gate_arrays import SPREAD
from hypothesis import given
from hypothesis import strategies as st
from oracles import seeds, sequence_matrix

from qiskit_tdepth.algebra.frames import identity_frame, pack
from qiskit_tdepth.phase_polynomials.parities import rewrite_front
from qiskit_tdepth.phase_polynomials.parity_code import shifted
from qiskit_tdepth.phase_polynomials.points import Points
from qiskit_tdepth.rotations.sequence import RotationCircuit, Rotations


@given(seeds, st.booleans())
def test_parity_moves_keep_the_unitary(seed, shake):
    rng = np.random.default_rng(seed)
    sequence = [
        (int(z) << 5, int(rng.choice([1, -1]))) for z in rng.choice(np.arange(1, 32), 24, replace=False)
    ]
    found, _ = rewrite_front(
        Rotations.from_sequence(sequence, 5), identity_frame(5).rows[:-1], shake, 10**8, rng
    )
    new = RotationCircuit.from_sequence([], 5).rewritten(found)
    assert new.body.t_count <= 24 + shake - (not shake)
    np.testing.assert_allclose(
        np.exp(1j * np.pi / 8 * new.phase) * sequence_matrix(new.body.to_sequence(5), 5),
        sequence_matrix(sequence, 5),
        atol=1e-9,
    )


def cubic_moments(points, rank):
    bits = np.array([[point >> place & 1 for place in range(rank)] for point in points]).reshape(-1, rank)
    return np.einsum("pa,pb,pc->abc", bits, bits, bits) % 2


@given(seeds, st.integers(4, 9), st.sampled_from([1, -1]))
def test_a_shift_keeps_the_cubic_form(seed, rank, least):
    rng = np.random.default_rng(seed)
    count = min(2**rank - 1, rank * (rank + 1) // 2 + 30)
    points = rng.choice(np.arange(1, 2**rank, dtype=np.uint64), count, replace=False)
    moved, _ = shifted(points, rank + 1, 1 << rank, least, (20, 2000), seed)
    assert len(set(moved.tolist()) - {0}) == len(moved) <= count - least
    assert (cubic_moments(moved.tolist(), rank + 1) == cubic_moments(points.tolist(), rank + 1)).all()


@given(seeds)
def test_exchanged_points_are_equal_across_limbs(seed):
    """The 15 points of any four coordinates can come or go. Here those are four of five, among 130."""
    rng = np.random.default_rng(seed)
    narrow = set(rng.choice(np.arange(1, 32), 12, replace=False).tolist())
    old, new = (
        [sum(1 << int(SPREAD[place]) for place in range(5) if point >> place & 1) for point in points]
        for points in (narrow, narrow ^ set(range(2, 32, 2)))
    )
    # XX and ZZ commute, and their product has a sign.
    members = dict(zip(SPREAD.tolist(), [0b11, 0b11 << 5, 0b100 << 5 | 0b100, 0b1000, 0b10000 << 5]))
    basis = pack([members.get(place, 0) for place in range(130)], 5)
    angles = rng.choice([1, -1], len(old))
    given = []
    for point, angle in zip(old, angles.tolist()):
        pauli = 0
        for place, member in members.items():
            pauli ^= member * (point >> place & 1)
        given.append((pauli, angle))
    found, phase = Points(basis, old, angles).exchanged(new)
    assert found.t_count == len(new)
    np.testing.assert_allclose(
        np.exp(1j * np.pi / 8 * phase) * sequence_matrix(found.to_sequence(5), 5),
        sequence_matrix(given, 5),
        atol=1e-9,
    )
