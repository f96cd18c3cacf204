"""Circuits are built rightly whether or not Qiskit's private attributes are what they are today."""

import pytest
from oracles import BASIS, gates
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction, Measure
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

from qiskit_tdepth import optimize
from qiskit_tdepth.conversion.building import append_all, append_gates, emptied, with_ancillas
from qiskit_tdepth.conversion.lowering import lower


class PublicOnly:
    """A circuit whose private attributes are gone, or are replaced."""

    def __init__(self, circuit, **private):
        self.circuit = circuit
        vars(self).update(private)

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.circuit, name)

    def __setattr__(self, name, value):
        assert not name.startswith("_")
        vars(self)[name] = value


class OtherArguments:
    def extend(self):
        raise AssertionError


@pytest.mark.parametrize("private", [{}, {"_data": None}, {"_data": OtherArguments()}, {"_data": []}])
def test_gates_are_appended_without_the_private_list(private):
    given = QuantumCircuit(2, 1).compose(gates(2, "h 0; cx 0 1; t 1"))
    given.append(CircuitInstruction(Measure(), given.qubits[:1], given.clbits))
    lowered = lower(given)
    copies = [PublicOnly(given.copy_empty_like(), **private) for _ in range(2)]
    append_all(copies[0], list(given.data))
    append_gates(copies[1], lowered.gates, lowered.pins)
    assert copies[0].circuit == copies[1].circuit == given


def test_start_times_are_dropped_and_the_rest_is_kept():
    circuit = gates(3, "h 0; cx 0 1; cx 0 2; cx 1 2")
    backend = GenericBackendV2(3, coupling_map=CouplingMap.from_line(3), seed=1)
    scheduled = transpile(circuit, backend, scheduling_method="asap", seed_transpiler=1)
    scheduled.metadata = {"run": 1}
    assert scheduled.op_start_times
    blank = emptied(PublicOnly(scheduled))
    assert not hasattr(blank, "op_start_times")
    assert blank == scheduled.copy_empty_like()
    assert (blank.name, blank.metadata, blank.layout) == (scheduled.name, {"run": 1}, scheduled.layout)


def test_ancillas_join_the_layout():
    circuit = gates(3, "h 0; cx 0 1; t 1; cx 0 2; t 2; cx 1 2")
    routed = transpile(circuit, basis_gates=BASIS, coupling_map=CouplingMap.from_line(4), seed_transpiler=1)
    wide = with_ancillas(PublicOnly(routed.copy()), 2)
    assert list(wide.data) == list(routed.data)
    assert wide.layout.final_index_layout() == routed.layout.final_index_layout()
    assert wide.layout.final_index_layout(filter_ancillas=False)[4:] == [4, 5]
    assert Operator.from_circuit(wide).equiv(Operator(QuantumCircuit(6).compose(circuit, range(3))))
    assert optimize(routed, ancillas=2).layout == wide.layout
