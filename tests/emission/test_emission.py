"""Layers of rotations come out as equal gates, also when they are routed."""

import numpy as np
import oracles
import rustworkx
from gate_arrays import SPREAD, random_gates
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_equal, random_circuit, seeds
from qiskit.quantum_info import Operator

from qiskit_tdepth.algebra.gate_codes import CX
from qiskit_tdepth.conversion.building import build
from qiskit_tdepth.conversion.lowering import lower
from qiskit_tdepth.emission.routing import route
from qiskit_tdepth.emission.t_stages import anchored_gates, layer_gates, with_exact_phase
from qiskit_tdepth.gate_lists.gates import relabelled, t_depth
from qiskit_tdepth.rotations.extraction import extract
from qiskit_tdepth.rotations.local_search import arrange
from qiskit_tdepth.rotations.scheduling import NO_ANCILLAS


@given(seeds, st.booleans())
def test_emission_is_exact_with_one_stage_for_each_layer(seed, spread):
    gates = random_gates(seed, 5, 80)
    wires, width = (SPREAD, 130) if spread else (np.arange(5), 5)
    circuit, plan = arrange(extract(relabelled(gates, wires), width), NO_ANCILLAS, 4)
    result, eighths = with_exact_phase(circuit, layer_gates(circuit, plan, tries=2))
    back = np.zeros(width, int)
    back[wires] = np.arange(5)
    assert_equal(build(relabelled(result, back), 5, eighths * np.pi / 8), build(gates, 5))
    assert t_depth(result) <= plan.depth


@given(seeds)
def test_routing_is_equal_and_on_edges(seed):
    gates = random_gates(seed, 5, 40)
    routed = route(gates, rustworkx.generators.path_graph(5), None)
    assert Operator(build(routed, 5)) == Operator(build(gates, 5))
    assert (np.abs(np.diff(routed[routed[:, 0] == CX, 1:])) == 1).all()


@given(seeds)
def test_anchored_gates_equal_the_circuit(seed):
    circuit = oracles.lowered(random_circuit(seed, 4, 20).compose(oracles.gates(4, "ccx 0 1 2; h 0; t 0")))
    found = arrange(extract(lower(circuit).gates, 4), NO_ANCILLAS, 2)
    written, eighths = with_exact_phase(found.circuit, anchored_gates(*found, 10**6))
    result = build(written, 4, circuit.global_phase + eighths * np.pi / 8)
    assert_equal(result, circuit)
    assert oracles.t_depth(result) <= found.plan.depth
