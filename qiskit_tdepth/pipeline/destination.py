"""Define the *destination* of the pipeline: the hardware and the gates that a result must fit."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import rustworkx
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit

from ..conversion.building import GateOf, standard_gate
from ..conversion.control_flow import widened
from ..emission.routing import coupling_graph
from ..frontend.candidate import Candidate
from ..optimizer.hardware import Hardware
from ..rotations.program import Program
from .result import Result


class Destination:
    """Takes any Clifford+T gates on some hardware. The plugins narrow this down to a target."""

    #: Whether a circuit that cannot be improved may stay as it is.
    takes_any_gates = True
    #: The names of the operations that the front end must not open.
    kept: frozenset[str] = frozenset()
    #: Whether the result is final, so that none of Qiskit's stages will approximate its angles.
    is_last_stage = False

    def __init__(self, hardware: Hardware | None = None) -> None:
        self.hardware = hardware or Hardware()

    def on(self, wires: Sequence[int]) -> Destination:
        """Restrict to the wires of a body of control flow."""
        return self if self.hardware.edges is None else Destination(self.hardware.on(wires))

    def keeps(self, name: str, wires: Sequence[int]) -> bool:
        """Tell whether a gate must stay as it is."""
        return False

    def wants_layers(self, candidates: Sequence[Candidate]) -> bool:
        """Tell whether to make layers now, or only to merge because a later stage will make them."""
        return True

    def fitted(self, result: Result) -> Result:
        """Return a result with the cost that it has here, if that is not the cost of its gates."""
        return result

    def prepared(self, program: Program) -> Program:
        """Undo what earlier stages did to the circuit."""
        return program

    def spelled(self, program: Program, width: int) -> tuple[Program, GateOf]:
        """Write the result in the destination's own gates."""
        return program, standard_gate

    def connected(self, circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[int]]:
        """Let control flow span the paths between its qubits, where a body has gates that are not routed.

        Returns:
            The circuit, and how many qubits each of its control-flow instructions gained.
        """
        if self.hardware.edges is None or not circuit.has_control_flow_op():
            return circuit, []
        graph = coupling_graph(circuit.num_qubits, self.hardware.edges)
        result = circuit.copy_empty_like()
        gains = []
        for instruction in circuit.data:
            if instruction.is_control_flow():
                own = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
                between = _missing_wires(graph, own, _joined_inside(instruction, own))
                gains.append(len(between))
                if between:
                    instruction = widened(instruction, [circuit.qubits[wire] for wire in between])
            result.append(instruction, copy=False)
        return result, gains


def _missing_wires(graph: rustworkx.PyGraph, own: list[int], pairs: set[tuple[int, int]]) -> list[int]:
    """List the other wires on a shortest path between each pair that no edge joins."""
    between: set[int] = set()
    for a, b in pairs:
        if graph.has_edge(a, b):
            continue
        paths = rustworkx.dijkstra_shortest_paths(graph, a, b)
        if b in paths:
            between.update(paths[b])
    return sorted(between - set(own))


def joined_pairs(circuit: QuantumCircuit, wires: Sequence[int] | None = None) -> set[tuple[int, int]]:
    """List the pairs of wires that share a gate, inside control flow too."""
    wires = wires or range(circuit.num_qubits)
    pairs: set[tuple[int, int]] = set()
    for instruction in circuit.data:
        if len(instruction.qubits) > 1:
            own = [wires[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
            if instruction.is_standard_gate() or isinstance(instruction.operation, Gate):
                pairs.update(combinations(own, 2))
            else:
                pairs.update(_joined_inside(instruction, own))
    return pairs


def _joined_inside(instruction: CircuitInstruction, wires: list[int]) -> set[tuple[int, int]]:
    blocks = instruction.operation.blocks if instruction.is_control_flow() else ()
    return {pair for block in blocks for pair in joined_pairs(block, wires)}
