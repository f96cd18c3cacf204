"""The work of the unitary-synthesis plugin."""

from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit, SessionEquivalenceLibrary
from qiskit.circuit.library import UnitaryGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler.passes import BasisTranslator, UnitarySynthesis

from .. import tuning
from ..algebra.jit import Array
from ..api.weighing import weigh
from ..approximation.one_qubit.words import word_length
from ..conversion.building import build
from ..conversion.templates import matrix_template
from ..gate_lists.gates import gate_list
from ..support.qiskit_failures import attempt
from .allowed import Allowed


def _exact(unitary: Array, allowed: Allowed) -> QuantumCircuit | None:
    """Give a matrix to the engine, and bring the result into the basis. Qiskit places it on the edges."""
    if (template := matrix_template(unitary)) is None:
        return None
    circuit = build(gate_list(template.rows), len(unitary).bit_length() - 1, template.phase)
    if not allowed.names:
        return circuit
    translated = attempt(lambda: BasisTranslator(SessionEquivalenceLibrary, sorted(allowed.names))(circuit))
    return translated if isinstance(translated, QuantumCircuit) else None


def _default(unitary: Array, physical: list[int], options: dict[str, Any]) -> QuantumCircuit:
    placed = QuantumCircuit(max(physical) + 1)
    placed.append(UnitaryGate(unitary, check_input=False), physical)
    synthesized = UnitarySynthesis(
        options.get("basis_gates"),
        coupling_map=(options.get("coupling_map") or [None])[0],
        pulse_optimize=options.get("pulse_optimize"),
        natural_direction=options.get("natural_direction"),
        target=options.get("target"),
    )(placed)
    result = QuantumCircuit(len(physical), global_phase=synthesized.global_phase)
    for instruction in synthesized.data:
        wires = [physical.index(synthesized.find_bit(qubit).index) for qubit in instruction.qubits]
        result.append(instruction.operation, wires)
    return result


def synthesize_unitary(unitary: Array, options: dict[str, Any]) -> DAGCircuit:
    """Return the engine's circuit for an exact matrix, unless only Qiskit's fits or that is better."""
    unitary = np.asarray(unitary, complex)
    coupling_map, physical = options.get("coupling_map") or (None, list(range(len(unitary).bit_length() - 1)))
    allowed = Allowed(options.get("target"), options.get("basis_gates"), coupling_map)
    ours = _exact(unitary, allowed)
    if ours is not None and allowed.target is not None and len(physical) <= 2:
        # Qiskit can turn a gate around afterwards, but not move it.
        places = [
            (step.name, tuple(physical[ours.find_bit(q).index] for q in step.qubits)) for step in ours.data
        ]
        if not all(allowed.supports(name, on) or allowed.supports(name, on[::-1]) for name, on in places):
            ours = None
    if ours is None or not allowed.names:
        return circuit_to_dag(_default(unitary, physical, options) if ours is None else ours)
    theirs, word = attempt(lambda: _default(unitary, physical, options)), word_length(tuning.QISKIT_PRECISION)
    if (
        isinstance(theirs, QuantumCircuit)
        and "unitary" not in theirs.count_ops()
        and weigh(theirs, word) < weigh(ours, word)
    ):
        return circuit_to_dag(theirs)
    return circuit_to_dag(ours)
