"""Pauli layers as a transpiler pass."""

from collections.abc import Iterable
from dataclasses import replace

from qiskit.circuit import Qubit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from ..engine.stopping import Control
from ..errors import check_number
from ..optimizer.settings import SearchSettings
from ..pauli_based.driver import layers_of
from ..pipeline.request import Request
from .properties import LAYERS_KEY, note_replacement


class ConvertToPauliLayers(TransformationPass):
    """Write a circuit as layers of Pauli rotations, and leave them in ``property_set["tdepth_layers"]``.

    It fits the ``post_optimization`` stage of ``generate_preset_pbc_pass_manager``. The other arguments are
    those of :func:`~qiskit_tdepth.pauli_layers`.

    Args:
        fix_clifford: End in the trailing Clifford, as a few rotations, which keeps the final state. Otherwise
            a circuit with final measurements ends in those, and keeps only their outcomes.
        error: By default 0, which keeps arbitrary angles as rotations.
    """

    def __init__(
        self,
        effort: int = 2,
        *,
        fix_clifford: bool = True,
        max_t_per_layer: int | None = None,
        max_t_ratio: float | None = None,
        ancillas: int = 0,
        verify: bool = False,
        error: float = 0,
        clean_qubits: Iterable[int | Qubit] = (),
        feed_forward: bool = False,
        fallback: bool = False,
        reorder_terms: bool = False,
        time_limit: float | None = None,
    ) -> None:
        super().__init__()
        check_number("time_limit", time_limit, 0)
        self.request = Request.of(
            ancillas=ancillas,
            max_cx_ratio=None,
            max_t_ratio=max_t_ratio,
            max_t_per_layer=max_t_per_layer,
            error=error,
            fallback=fallback,
            feed_forward=feed_forward,
            reorder_terms=reorder_terms,
            verify=verify,
        )
        self.settings = SearchSettings(effort)
        self.fix_clifford = fix_clifford
        self.clean_qubits = tuple(clean_qubits)
        self.time_limit = time_limit

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Convert a DAG."""
        given = dag_to_circuit(dag, copy_operations=False)
        request = self.request.with_clean_qubits(given, self.clean_qubits)
        settings = replace(self.settings, control=Control(self.time_limit))
        found = layers_of(given, request, settings, ends_in_rotations=True, keeps_state=self.fix_clifford)
        self.property_set[LAYERS_KEY] = found
        note_replacement(self.property_set, given, found.circuit)
        return circuit_to_dag(found.circuit, copy_operations=False)
