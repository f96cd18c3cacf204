"""X with many controls and few spares, in its very gates. Qiskit's own is wrong on two borrowed qubits."""

import random

import oracles
import pytest
from oracles import BASIS
from qiskit import QuantumCircuit
from qiskit.circuit import library

from qiskit_tdepth import generate_tdepth_pass_manager, optimize
from qiskit_tdepth.frontend.constructions.choice import Chooser, Task
from qiskit_tdepth.semantics.steps import Step
from qiskit_tdepth.transpiler.mcx import LowerMultiControlledX
from qiskit_tdepth.verification.qcec import _prepared


def assert_flips(circuit, count, clean):
    """Try all controls set, and a few cleared, with each value of the first two borrowed qubits."""
    rng, ones = random.Random(count), 2**count - 1
    for borrowed in range(4):
        for cleared in (0, 1, 1, 3):
            value = ones & ~sum(1 << wire for wire in rng.sample(range(count), cleared))
            value |= rng.getrandbits(1) << count | (borrowed << count + 1 + clean) % 2**circuit.num_qubits
            assert oracles.image_of(circuit, value) == pytest.approx({value ^ (not cleared) << count: 1})


def wide_x(count, others):
    circuit = QuantumCircuit(count + 1 + others)
    circuit.append(library.MCXGate(count), range(count + 1))
    return circuit


@pytest.mark.parametrize("count", [13, 19, 20, 37])
@pytest.mark.parametrize(("clean", "dirty"), [(0, 1), (0, 2), (1, 0), (1, 2), (2, 0)])
def test_constructions(count, clean, dirty):
    task = Task((Step(library.XGate(), tuple(range(count + 1)), count),), count + 1)
    found = Chooser().candidates(task, clean, dirty)
    assert found
    for logic in found:
        assert_flips(logic.circuit(), count, clean)


def test_the_lowering_pass_and_the_input_of_qcec():
    circuit = wide_x(21, 2)
    assert_flips(LowerMultiControlledX()(circuit), 21, 0)
    ones = 2**24 - 1
    assert oracles.image_of(_prepared(circuit, 24, ()), ones) == pytest.approx({ones ^ 1 << 21: 1})


@pytest.mark.parametrize("gate", [library.MCXGate(20), library.AndGate(20)], ids=["mcx", "and"])
def test_the_helper_does_not_take_qiskits_shallower_circuit(gate):
    circuit = QuantumCircuit(23)
    circuit.append(gate, range(21))
    manager = generate_tdepth_pass_manager(1, basis_gates=BASIS, qubits_initially_zero=False, verify=True)
    manager.run(circuit)
    assert manager.property_set["tdepth_report"].verification == "equal"


@pytest.mark.filterwarnings("error:the result is unchecked")
@pytest.mark.parametrize(("ancillas", "others", "most"), [(1, 0, 45), (0, 1, 90), (2, 0, 32)])
def test_depth_is_logarithmic_with_one_spare(ancillas, others, most):
    result = optimize(wide_x(64, others), effort=1, error=0, ancillas=ancillas, verify=True)
    assert oracles.t_depth(result) <= most
