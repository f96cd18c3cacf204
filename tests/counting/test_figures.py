"""The T-depth and the T-count see the T gates inside other gates and inside control flow."""

import pytest
from oracles import (
    gates,
)
from qiskit import QuantumCircuit
from qiskit.circuit.library import (
    C3XGate,
    MCXGate,
    TGate,
    UnitaryGate,
)
from qiskit.quantum_info import Operator

from qiskit_tdepth import t_count, t_depth


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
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
