"""Reordered product formulas, against Qiskit's own formulas and the exact exponential."""

from itertools import combinations

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from oracles import BASIS, seeds
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, PauliProductRotationGate
from qiskit.quantum_info import Operator, SparsePauliOp, random_pauli_list
from qiskit.synthesis import LieTrotter, QDrift, SuzukiTrotter
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import HLSConfig
from scipy.linalg import expm

from qiskit_tdepth import (
    TDepthOptimization,
    check_equivalence,
    generate_tdepth_pass_manager,
    mixture,
    optimize,
    pauli_layers,
    t_depth,
    tradeoff,
)
from qiskit_tdepth.cli import main
from qiskit_tdepth.errors import OptionError
from qiskit_tdepth.frontend.structure import term_order

pytestmark = pytest.mark.filterwarnings("error:the .* is unchecked")


def chain(width):
    terms = [(2 * letter, [i, i + 1], 1.0) for i in range(width - 1) for letter in "XYZ"]
    return SparsePauliOp.from_sparse_list(terms, width)


def evolution(operator, time=0.3, synthesis=None, spares=0):
    gate = PauliEvolutionGate(operator, time, synthesis=synthesis)
    circuit = QuantumCircuit(gate.num_qubits + spares)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def layers(circuit):
    return circuit.depth(lambda step: step.name == "rz")


def random_operator(seed, width=4, size=12):
    paulis = random_pauli_list(width, size, seed=seed, phase=False)
    return SparsePauliOp(paulis, np.random.default_rng(seed).uniform(-1, 1, size))


def trotter_error(circuit, operator, time):
    return oracles.distance(circuit, expm(-1j * time * operator.to_matrix()))


@settings(max_examples=12)
@given(seeds)
def test_a_lie_formula_keeps_its_commutator_bound_and_is_no_deeper(seed):
    operator, time, steps = random_operator(seed), 1e-2, 1 + seed % 3
    circuit = evolution(operator, time, LieTrotter(steps))
    result = optimize(circuit, reorder_terms=True, effort=1, ancillas=seed % 2, verify=True)
    pairs = combinations(zip(operator.paulis, np.abs(operator.coeffs)), 2)
    bound = sum(a * b for (first, a), (second, b) in pairs if not first.commutes(second)) * time**2 / steps
    assert trotter_error(result, operator, time) <= bound + 1e-12
    options = {"error": 1e-3, "effort": 1}
    assert t_depth(optimize(circuit, reorder_terms=True, **options)) <= t_depth(optimize(circuit, **options))


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize(("order", "time"), [(1, 0.01), (2, 0.02), (4, 0.1)])
def test_the_order_of_accuracy_stays(order, time, grouped):
    operator, symbol = random_operator(3, size=16), Parameter("t")
    circuit = evolution(operator.group_commuting() if grouped else operator, symbol, SuzukiTrotter(order))
    result = optimize(circuit, reorder_terms=True, effort=1, verify=True)
    long, short = (trotter_error(result.assign_parameters([t]), operator, t) for t in (time, time / 2))
    assert np.log2(long / short) == pytest.approx(order + 1, abs=0.15)
    assert layers(result) <= layers(optimize(circuit, error=0, effort=1))


def test_groups_stay_whole():
    """Each group keeps the number of ones, and its terms alone do not."""
    hops = [SparsePauliOp.from_sparse_list([(2 * p, [i, i + 1], 1) for p in "XY"], 5) for i in range(4)]
    circuit = evolution(hops, 0.7, LieTrotter(2))
    result = optimize(circuit, reorder_terms=True)
    ones = np.diag(np.bitwise_count(np.arange(32)))
    np.testing.assert_allclose(Operator(result).data @ ones, ones @ Operator(result).data, atol=1e-12)
    assert layers(result) == 3


def test_steps_merge_at_their_ends_and_ancillas_widen_them():
    circuit = evolution(chain(12), synthesis=LieTrotter(3))
    assert [layers(optimize(circuit, reorder_terms=True, ancillas=count)) for count in (0, 6)] == [6, 4]
    one_by_one = QuantumCircuit(12)
    for _ in range(3):
        one_by_one.compose(evolution(chain(12), 0.1).to_gate(), inplace=True)
    assert layers(optimize(one_by_one, reorder_terms=True)) <= 7


def test_only_a_synthesis_that_allows_it_is_reordered_unasked():
    free = evolution(chain(6), synthesis=LieTrotter(3, preserve_order=False))
    assert layers(optimize(free, error=0, verify=True)) <= 7
    fixed = evolution(chain(6), synthesis=LieTrotter(3))
    oracles.assert_equal(optimize(fixed, error=0), fixed.decompose())
    for synthesis in (LieTrotter(2, insert_barriers=True), QDrift(seed=1)):
        other = evolution(chain(3), synthesis=synthesis)
        oracles.assert_equal(optimize(other, reorder_terms=True), other.decompose())


def test_identity_repeated_and_zero_terms_and_projectors():
    operator = SparsePauliOp(["II", "XZ", "ZZ", "XZ", "YI", "IZ"], [0.4, 1, 0.5, -0.3, 0, 0.2])
    gate, circuit = PauliEvolutionGate(operator, 1e-4, synthesis=SuzukiTrotter()), QuantumCircuit(3)
    circuit.append(gate.control(1, ctrl_state=0), [2, 0, 1])
    circuit.append(gate, [1, 2])
    assert (
        oracles.distance(optimize(circuit, reorder_terms=True, verify=True), Operator(circuit).data) < 1e-10
    )
    constant = evolution(SparsePauliOp("II"))
    oracles.assert_equal(optimize(constant, reorder_terms=True, verify=True), constant)


def test_a_formula_and_its_annotated_inverse_still_cancel():
    step = evolution(chain(4), synthesis=LieTrotter(2)).to_gate()
    circuit = QuantumCircuit(4, 1)
    with circuit.for_loop(range(2)):
        circuit.append(step, range(4))
        circuit.append(step.inverse(annotated=True), range(4))
    assert (
        "rz" not in optimize(circuit, reorder_terms=True, verify=True).data[0].operation.blocks[0].count_ops()
    )


def test_the_checker_needs_leave_and_the_same_terms():
    circuit = evolution(chain(24), synthesis=LieTrotter(2))
    manager = PassManager([TDepthOptimization(1, reorder_terms=True, verify=True)])
    result = manager.run(circuit)
    certificate = manager.property_set["tdepth_report"].certificate
    assert check_equivalence(circuit, result, certificate=certificate, reorder_terms=True) == "equal"
    assert "reordered" in check_equivalence(circuit, result, certificate=certificate).cause
    reordering, *others = certificate.rewrites
    [passage] = reordering.passages
    order = passage.claim.groups
    passage = passage._replace(claim=passage.claim._replace(groups=[order[1], *order[1:]]))
    forged = certificate._replace(rewrites=[reordering._replace(passages=[passage]), *others])
    assert "same terms" in check_equivalence(circuit, result, certificate=forged, reorder_terms=True).cause
    with pytest.raises(OptionError, match="needs the certificate"):
        check_equivalence(circuit, result, reorder_terms=True)


def test_every_call_reorders(tmp_path, capsys):
    circuit, options = evolution(chain(8), synthesis=LieTrotter(3)), {"error": 1e-3, "reorder_terms": True}
    best = t_depth(optimize(circuit, **options))
    assert best < t_depth(optimize(circuit, error=1e-3)) / 2
    helper = generate_tdepth_pass_manager(basis_gates=BASIS, verify=True, **options)
    assert t_depth(helper.run(circuit)) <= 1.1 * best
    assert helper.property_set["tdepth_report"].verification == "equal"
    assert t_depth(helper.run(evolution(chain(8), synthesis=LieTrotter(3), spares=4))) < 0.7 * best
    assert len(pauli_layers(circuit, verify=True, **options).layers) <= 1.1 * best
    assert mixture(circuit, verify=True, **options).report.expected.t_depth < 0.6 * best
    assert tradeoff(circuit, [0], **options).points[0].t_depth == best
    with (tmp_path / "in.qpy").open("wb") as file:
        qpy.dump(circuit, file)
    arguments = [str(tmp_path / "in.qpy"), "-o", str(tmp_path / "out.qasm3"), "--error", "1e-3", "--verify"]
    assert main(["optimize", *arguments, "--reorder-terms"]) == 0
    assert f"-> {best}," in (summary := capsys.readouterr().err) and "verification: equal" in summary


def test_the_synthesis_plugin():
    config, basis = HLSConfig(PauliEvolution=["tdepth"]), [*BASIS, "rz"]
    for spares, expected in ((0, 7), (3, 4)):
        circuit = evolution(chain(5), 1e-3, LieTrotter(3), spares)
        result = transpile(circuit, basis_gates=basis, hls_config=config, optimization_level=0)
        assert layers(result) <= expected
        assert trotter_error(result, chain(5), 1e-3) < 1e-5
        helper = generate_tdepth_pass_manager(basis_gates=basis, hls_config=config)
        assert layers(helper.run(circuit)) <= expected


@pytest.mark.parametrize("is_large", [False, True])
def test_it_is_no_deeper_than_the_given_order_with_its_blocks_redone(is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(term_order, "_LARGE_FORMULA", 0)
    rng, terms = np.random.default_rng(0), []
    for pair in [(0, 1), (2, 3), (1, 2), (3, 4)]:
        terms += [(a + b, pair, rng.normal()) for a in "XYZ" for b in "XYZ"]
        terms += [(letter, [qubit], rng.normal()) for letter in "XZ" for qubit in pair]
    circuit = evolution(SparsePauliOp.from_sparse_list(terms, 5), 2, SuzukiTrotter(2, reps=3))
    options = {"error": 1e-2, "effort": 1, "ancillas": 4}
    assert t_depth(optimize(circuit, reorder_terms=True, **options)) <= t_depth(optimize(circuit, **options))


def test_blocks_of_pauli_rotations_are_redone():
    rng, circuit = np.random.default_rng(0), QuantumCircuit(2)
    for pauli in random_pauli_list(2, 60, seed=0, phase=False):
        circuit.append(PauliProductRotationGate(pauli, rng.normal()), rng.permutation(2).tolist())
    result = optimize(circuit, error=0, verify=True)
    oracles.assert_equal(result, circuit)
    assert result.count_ops()["rz"] <= 15


@pytest.mark.parametrize("seed", range(4))
def test_the_helper_and_mixtures_are_no_deeper_either(seed):
    circuit = evolution(random_operator(seed, width=3, size=4), 0.5, SuzukiTrotter(1 + seed % 2, reps=2))

    def depths(**options):
        helper = generate_tdepth_pass_manager(basis_gates=BASIS, error=1e-3, effort=1, **options)
        mixed = mixture(circuit, error=1e-3, effort=1, **options)
        return np.array([t_depth(helper.run(circuit)), mixed.report.expected.t_depth])

    assert (depths(reorder_terms=True) <= depths()).all()


@pytest.mark.parametrize("steps", [2, 3])
def test_a_block_of_steps_and_its_inverse_cancel(steps):
    step = evolution(chain(4), synthesis=LieTrotter(preserve_order=False)).to_gate()
    block = QuantumCircuit(4)
    for _ in range(steps):
        block.append(step, range(4))
    circuit = QuantumCircuit(4).compose(block)
    circuit.barrier()
    circuit.append(block.to_gate().inverse(annotated=True), range(4))
    assert Operator(optimize(circuit, error=0, verify=True)) == Operator(QuantumCircuit(4))


def test_the_synthesis_plugin_writes_one_formula_bare_and_under_modifiers():
    step = evolution(chain(4), synthesis=LieTrotter(2)).to_gate()
    circuit = QuantumCircuit(7)
    circuit.append(step, range(4))
    circuit.x(4)
    circuit.append(step.inverse(annotated=True).control(1), [4, *range(4)])
    circuit.x(4)
    config = HLSConfig(PauliEvolution=["tdepth"])
    result = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0, hls_config=config)
    assert np.allclose(Operator(result).data[:16, :16], np.eye(16))


@pytest.mark.parametrize("basis", [BASIS, ["rz", "sx", "x", "cx"], None])
@pytest.mark.parametrize("times", [(1.0, 1.0), (1.0, -1.0), (0.4,)])
def test_qiskits_init_does_not_win_by_merging_steps(basis, times):
    circuit = QuantumCircuit(2)
    for time in times:
        circuit.append(PauliEvolutionGate(SparsePauliOp(["XX", "ZI"], [0.7, 0.9]), time), range(2))
    circuit.cx(0, 1)
    result = generate_tdepth_pass_manager(basis_gates=basis, qubits_initially_zero=False).run(circuit)
    assert np.allclose(Operator.from_circuit(result).data, Operator(circuit.decompose()).data, atol=1e-6)
