"""Cleaning up a gate list keeps its unitary, and its T-depth is counted as Qiskit's depth counts it."""

import numpy as np
import oracles
from gate_arrays import random_gates
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_equal, seeds

from qiskit_tdepth.conversion.building import build
from qiskit_tdepth.gate_lists.cleanup import clean_up
from qiskit_tdepth.gate_lists.gates import t_depth


@given(seeds, st.integers(1, 4))
def test_clean_up_keeps_the_phase_and_adds_no_gate(seed, width):
    gates = random_gates(seed, width, 60)
    result, eighths = clean_up(gates)
    assert_equal(build(result, width, eighths * np.pi / 8), build(gates, width))
    assert len(result) <= len(gates)
    assert t_depth(result) <= t_depth(gates)


@given(seeds, st.integers(1, 4))
def test_the_t_depth_is_that_of_the_built_circuit(seed, width):
    gates = random_gates(seed, width, 60)
    assert t_depth(gates) == oracles.t_depth(build(gates, width))
