"""Where an optimized circuit goes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import rustworkx
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit

from ..conversion.building import GateOf, standard_gate
from ..conversion.control_flow import widened
from ..emission.routing import coupling_graph
from ..optimizer.options import Site
from ..rotations.program import Program


class Destination:
    """Takes any Clifford+T gates on a site. The plugins narrow this down to a target."""

    #: Whether a circuit that cannot be improved may stay as it is.
    takes_any_gates = True

    def __init__(self, site: Site | None = None) -> None:
        self.site = site or Site()

    def on(self, wires: Sequence[int]) -> Destination:
        """Restrict to the wires of a body of control flow."""
        return Destination(self.site.on(wires))

    def keeps(self, name: str, wires: Sequence[int]) -> bool:
        """Tell whether a gate must stay as it is."""
        return False

    def prepared(self, program: Program) -> Program:
        """Undo what earlier stages did to the circuit."""
        return program

    def spelled(self, program: Program, width: int) -> tuple[Program, GateOf]:
        """Write the result in the destination's own gates."""
        return program, standard_gate

    def connected(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Let control flow span the paths between its qubits, where a body has gates that were not routed."""
        if self.site.edges is None or not circuit.has_control_flow_op():
            return circuit
        graph, result = coupling_graph(circuit.num_qubits, self.site.edges), circuit.copy_empty_like()
        for instruction in circuit.data:
            own = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
            between: set[int] = set()
            for a, b in _joined_inside(instruction, own, 3):
                paths = rustworkx.dijkstra_shortest_paths(graph, a, b)
                between.update(paths[b] if b in paths and not graph.has_edge(a, b) else ())
            more = [circuit.qubits[wire] for wire in sorted(between - set(own))]
            result.append(widened(instruction, more) if more else instruction, copy=False)
        return result


def joined_pairs(
    circuit: QuantumCircuit, wires: Sequence[int] | None = None, narrowest: int = 2
) -> set[tuple[int, int]]:
    """List the pairs of wires that share a gate on at least so many qubits, inside control flow too."""
    pairs: set[tuple[int, int]] = set()
    for instruction in circuit.data:
        if len(instruction.qubits) >= narrowest:
            own = [
                (wires or range(circuit.num_qubits))[circuit.find_bit(qubit).index]
                for qubit in instruction.qubits
            ]
            is_gate = instruction.is_standard_gate() or isinstance(instruction.operation, Gate)
            pairs |= set(combinations(own, 2)) if is_gate else _joined_inside(instruction, own, narrowest)
    return pairs


def _joined_inside(instruction: CircuitInstruction, wires: list[int], narrowest: int) -> set[tuple[int, int]]:
    blocks = instruction.operation.blocks if instruction.is_control_flow() else ()
    return {pair for block in blocks for pair in joined_pairs(block, wires, narrowest)}
