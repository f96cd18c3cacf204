"""One-qubit words against Qiskit's matrices and brute force."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import BASIS, STANDARD, seeds
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import random_unitary
from qiskit.synthesis import gridsynth_rz

from qiskit_tdepth.approximation.one_qubit.direct_search import direct_word
from qiskit_tdepth.approximation.one_qubit.magnitude import magnitude_word
from qiskit_tdepth.approximation.one_qubit.omega_integers import solve_norm_equation
from qiskit_tdepth.approximation.one_qubit.z_rotations import rotation_word

MATRICES = {code: STANDARD[name].to_matrix() for code, name in enumerate(BASIS)}


def true_error(word, target):
    matrix = np.exp(1j * word.phase) * np.eye(2)
    for code in word.codes:
        matrix = MATRICES[code] @ matrix
    # Multiplying in doubles drifts off the unitaries by more than it turns.
    left, _, right = np.linalg.svd(matrix)
    return np.linalg.norm(left @ right - target, 2)


@given(st.floats(-2 * np.pi, 2 * np.pi), st.integers(0, 12))
def test_rotations(angle, digits):
    word = rotation_word(angle, 10.0**-digits)
    assert true_error(word, RZGate(angle).to_matrix()) - 5e-15 <= word.error <= 10.0**-digits


@pytest.mark.parametrize("error", [1e-2, 1e-5, 1e-9, 1e-12])
def test_rotations_are_no_longer_than_gridsynths(error):
    for angle in np.random.default_rng(1).uniform(-6, 6, 15).tolist():
        assert rotation_word(angle, error).t_count <= gridsynth_rz(angle, 2 * error).count_ops()["t"]


@pytest.mark.parametrize("error", [1e-3, 1e-8, 1e-14])
def test_rotations_near_exact_ones(error):
    near = [eighths * np.pi / 8 + times * error for eighths in range(4) for times in (0, 2.5, 30)]
    for angle in [*near, 2 * np.arctan(0.5), 2 * np.arctan(2**0.5), np.pi / 2**20]:
        word = rotation_word(angle, error)
        assert true_error(word, RZGate(angle).to_matrix()) - 5e-15 <= word.error <= error
        assert word.t_count <= 4 * np.log2(1 / error) + 6


@given(seeds, st.integers(1, 12))
def test_magnitude_approximation_takes_seven_t_gates_a_bit(seed, digits):
    target = random_unitary(2, seed).data
    word = magnitude_word(target, 10.0**-digits)
    assert true_error(word, target) - 5e-15 <= word.error <= 10.0**-digits
    assert word.t_count <= 7 * np.log2(10.0**digits) + 35


@given(seeds, st.integers(1, 9))
def test_direct_search_takes_three(seed, digits):
    target = random_unitary(2, seed).data
    word = direct_word(target, 10.0**-digits)
    assert true_error(word, target) - 5e-15 <= word.error <= 10.0**-digits
    assert word.t_count <= 3 * np.log2(10.0**digits) + 2


@cache
def all_words(most):
    """List the matrices with each number of T gates, in Matsumoto and Amano's normal form."""
    h, s, t = (STANDARD[name].to_matrix() for name in "hst")
    cliffords = [np.eye(2)]
    for matrix, gate in ((matrix, gate) for matrix in cliffords for gate in (h, s)):
        if all(abs(np.vdot(other, gate @ matrix)) < 1.9 for other in cliffords):
            cliffords.append(gate @ matrix)
    levels, body = [np.array(cliffords)], np.array(cliffords)
    for _ in range(most):
        levels.append(np.concatenate([gate @ body for gate in (t, h @ t, s @ h @ t)]))
        body = levels[-1][len(body) :]
    return levels


@given(seeds)
def test_direct_search_finds_as_short_a_word_as_brute_force(seed):
    target, error = random_unitary(2, seed).data, 0.04
    overlaps = (np.abs(np.einsum("kij,ij->k", level.conj(), target)).max() for level in all_words(13))
    fewest = next((count for count, overlap in enumerate(overlaps) if 2 - overlap <= error**2), 14)
    assert min(direct_word(target, error).t_count, 14) == fewest


@pytest.mark.parametrize("angle", [0, 1e-7, 3e-5, np.pi / 4])
def test_targets_near_short_words(angle):
    target = RZGate(angle).to_matrix()
    for word in filter(None, (direct_word(target, 1e-5), magnitude_word(target, 1e-5))):
        assert true_error(word, target) <= 1e-5


def test_the_norm_equation_on_every_small_number():
    powers = np.exp(0.25j * np.pi * np.arange(4))
    norms = {
        (a * a + b * b + c * c + d * d, a * b + b * c + c * d - d * a)
        for a, b, c, d in product(range(-6, 7), repeat=4)
    }
    for a, b in product(range(1, 37), range(-26, 27)):
        root = solve_norm_equation(a, b)
        assert (root is not None) == ((a, b) in norms)
        assert root is None or abs(powers @ root) ** 2 == pytest.approx(a + b * 2**0.5)
