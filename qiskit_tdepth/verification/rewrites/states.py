"""Confirm the circuits that replace state preparations, by simulating their state vectors."""

import cmath
import math

import numpy as np
from qiskit.quantum_info import Statevector

from ...semantics.definitions import is_pauli_rotation
from ...semantics.state_preparation import prepares_amplitudes
from ..record import require
from .confirmation import Confirmation, Difference, Instructions


class PreparedStates(Confirmation):
    """Runs the new gates on |0⟩ with Qiskit's simulator, and compares the result with the amplitudes."""

    def check_replaced(self, old: Instructions, new: Instructions, claim: None) -> Difference:
        """The gate's qubits must be in |0⟩, since the new gates do something else to other states."""
        [step] = old
        require(prepares_amplitudes(step.operation), f"{step.name} is not a state preparation")
        require(self.zeros.issuperset(step.qubits), "a state is prepared on qubits that are not clean")
        wire_of = {qubit: wire for wire, qubit in enumerate(step.qubits)}
        state = Statevector.from_int(0, 1 << len(step.qubits))
        for gate in new:
            wires = [wire_of[qubit] for qubit in gate.qubits]
            if is_pauli_rotation(gate.operation):
                # The gate's own matrix would be as large as the square of the state.
                half = float(gate.params[0]) / 2
                turned = state.evolve(gate.operation.pauli(), wires)
                state = Statevector(math.cos(half) * state.data - 1j * math.sin(half) * turned.data)
            else:
                require(gate.is_standard_gate(), f"a state is prepared with the unexpected gate {gate.name}")
                state = state.evolve(gate.operation, wires)
        wanted = np.array(step.params, complex)
        wanted /= np.linalg.norm(wanted)
        phase = cmath.phase(np.vdot(state.data, wanted))
        return Difference(phase, float(np.linalg.norm(wanted - cmath.exp(1j * phase) * state.data)))
