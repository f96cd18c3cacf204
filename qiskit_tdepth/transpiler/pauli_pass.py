"""A transpiler pass that writes a circuit as layers of Pauli rotations, for Qiskit's Pauli-based pipeline."""

from collections.abc import Iterable
from dataclasses import replace

from qiskit.circuit import Qubit
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TransformationPass

from ..engine.stopping import Control
from ..errors import check_number
from ..optimizer.settings import SearchSettings
from ..pauli_based.driver import layers_of
from ..pipeline.request import Request
from .properties import LAYERS_KEY, note_replacement
from .written_order import circuit_of


class ConvertToPauliLayers(TransformationPass):
    """A transpiler pass that writes a circuit as layers of Pauli rotations, as :func:`pauli_layers` does.

    The pass takes gates, measurements, resets, branches and ``for`` loops. Its output consists of
    ``PauliProductRotationGate``, ``PauliProductMeasurement`` and ``if_else``. It fits the
    ``post_optimization`` stage of Qiskit's ``generate_preset_pbc_pass_manager``. The :class:`PauliLayers` are
    left in ``property_set["tdepth_layers"]``.

    Args:
        effort: How hard to search, from 1 to 3.
        fix_clifford: Whether the circuit always ends in the trailing Clifford, which keeps the final state.
            That takes at most about two rotations for each qubit. Otherwise a circuit with final measurements
            ends in those, and keeps only their outcomes.
        max_t_per_layer: The most rotations in a layer.
        max_t_ratio: The most T gates, as a multiple of the lowest T-count that is found.
        ancillas: How many qubits in |0⟩ to add.
        verify: Whether to check the result against the input.
        error: The total error for approximating arbitrary angles. With 0 they stay as rotations.
        clean_qubits: The circuit's own qubits that start in |0⟩.
        feed_forward: Whether a Toffoli gate may be uncomputed by a measurement and a conditional CZ gate.
        fallback: Whether a rotation may be approximated with an ancilla and a measurement.
        reorder_terms: Whether the terms of each ``PauliEvolutionGate`` may be put in another order.
        time_limit: The seconds after which the search stops, for each circuit.

    Raises:
        OptionError: An option is out of range. Running the pass can raise the errors of :func:`pauli_layers`.

    Example:
        >>> from qiskit.transpiler import PassManager, generate_preset_pbc_pass_manager
        >>> from qiskit_tdepth import ConvertToPauliLayers, t_depth
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> manager = generate_preset_pbc_pass_manager()
        >>> manager.post_optimization = PassManager([ConvertToPauliLayers()])
        >>> print(t_depth(manager.run(toffoli_chain(3))))
        6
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
        given = circuit_of(dag, bool(self.request.ancillas or self.clean_qubits))
        request = self.request.with_clean_qubits(given, self.clean_qubits)
        settings = replace(self.settings, control=Control(self.time_limit))
        found = layers_of(given, request, settings, ends_in_rotations=True, keeps_state=self.fix_clifford)
        self.property_set[LAYERS_KEY] = found
        note_replacement(self.property_set, given, found.circuit)
        return circuit_to_dag(found.circuit, copy_operations=False)
