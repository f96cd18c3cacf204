"""Synthesize a unitary matrix exactly in Clifford+T gates, for the unitary-synthesis plugin."""

from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit, SessionEquivalenceLibrary
from qiskit.circuit.library import UnitaryGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler.passes import BasisTranslator, UnitarySynthesis

from .. import tuning
from ..algebra.jit import Array
from ..approximation.one_qubit.words import word_length
from ..conversion.building import build
from ..conversion.templates import matrix_template
from ..counting.weighing import weigh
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
    coupling_map, _ = options.get("coupling_map") or (None, None)
    synthesized = UnitarySynthesis(
        options.get("basis_gates"),
        coupling_map=coupling_map,
        pulse_optimize=options.get("pulse_optimize"),
        natural_direction=options.get("natural_direction"),
        target=options.get("target"),
    )(placed)
    result = QuantumCircuit(len(physical), global_phase=synthesized.global_phase)
    for instruction in synthesized.data:
        wires = [physical.index(synthesized.find_bit(qubit).index) for qubit in instruction.qubits]
        result.append(instruction.operation, wires)
    return result


def _fits(circuit: QuantumCircuit, physical: list[int], allowed: Allowed) -> bool:
    """Tell whether the target has each gate in its place. Qiskit can turn a gate around, but not move it."""
    for instruction in circuit.data:
        qubits = tuple(physical[circuit.find_bit(qubit).index] for qubit in instruction.qubits)
        if not allowed.supports(instruction.name, qubits) and not allowed.supports(
            instruction.name, qubits[::-1]
        ):
            return False
    return True


def synthesize_unitary(unitary: Array, options: dict[str, Any]) -> DAGCircuit:
    """Return the engine's circuit for an exact matrix, unless only Qiskit's fits or that is better."""
    unitary = np.asarray(unitary, complex)
    width = len(unitary).bit_length() - 1
    coupling_map, physical = options.get("coupling_map") or (None, list(range(width)))
    allowed = Allowed(options.get("target"), options.get("basis_gates"), coupling_map)
    exact = _exact(unitary, allowed)
    is_placed = allowed.target is not None and len(physical) <= 2
    if exact is None or (is_placed and not _fits(exact, physical, allowed)):
        return circuit_to_dag(_default(unitary, physical, options))
    if not allowed.names:
        return circuit_to_dag(exact)
    rival = attempt(lambda: _default(unitary, physical, options))
    if isinstance(rival, BaseException) or "unitary" in rival.count_ops():
        return circuit_to_dag(exact)
    t_per_angle = word_length(tuning.QISKIT_PRECISION)
    return circuit_to_dag(min(exact, rival, key=lambda circuit: weigh(circuit, t_per_angle)))
