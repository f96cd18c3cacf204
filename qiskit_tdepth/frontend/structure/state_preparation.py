"""Write the state preparations whose qubits are sure to be clean."""

from collections.abc import Sequence
from dataclasses import replace

from qiskit.circuit import Operation, QuantumCircuit

from ... import tuning
from ...algebra.jit import Array
from ...semantics.definitions import ROUNDED, preparation_error
from ...semantics.opening import Opened
from ...semantics.rewrites.prepared_states import PreparedStates, with_states
from ...semantics.rewrites.whole_gates import exposed
from ...semantics.state_preparation import amplitudes_of, preparation, prepares_amplitudes
from .sources import Source


def _is_definition_a_rival(gate: Operation) -> bool:
    """Tell whether Qiskit's circuit for a state could be shallower than ours, and is as accurate."""
    return gate.num_qubits <= tuning.WIDEST_DEFINED_STATE and preparation_error(gate) <= ROUNDED


def with_states_prepared(source: Source, gates: Sequence[Operation]) -> list[Source]:
    """Construct those of a circuit's gates that prepare a state on clean qubits."""
    gates = [gate for gate in gates if prepares_amplitudes(gate) and gate.name not in source.kept]
    if not gates:
        return []
    circuits: dict[bytes, QuantumCircuit] = {}

    def prepare(amplitudes: Array) -> Opened:
        if (key := amplitudes.tobytes()) not in circuits:
            circuits[key] = preparation(amplitudes)
        return Opened(QuantumCircuit(circuits[key].num_qubits), 0.0)

    with_states(exposed(source.circuit, source.kept).circuit, source.options.clean_qubits, prepare)
    if not circuits:
        return []
    prepared = source.rewritten("prepared states", PreparedStates(source.kept, circuits))
    replaced = [gate for gate in gates if amplitudes_of(gate).tobytes() in circuits]
    supersedes = not all(map(_is_definition_a_rival, replaced))
    return [replace(prepared.with_idle_qubits_clean(), supersedes=supersedes)]
