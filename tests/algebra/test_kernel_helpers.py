"""Packed Paulis, and the random numbers that kernels draw."""

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qiskit_tdepth.algebra.frames import pack, unpack
from qiskit_tdepth.algebra.generators import random_below, random_seed, random_source


@numba.njit
def drawn_in_a_kernel(source, limit):
    return random_below(source, limit), random_seed(source)


def test_kernels_and_python_take_turns_on_one_random_stream():
    ours, plain = np.random.default_rng(5), np.random.default_rng(5)
    # Just above 2^31, half of all draws are rejected.
    for limit in [1, 2, 3, 25, 1000, 2**31 + 1, 2**32] * 30:
        expected = plain.integers(limit), plain.integers(1 << 62)
        assert drawn_in_a_kernel(random_source(ours), limit) == expected
        assert ours.random() == plain.random()


@given(st.lists(st.integers(0, 4**70 - 1), max_size=4))
def test_packing_round_trips(paulis):
    assert unpack(pack(paulis, 70), 70) == paulis
