"""The ring, exact unitaries, recognition and the channel representation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import channel, commute, pauli_matrix, random_sequence, seeds, sequence_matrix
from qiskit.quantum_info import random_clifford, random_unitary

from qiskit_tdepth.algebra import paulis
from qiskit_tdepth.algebra.channel import Channel, packed_exponent, rotate, row_pairs
from qiskit_tdepth.algebra.cliffords import completed
from qiskit_tdepth.algebra.recognition import recognise
from qiskit_tdepth.algebra.ring import sde
from qiskit_tdepth.algebra.unitary import ExactUnitary
from qiskit_tdepth.errors import LimitError

widths = st.integers(1, 3)


@pytest.mark.parametrize(
    ("a", "b", "k", "expected"), [(0, 0, 9, 0), (1, 0, 3, 3), (0, 1, 3, 2), (2, 2, 5, 3), (4, 0, 2, 0)]
)
def test_sde(a, b, k, expected):
    assert sde(a, b, k) == expected


@given(st.integers(0, 63), st.integers(0, 63))
def test_pauli_products(left, right):
    expected = 1j ** paulis.product_phase(left, right, 3) * pauli_matrix(left ^ right, 3)
    np.testing.assert_allclose(pauli_matrix(left, 3) @ pauli_matrix(right, 3), expected)
    assert paulis.anticommute(left, right, 3) != commute(left, right, 3)
    assert paulis.product_phases(3)[left, right] == paulis.product_phase(left, right, 3)


@given(seeds, widths, st.integers(0, 20))
def test_exact_unitary_and_channel_match_floating_point(seed, width, length):
    sequence = random_sequence(seed, width, length)
    exact, matrix = ExactUnitary.from_sequence(sequence, width), sequence_matrix(sequence, width)
    np.testing.assert_allclose(
        exact.to_matrix(), matrix * np.exp(1j * np.pi / 8 * sum(a for _, a in sequence)), atol=1e-12
    )
    a, b, k = Channel.of(exact)
    np.testing.assert_allclose((a + b * np.sqrt(2)) / np.sqrt(2) ** k, channel(matrix), atol=1e-11)
    assert k == max(sde(x, y, k) for x, y in zip(a.flat, b.flat))


def test_deep_sequences_do_not_overflow():
    sequence = [(1 + index % 2, 1) for index in range(400)]
    exact = ExactUnitary.from_sequence(sequence, 1)
    assert exact.is_unitary()
    assert Channel.of(exact).sde == 400
    assert exact.then(paulis.inverse(sequence)).exponent == 0
    with pytest.raises(LimitError, match="64-bit"):
        Channel.of(exact).packed(1)


@given(seeds, st.integers(1, 4), st.integers(0, 40), st.floats(-7, 7))
def test_recognition_ignores_global_phase(seed, width, length, phase):
    matrix = np.exp(1j * phase) * sequence_matrix(random_sequence(seed, width, length), width)
    exact, found = recognise(matrix)
    np.testing.assert_allclose(np.exp(1j * found) * exact.to_matrix(), matrix, atol=1e-12)


@pytest.mark.parametrize(
    "matrix", [random_unitary(4, seed=1).data, np.diag([1, np.exp(1j * (np.pi / 4 + 1e-9))])]
)
def test_close_is_not_exact(matrix):
    assert recognise(matrix) is None


@given(seeds, st.integers(1, 3), st.sampled_from([np.int16, np.int32, np.int64]))
def test_row_operations_match_dense_products(seed, width, dtype):
    sequence = random_sequence(seed, width, 8)
    packed = Channel.of(ExactUnitary.from_sequence([], width)).packed_as(np.dtype(dtype))
    for pauli, angle in sequence:
        assert rotate(packed, packed, row_pairs(width)[pauli], angle)
    values = (packed[:, 0] + packed[:, 1] * np.sqrt(2)) / np.sqrt(2) ** packed_exponent(packed.dtype)
    np.testing.assert_allclose(values[:, : 4**width], channel(sequence_matrix(sequence, width)), atol=1e-9)


def test_row_operations_report_overflow():
    packed = Channel.of(ExactUnitary.from_sequence([], 1)).packed_as(np.dtype(np.int16))
    fits = [rotate(packed, packed, row_pairs(1)[1 + step % 2], 1) for step in range(27)]
    assert fits == [True] * 26 + [False]


@given(seeds, st.integers(1, 4))
def test_cliffords_become_even_rotations(seed, width):
    matrix = random_clifford(width, seed=seed).to_matrix()
    sequence, phase = completed([], matrix)
    assert all(angle % 2 == 0 for _, angle in sequence)
    np.testing.assert_allclose(np.exp(1j * phase) * sequence_matrix(sequence, width), matrix, atol=1e-9)
