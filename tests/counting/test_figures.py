"""The T-depth and the T-count see the T gates inside other gates and inside control flow."""

import numpy as np
import pytest
from oracles import (
    BASIS,
    assert_equal,
    gates,
)
from qiskit import QuantumCircuit
from qiskit.circuit.library import (
    C3XGate,
    CCXGate,
    CSGate,
    MCXGate,
    TGate,
    UnitaryGate,
)
from qiskit.quantum_info import Operator

from qiskit_tdepth import optimize, t_count, t_depth


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def hidden_gates():
    fake = QuantumCircuit(2, name="cx")
    fake.cs(1, 0)
    circuit = QuantumCircuit(3)
    circuit.rz(3 * np.pi / 4, 0)
    circuit.u(np.pi / 2, np.pi / 4, 0, 1)
    circuit.append(UnitaryGate(np.exp(0.4j) * Operator(CSGate()).data), [2, 0])
    circuit.append(CCXGate(ctrl_state=1), [0, 1, 2])
    circuit.append(fake.to_gate(), [1, 2])
    circuit.append(fake.to_instruction(), [0, 2])
    circuit.append(CSGate().inverse(annotated=True), [0, 1])
    circuit.append(TGate(label="mine"), [0])
    circuit.cp(np.pi / 2, 0, 1)
    circuit.rzz(np.pi / 4, 1, 2)
    return circuit


def test_gates_are_judged_by_action():
    circuit = hidden_gates()
    result = optimize(circuit)
    assert_equal(result, circuit)
    assert set(result.count_ops()) <= set(BASIS)


def test_metrics_never_count_zero_for_hidden_t_gates():
    hiding = [i.operation for i in hidden_gates().data] + [
        C3XGate(),
        MCXGate(6),
        TGate().control(),
        UnitaryGate(Operator(C3XGate())),
    ]
    for operation in hiding:
        circuit = QuantumCircuit(operation.num_qubits)
        circuit.append(operation, circuit.qubits)
        assert 0 < t_depth(circuit) <= t_count(circuit), operation
    assert (t_depth(gates(3, "ccx 0 1 2")), t_count(gates(3, "ccx 0 1 2"))) == (4, 7)


def test_metrics_see_inside_control_flow():
    circuit = QuantumCircuit(3, 1)
    with circuit.for_loop(range(3)), circuit.if_test((0, 1)):
        circuit.ccx(0, 1, 2)
    assert (t_depth(circuit), t_count(circuit)) == (12, 21)
