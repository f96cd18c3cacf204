"""Construct the state-preparation gates whose qubits are known to be in |0⟩."""

import math
from collections.abc import Collection, Sequence

import numpy as np
from qiskit.circuit import Barrier, Delay, Operation, QuantumCircuit, Reset

from ...algebra.jit import Array
from ...conversion.opening.circuits import with_whole_gates_exposed
from ...conversion.rewriting import Rewriter, moved_onto
from ...semantics.angles import ANGLE_ROUNDING
from ...semantics.definitions import ROUNDED, preparation_error
from ...semantics.state_preparation import amplitudes_of, preparation, prepares_amplitudes
from ...verification.rewrites.records import Kind, Rewrite
from ..candidate import Candidate

#: On more qubits, the definition of a state preparation is slow to make, and several times as deep as ours.
_WIDEST_DEFINED_STATE = 5


def _state_from_zero(circuit: QuantumCircuit) -> Array:
    """Simulate Pauli rotations, X and CX gates, on no more qubits than have been touched."""
    state = np.ones(1, complex)
    indices = np.zeros(1, np.int64)
    place: dict[int, int] = {}
    for step in circuit.data:
        wires = [circuit.find_bit(qubit).index for qubit in step.qubits]
        for wire in wires:
            if wire not in place:
                place[wire] = len(place)
                state, indices = np.append(state, 0 * state), np.arange(2 * len(state))
        bits = 1 << np.array([place[wire] for wire in wires])
        if step.is_standard_gate() and step.name == "x":
            state = state[indices ^ bits[0]]
        elif step.is_standard_gate() and step.name == "cx":
            state = state[indices ^ bits[1] * (indices & bits[0] > 0)]
        else:
            pauli = step.operation.pauli()
            half = float(step.params[0]) / 2
            signs = np.where(np.bitwise_count(indices & bits[pauli.z].sum()) & 1, -1, 1)
            factor = (-1j) ** (1 + int(np.count_nonzero(pauli.x & pauli.z)) % 4) * math.sin(half)
            state = math.cos(half) * state + factor * signs * state[indices ^ bits[pauli.x].sum()]
    whole = np.zeros(1 << circuit.num_qubits, complex)
    whole[sum(((indices >> own & 1) << wire for wire, own in place.items()), 0 * indices)] = state
    return whole * np.exp(1j * float(circuit.global_phase))


class _StateWriter:
    """Writes each distinct state once.

    Attributes:
        circuits: The circuit for each state so far and its distance, by the bytes of the amplitudes.
    """

    def __init__(self) -> None:
        self.circuits: dict[bytes, tuple[QuantumCircuit, float]] = {}

    def _prepared(self, amplitudes: Array) -> tuple[QuantumCircuit, float]:
        if (key := amplitudes.tobytes()) not in self.circuits:
            circuit = preparation(amplitudes)
            gap = float(np.linalg.norm(_state_from_zero(circuit) - amplitudes)) + ANGLE_ROUNDING
            self.circuits[key] = circuit, gap
        return self.circuits[key]

    def written(self, circuit: QuantumCircuit, clean: Collection[int] = ()) -> Rewrite:
        """Replace each bare preparation on qubits that are clean from the start, or from a reset."""
        rewriter = Rewriter(Kind.PREPARED_STATES, circuit)
        zeros = {circuit.qubits[wire] for wire in clean}
        for source, step in enumerate(rewriter.steps):
            operation = None if step.is_standard_gate() else step.operation
            if prepares_amplitudes(operation) and zeros.issuperset(step.qubits):
                gates, gap = self._prepared(amplitudes_of(operation))
                moved = moved_onto(gates, step, circuit)
                rewriter.replace([source], moved.data, phase=moved.global_phase, error=gap)
            else:
                rewriter.keep_with_bodies(source, self.written)
            if isinstance(operation, Reset):
                zeros.update(step.qubits)
            elif not isinstance(operation, Barrier | Delay):
                zeros.difference_update(step.qubits)
        return rewriter.result()


def _is_definition_a_rival(gate: Operation) -> bool:
    """Tell whether Qiskit's circuit for a state could be shallower than ours, and is as accurate."""
    return gate.num_qubits <= _WIDEST_DEFINED_STATE and preparation_error(gate) <= ROUNDED


def with_states_prepared(candidate: Candidate, gates: Sequence[Operation]) -> list[Candidate]:
    """Construct those of a circuit's gates that prepare a state on clean qubits.

    Returns:
        The candidate as it is, unless that is sure to lose, and then the one with its states constructed.
    """
    gates = [gate for gate in gates if prepares_amplitudes(gate) and gate.name not in candidate.kept]
    if not gates:
        return [candidate]
    exposed = with_whole_gates_exposed(candidate.circuit, candidate.kept)
    writer = _StateWriter()
    written = writer.written(exposed.circuit, candidate.clean)
    if not writer.circuits:
        return [candidate]
    prepared = candidate.rewritten("prepared states", exposed, written).with_idle_qubits_clean()
    replaced = [gate for gate in gates if amplitudes_of(gate).tobytes() in writer.circuits]
    return [candidate, prepared] if all(map(_is_definition_a_rival, replaced)) else [prepared]
