"""Add and remove barriers that keep Qiskit's passes from merging T gates into arbitrary rotations."""

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler.passes import FilterOpNodes

from ...conversion.control_flow import rewritten

_GUARD = Barrier(1, label="qiskit_tdepth guard")


def _with_guard(instruction: CircuitInstruction) -> list[CircuitInstruction]:
    if instruction.name in ("t", "tdg", "rz"):
        return [instruction, CircuitInstruction(_GUARD, instruction.qubits)]
    return [instruction]


def guarded(circuit: QuantumCircuit) -> QuantumCircuit:
    """Put a barrier after each rotation."""
    return rewritten(circuit, _with_guard)


def unguarded(dag: DAGCircuit) -> DAGCircuit:
    """Remove those barriers."""
    return FilterOpNodes(lambda node: node.label != _GUARD.label).run(dag)
