"""The Fourier transform by additions: by state vector at a small size, and by its certificate at a larger."""

import numpy as np
import oracles
import pytest
from oracles import BASIS
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, library
from qiskit.quantum_info import Statevector, random_statevector
from qiskit.transpiler import PassManager

from qiskit_tdepth import TDepthOptimization, generate_tdepth_pass_manager, optimize, pauli_layers, t_depth
from qiskit_tdepth.conversion.opening.circuits import with_whole_gates_exposed
from qiskit_tdepth.frontend.structure.fourier import by_additions
from qiskit_tdepth.semantics.whole_gates import fourier_sign


def transform(width, spares=0, form=lambda gate: gate):
    circuit = QuantumCircuit(width + spares)
    circuit.h(range(width))
    circuit.append(form(library.QFTGate(width)), range(width))
    return circuit


FORMS = {
    "plain": lambda gate: gate,
    "inverse": lambda gate: gate.inverse(),
    "annotated": lambda gate: gate.inverse(annotated=True),
    "nested": lambda gate: QuantumCircuit(gate.num_qubits).compose(gate).to_gate(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("width", "bits"), [(4, 5), (5, 5), (4, 4)])
def test_by_state_vector(form, width, bits):
    circuit = transform(width, bits + 2, FORMS[form])
    circuit.append(library.QFTGate(3), [2, 0, 3])
    spares = range(width, circuit.num_qubits)
    _, result, error, *_ = by_additions(with_whole_gates_exposed(circuit, ()).circuit, spares)
    assert "ModularAdder" in result.count_ops() and (error < 1e-12) == (bits > width)
    state = Statevector(np.pad(random_statevector(2**width, 1).data, (0, 2**circuit.num_qubits - 2**width)))
    gap = np.linalg.norm(state.evolve(result.decompose("ModularAdder")).data - state.evolve(circuit).data)
    assert error / 8 - 1e-12 <= gap <= error + 1e-12


def test_a_name_alone_is_not_trusted():
    impostor = Gate("qft_dg", 3, [])
    impostor.definition = library.QFTGate(3).definition
    assert fourier_sign(impostor) == 0 and fourier_sign(library.QFTGate(3).inverse()) == -1


@pytest.mark.filterwarnings("error:the result is unchecked")
def test_depth_falls_with_ancillas_and_feed_forward():
    circuit, options = transform(12, form=FORMS["inverse"]), {"error": 1e-9, "effort": 1, "verify": True}
    depths = [t_depth(optimize(circuit, ancillas=count, **options)) for count in (0, 16, 50)]
    depths.append(t_depth(optimize(circuit, ancillas=50, feed_forward=True, **options)))
    assert depths[0] > depths[1] > depths[2] > depths[3]


def test_every_call_gets_the_additions():
    manager = PassManager([TDepthOptimization(1, error=1e-9, ancillas=40)])
    result = manager.run(transform(12))
    assert "barrier" in result.count_ops() and manager.property_set["tdepth_report"].error <= 1e-9
    helper = generate_tdepth_pass_manager(1, basis_gates=BASIS, error=1e-9, verify=True)
    assert oracles.t_depth(helper.run(transform(12, 40))) <= 1.1 * t_depth(result)
    assert helper.property_set["tdepth_report"].verification == "equal"
    assert len(pauli_layers(transform(12), effort=1, error=1e-9, ancillas=40).layers) <= 1.1 * t_depth(result)
