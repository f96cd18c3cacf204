from oracles import BASIS, t_depth
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import ModularAdderGate
from qiskit.converters import circuit_to_dag

from qiskit_tdepth import generate_tdepth_pass_manager
from qiskit_tdepth.transpiler.written_order import circuit_of


class GateThatMustNotBeDefined(Gate):
    def __init__(self):
        super().__init__("expensive", 3, [])

    def _define(self):
        raise AssertionError("the definition was built")


def test_gates_on_separate_qubits_keep_the_order_in_which_they_were_written():
    circuit = QuantumCircuit(6, global_phase=0.25)
    circuit.ccx(3, 4, 5)
    circuit.cx(4, 5)
    circuit.ccx(0, 1, 2)
    circuit.x(3)
    result = circuit_of(circuit_to_dag(circuit), has_clean_qubits=True)
    assert list(result.data) == list(circuit.data)
    assert result.global_phase == 0.25


def test_the_conversion_builds_no_definition():
    circuit = QuantumCircuit(3)
    circuit.append(GateThatMustNotBeDefined(), range(3), copy=False)
    for _ in range(4):
        circuit.ccx(0, 1, 2)
    result = circuit_of(circuit_to_dag(circuit), has_clean_qubits=True)
    assert [instruction.name for instruction in result.data] == ["expensive", *["ccx"] * 4]


def test_a_high_level_gate_borrows_the_qubits_whose_first_gates_can_wait():
    circuit = QuantumCircuit(60)
    circuit.h(circuit.qubits)
    circuit.append(ModularAdderGate(12), range(24))
    # A ripple-carry adder would take 23 layers.
    assert t_depth(generate_tdepth_pass_manager(basis_gates=BASIS).run(circuit)) <= 14
