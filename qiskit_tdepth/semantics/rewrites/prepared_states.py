"""Other circuits for state preparations whose qubits are in |0⟩. Each is confirmed by its state vector."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Barrier, Delay, QuantumCircuit, Reset

from ..angles import ANGLE_ROUNDING
from ..control_flow import over_passes
from ..opening import Opened, is_pauli_rotation
from ..state_preparation import amplitudes_of, prepares_amplitudes
from ..states import Array
from . import MisfitError
from .whole_gates import exposed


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
        elif is_pauli_rotation(gate := step.operation):
            pauli = gate.pauli()
            half = float(gate.params[0]) / 2
            signs = np.where(np.bitwise_count(indices & bits[pauli.z].sum()) & 1, -1, 1)
            factor = (-1j) ** (1 + int(np.count_nonzero(pauli.x & pauli.z)) % 4) * math.sin(half)
            state = math.cos(half) * state + factor * signs * state[indices ^ bits[pauli.x].sum()]
        else:
            raise MisfitError(f"a state is prepared with {step.name}")
    whole = np.zeros(1 << circuit.num_qubits, complex)
    whole[sum(((indices >> own & 1) << wire for wire, own in place.items()), 0 * indices)] = state
    return whole * np.exp(1j * float(circuit.global_phase))


def with_states(
    circuit: QuantumCircuit, clean: Collection[int], prepare: Callable[[Array], Opened]
) -> Opened:
    """Replace each bare preparation on qubits that are clean from the start, or from a reset."""
    result = circuit.copy_empty_like()
    error = 0.0
    zeros = {qubit for wire, qubit in enumerate(circuit.qubits) if wire in clean}
    for step in circuit.data:
        operation = None if step.is_standard_gate() else step.operation
        if step.is_control_flow():
            bodies = [with_states(block, (), prepare) for block in step.operation.blocks]
            error += over_passes(step.operation, max(body.error for body in bodies))
            result.append(step.replace(step.operation.replace_blocks([body.circuit for body in bodies])))
        elif prepares_amplitudes(operation) and zeros.issuperset(step.qubits):
            gates, gap = prepare(amplitudes_of(operation))
            result.compose(gates, step.qubits, inplace=True)
            error += gap
        else:
            result.append(step, copy=False)
        if isinstance(operation, Reset):
            zeros.update(step.qubits)
        elif not isinstance(operation, Barrier | Delay):
            zeros.difference_update(step.qubits)
    return Opened(result, error)


class PreparedStates(NamedTuple):
    """Writes the state preparations on clean qubits.

    Attributes:
        kept: The names of the operations that are not opened to find them.
        circuits: A circuit for each state, by the bytes of its amplitudes.
    """

    kept: frozenset[str]
    circuits: Mapping[bytes, QuantumCircuit]

    def applied(self, circuit: QuantumCircuit, clean: Collection[int]) -> Opened:
        """Rewrite a circuit."""
        gaps: dict[bytes, float] = {}

        def prepare(amplitudes: Array) -> Opened:
            gates = self.circuits[key := amplitudes.tobytes()]
            if key not in gaps:
                gaps[key] = float(np.linalg.norm(_state_from_zero(gates) - amplitudes)) + ANGLE_ROUNDING
            return Opened(gates, gaps[key])

        bare = exposed(circuit, self.kept)
        written = with_states(bare.circuit, clean, prepare)
        return Opened(written.circuit, bare.error + written.error)
