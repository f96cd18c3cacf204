"""Measure the manual's figures on product formulas, on already compiled circuits, and on prepared states."""

import argparse

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp, random_pauli_list, random_statevector

from ..api.metrics import measure
from ..api.optimization import optimize
from ..support.child_process import Child
from ..support.tables import text_table
from . import generators
from .timing import peak_megabytes, timed

_ERROR = 1e-3


def _lattices() -> str:
    models = {
        "Heisenberg chain of 30": generators.heisenberg(1, 30),
        "Heisenberg 5×5": generators.heisenberg(5, 5),
        "Hubbard 3×3": generators.hubbard(3, 3),
    }
    rows = []
    for name, energy in models.items():
        circuit = generators.evolution(energy, 0.9, 3)
        compiled = transpile(circuit, basis_gates=["u", "cx"], optimization_level=3, seed_transpiler=1)
        results = [
            optimize(circuit, error=_ERROR),
            optimize(compiled, error=_ERROR),
            optimize(circuit, error=_ERROR, reorder_terms=True),
            optimize(circuit, error=_ERROR, reorder_terms=True, ancillas=circuit.num_qubits),
        ]
        rows.append((name, *(measure(result).t_depth for result in results)))
    return text_table(("T-depth", "as given", "compiled to u and cx", "reordered", "with ancillas"), rows)


def _states() -> str:
    state = random_statevector(64, seed=1).data
    states = {
        "complex": state,
        "real": state.real,
        "8 amplitudes": np.where(np.argsort(state.real) < 8, state, 0),
    }
    rows = []
    for name, amplitudes in states.items():
        circuit = QuantumCircuit(6)
        circuit.prepare_state(amplitudes, normalize=True)
        results = [optimize(circuit, error=_ERROR)]
        results += [
            optimize(circuit, error=_ERROR, clean_qubits=range(6), ancillas=count) for count in (0, 32)
        ]
        rows.append((name, *("{} ({})".format(*measure(result)) for result in results)))
    return text_table(("T-depth (T-count)", "any input", "from zero", "32 ancillas"), rows)


def _many_terms(count: int) -> tuple[int, float, int]:
    def circuit(size: int) -> QuantumCircuit:
        weights = np.random.default_rng(1).uniform(0.1, 1, size)
        return generators.evolution(
            SparsePauliOp(random_pauli_list(30, size, 1, phase=False), weights), 0.1, 1
        )

    optimize(circuit(50), error=0, reorder_terms=True)
    result, seconds = timed(optimize, circuit(count), error=0, reorder_terms=True)
    return result.depth(lambda step: step.name == "rz"), seconds, peak_megabytes()


def _growth() -> str:
    rows = []
    before = None
    for count in (2500, 5000, 10_000, 20_000):
        with Child() as child:
            layers, seconds, megabytes = child.call(_many_terms, count, timeout=None)
        rows.append((count, layers, f"{seconds:.1f}", f"{seconds / before:.1f}" if before else "", megabytes))
        before = seconds
    return text_table(("random terms on 30 qubits", "layers", "seconds", "times the row above", "MB"), rows)


def structure(_options: argparse.Namespace) -> str:
    """Measure lattices and states, and time the ordering of ever more terms."""
    return "\n\n".join([_lattices(), _states(), _growth()])
