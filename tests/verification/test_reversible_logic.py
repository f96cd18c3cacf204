"""A fault in any writer of reversible logic is caught, on circuits that are too wide to simulate."""

import pytest
from oracles import gates
from planting import plant, verdict_on
from qiskit import QuantumCircuit

from qiskit_tdepth import compile_circuit
from qiskit_tdepth.benchmark.hand_written import ripple_adder, ripple_comparator, shift_and_add_multiplier
from qiskit_tdepth.frontend.constructions import carries
from qiskit_tdepth.frontend.reversible import (
    graph_writing,
    known_functions,
    pairs,
    toffoli_forms,
    ways,
)
from qiskit_tdepth.verification.record import unchecked


def between_h_gates():
    circuit = QuantumCircuit(30).compose(gates(3, "h 2; ccz 0 1 2; h 2"))
    circuit.cx(2, range(3, 30))
    return circuit


def ands_with_negated_controls():
    circuit = QuantumCircuit(30).compose(gates(4, "ccx 0 1 2; x 0; ccx 0 1 3"))
    circuit.cx(2, range(4, 30))
    return circuit


MEASURING = {"feed_forward": True}
FAULTS = {
    "pairs": (pairs._add_linear, "if uses_right:", "if False:", ands_with_negated_controls(), MEASURING),
    "sums": (
        graph_writing._Wires.add,
        "set_bits(self._wires_of(form))",
        "set_bits(self._wires_of(form) & self._wires_of(form) - 1)",
        shift_and_add_multiplier(3),
        {"ancillas": 60, "clean_qubits": range(6, 13)},
    ),
    "erasing": (
        graph_writing.write_and_erase,
        "in order:",
        "in sorted(order):",
        ripple_adder(16),
        MEASURING | {"ancillas": 200},
    ),
    "buffers": (
        graph_writing.write_with_inverse,
        "if backward is not None:",
        "if False:",
        ripple_adder(16),
        {"ancillas": 400},
    ),
    "known function": (
        known_functions.Function._write,
        "way(logic)",
        "way(logic); logic.flip(0)",
        ripple_adder(16),
        {"ancillas": 32},
    ),
    "comparator": (
        carries._compare_by_tree,
        "[*controls, high]",
        "[*controls, low]",
        ripple_comparator(32),
        {"ancillas": 40},
    ),
    "H gates": (
        toffoli_forms._in_toffoli_form,
        "key=held.__contains__",
        "key=held.__contains__, reverse=True",
        between_h_gates(),
        MEASURING,
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_is_not_called_equal(name, monkeypatch):
    function, old, new, circuit, options = FAULTS[name]
    options = {"ancillas": 4, "max_cx_ratio": None} | options
    assert verdict_on(circuit, **options) == "equal"
    # Neither the rewriter's own proof nor another method of checking may stand in for the certificate.
    monkeypatch.setattr(ways.Analysis, "is_proved", lambda *_: True)
    monkeypatch.setattr(
        "qiskit_tdepth.verification.equivalence.compare", lambda *_: (unchecked("too wide"), True)
    )
    plant(monkeypatch, function, old, new)
    assert verdict_on(circuit, **options) == "unchecked"


def test_a_widened_loop_with_a_conditional_break_is_confirmed():
    circuit = QuantumCircuit(4, 1)
    with circuit.for_loop(range(2)):
        circuit.mcx([0, 1, 2], 3)
        circuit.measure(3, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
        circuit.x(0)
    assert compile_circuit(circuit, ancillas=10, verify=True).report.verification == "equal"
