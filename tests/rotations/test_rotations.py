"""Each kernel of the rotation layer against a plain twin, on both sides of the 64-qubit limb boundary."""

from itertools import combinations, pairwise

import numpy as np
from gate_arrays import SPREAD, random_gates
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_equal, random_circuit, random_sequence, seeds, sequence_matrix
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli

from qiskit_tdepth.algebra.frames import unpack
from qiskit_tdepth.algebra.paulis import anticommute, is_layer
from qiskit_tdepth.conversion.building import build
from qiskit_tdepth.conversion.lowering import lower
from qiskit_tdepth.gate_lists.gates import relabelled, t_depth
from qiskit_tdepth.rotations.extraction import extract, extract_with_frame
from qiskit_tdepth.rotations.folding import fold
from qiskit_tdepth.rotations.merging import merge
from qiskit_tdepth.rotations.narrow import INSIDE, WindowGrower, symplectic_basis
from qiskit_tdepth.rotations.program import Program
from qiskit_tdepth.rotations.scheduling import UNLIMITED, LayerRules, first_fit, schedule
from qiskit_tdepth.rotations.sequence import Rotations


def matrix_of(circuit):
    sequence = circuit.body.to_sequence(circuit.width) + circuit.tail.to_sequence(circuit.width)
    return np.exp(1j * np.pi / 8 * circuit.phase) * sequence_matrix(sequence, circuit.width)


@given(seeds)
def test_extraction_matches_qiskit(seed):
    gates = relabelled(random_gates(seed, 5, 60), SPREAD)
    cliffords, expected = QuantumCircuit(130), []
    for instruction in build(gates, 130).data:
        if instruction.name in ("t", "tdg"):
            z = np.arange(130) == cliffords.find_bit(instruction.qubits[0]).index
            pauli = Pauli((z, np.zeros(130, bool))).evolve(Clifford(cliffords))
            code = sum(int(bit) << place for place, bit in enumerate([*pauli.x, *pauli.z]))
            expected.append((code, (1 - pauli.phase) * (1 if instruction.name == "t" else -1)))
        else:
            cliffords.append(instruction)
    assert extract_with_frame(gates, 130)[0].to_sequence(130) == expected


@given(seeds, st.integers(1, 3), st.integers(0, 250))
def test_merging_keeps_the_unitary_and_leaves_nothing_to_merge(seed, width, length):
    sequence = random_sequence(seed, width, length)
    merged = merge(Rotations.from_sequence(sequence, width), width)
    np.testing.assert_allclose(matrix_of(merged), sequence_matrix(sequence, width), atol=1e-9)
    paulis = unpack(merged.body.paulis, width)
    for i, j in combinations(range(len(paulis)), 2):
        assert paulis[i] != paulis[j] or any(anticommute(paulis[i], p, width) for p in paulis[i:j])


def test_a_word_far_back_blocks_a_merge_on_its_own_wire_only():
    others = [(1 << (200 + wire), 1) for wire in range(2, 200)]
    z = (1 << 200, 1)
    for wire, merged in ((0, 0), (1, 2)):
        word = [(1 << wire, 1), (1 << wire | 1 << (200 + wire), 1)] * 10
        rotations = Rotations.from_sequence([z, *word, *others, z], 200)
        assert merge(rotations, 200).body.size == rotations.size - merged


def test_merging_reaches_far_and_through_nested_inverses():
    far = [(1 << 200, 1), *((1 << (200 + wire), 1) for wire in range(1, 200)), (1 << 200, -1)]
    assert merge(Rotations.from_sequence(far, 200), 200).body.size == 199
    deep = [(1 + index % 2, 1) for index in range(2000)]
    assert merge(Rotations.from_sequence(deep + [(p, -1) for p, _ in reversed(deep)], 1), 1).body.size == 0


@given(seeds, st.integers(1, 4))
def test_folding_keeps_the_phase(seed, width):
    gates = random_gates(seed, width, 60)
    folded = fold(Program(gates), width)
    assert_equal(build(folded.gates, width, folded.phase * np.pi / 8), build(gates, width))
    assert len(folded.gates) <= len(gates)
    assert t_depth(folded.gates) <= t_depth(gates)


def random_words(seed):
    """Draw words of T and H gates on five wires, with CX gates between them."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(5)
    for _ in range(8):
        control, wire = rng.permutation(5)[:2].tolist()
        circuit.cx(control, wire)
        for name in rng.choice(["t", "h", "t", "h", "s"], 20):
            getattr(circuit, name)(wire)
    return lower(circuit).gates


@given(seeds, st.sampled_from([0, 1, UNLIMITED]), st.booleans())
def test_first_fit_matches_a_plain_scan(seed, ancillas, has_words):
    gates = random_words(seed) if has_words else random_gates(seed, 5, 120)
    body = extract(relabelled(gates, SPREAD), 130, by_stages=not has_words).body
    layers, expected = [], []
    for pauli in unpack(body.paulis, 130):
        at = 1 + max(
            (k for k, layer in enumerate(layers) if any(anticommute(pauli, p, 130) for p in layer)),
            default=-1,
        )
        while (
            at < len(layers)
            and len(layers[at]) + 1 - len(symplectic_basis([*layers[at], pauli], 130)[0]) > ancillas
        ):
            at += 1
        layers += [[]] if at == len(layers) else []
        layers[at].append(pauli)
        expected.append(2 * at + 1)
    assert first_fit(body, 130, LayerRules(ancillas)).tolist() == expected


@given(seeds)
def test_schedules_are_equal_and_in_layers(seed):
    body = merge(extract(random_gates(seed, 4, 150), 4).body, 4).body
    plan = schedule(body, 4, passes=20)
    sequence, starts = plan.rotations.to_sequence(4), plan.group_starts()
    np.testing.assert_allclose(
        sequence_matrix(sequence, 4), sequence_matrix(body.to_sequence(4), 4), atol=1e-9
    )
    assert all(is_layer([p for p, _ in sequence[a:b]], 4) for a, b in pairwise(starts))
    assert plan.depth <= schedule(body, 4).depth


@given(seeds, st.sampled_from([5, 400]))
def test_later_passes_leave_valid_layers_in_reused_tables(seed, width):
    wires = np.array([0, 1, 2, 3, 4] if width == 5 else [0, 63, 64, 399, 200])
    body = merge(extract(relabelled(random_gates(seed, 5, 150), wires), width).body, width).body
    body.marks[:, 2] = np.arange(body.size)
    plan = schedule(body, width, passes=12)
    paulis = unpack(body.paulis, width)
    times = plan.times[np.argsort(plan.rotations.marks[:, 2])]
    for i, j in combinations(range(body.size), 2):
        assert times[i] < times[j] or not anticommute(paulis[i], paulis[j], width)
    layers = [[pauli for pauli, own in zip(paulis, times) if own == time] for time in set(times)]
    assert len(layers) == plan.depth and all(is_layer(layer, width) for layer in layers)


@given(seeds)
def test_windows_are_convex_and_narrow(seed):
    body = extract(lower(random_circuit(seed, 5, 30, ["ccx", "h", "cx", "t"])).gates, 5).body
    windows = list(WindowGrower(body, np.arange(body.size)).windows(3, 0, np.random.default_rng(seed)))
    relations = []
    for start, sides in windows:
        near = body.take(slice(start, start + len(sides)))
        regrouped = near.take(np.argsort(sides, kind="stable"))
        np.testing.assert_allclose(
            sequence_matrix(regrouped.to_sequence(5), 5), sequence_matrix(near.to_sequence(5), 5), atol=1e-9
        )
        central, pairs = symplectic_basis(unpack(near.paulis[sides == INSIDE], 5), 5)
        assert len(central) + len(pairs) <= 3
        relations.append(np.count_nonzero(sides == INSIDE) - len(central) - 2 * len(pairs))
    assert relations and relations == sorted(relations, reverse=True)
