"""The optimizer as a transpiler pass, and each of its stages as a pass of its own."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar

from qiskit.circuit import Qubit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap, Target, TransformationPass

from ..api.optimization import compiled
from ..engine.stopping import Control
from ..errors import check_number
from ..optimizer.hardware import Hardware
from ..optimizer.settings import SearchSettings
from ..pipeline.destination import Destination
from ..pipeline.request import Request
from .allowed import Allowed, edges_of
from .properties import REPORT_KEY, note_replacement


class TDepthOptimization(TransformationPass):
    """Lower a circuit's T-depth, and leave a report in ``property_set["tdepth_report"]``.

    The output equals the input, global phase included, and is never deeper unless T gates are limited. Exact
    gates come out as ``h``, ``s``, ``sdg``, ``x``, ``y``, ``z``, ``cx``, ``t`` and ``tdg``.

    Args:
        effort: As for :func:`~qiskit_tdepth.optimize`, like the next six.
        ancillas: How many clean qubits to add.
        max_cx_ratio: The most CX gates, as a multiple of the lowered input's.
        max_t_ratio: The most T gates, as a multiple of the fewest found.
        max_t_per_layer: The T states that the machine makes in the time of one layer.
        max_block_width: The most qubits in a block for the exact engine.
        verify: Check the result against the input.
        coupling_map: Keeps every CX on an edge, in either direction. Qubit i is at node i.
        error: 0 to merge and layer arbitrary angles too, or the total error within which to approximate them.
        clean_qubits: Qubits that start in |0⟩.
        feed_forward: Undo ANDs by measurement. A target given as ``coupling_map`` must allow that.
        fallback: Let rotations use clean qubits and measurements, as such a target must allow.
        reorder_terms: Let the terms of product formulas change places.
        time_limit: Seconds after which the search stops, on each run.
    """

    _stages: ClassVar[dict[str, Any]] = {}

    def __init__(
        self,
        effort: int = 2,
        *,
        ancillas: int = 0,
        max_cx_ratio: float | None = 8.0,
        max_t_ratio: float | None = None,
        max_t_per_layer: int | None = None,
        max_block_width: int | None = None,
        verify: bool = False,
        coupling_map: CouplingMap | Target | None = None,
        error: float | None = None,
        clean_qubits: Iterable[int | Qubit] = (),
        feed_forward: bool = False,
        fallback: bool = False,
        reorder_terms: bool = False,
        time_limit: float | None = None,
    ) -> None:
        super().__init__()
        check_number("time_limit", time_limit, 0)
        self.time_limit = time_limit
        self.request = Request.of(
            ancillas=ancillas,
            max_cx_ratio=max_cx_ratio,
            max_t_ratio=max_t_ratio,
            max_t_per_layer=max_t_per_layer,
            error=error,
            fallback=fallback,
            feed_forward=feed_forward,
            reorder_terms=reorder_terms,
            verify=verify,
        )
        self.settings = SearchSettings(effort, max_block_width, **self._stages)
        self.edges = edges_of(coupling_map)
        self.clean_qubits = tuple(clean_qubits)
        if (feed_forward or fallback) and isinstance(coupling_map, Target):
            Allowed(coupling_map, None, None).check_branching("fallback" if fallback else "feed_forward")

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Optimize a DAG."""
        given = dag_to_circuit(dag, copy_operations=False)
        request = self.request.with_clean_qubits(given, self.clean_qubits)
        settings = replace(self.settings, control=Control(self.time_limit))
        circuit, report = compiled(given, request, settings, Destination(Hardware(self.edges)))
        self.property_set[REPORT_KEY] = report
        note_replacement(self.property_set, given, circuit)
        return circuit_to_dag(circuit, copy_operations=False)


class MergeRotations(TDepthOptimization):
    """Lower exact gates and merge T gates where they stand, which adds no CX."""

    _stages: ClassVar = {"layers": False}


class ScheduleRotations(TDepthOptimization):
    """Merge rotations and pack them into few layers, without otherwise changing them."""

    _stages: ClassVar = {"parities": False, "windows": False}


class ApplyParityIdentities(TDepthOptimization):
    """Schedule, and rewrite commuting rotations by the 15-parity identity."""

    _stages: ClassVar = {"windows": False}


class ResynthesizeBlocks(TDepthOptimization):
    """Schedule, and give the exact engine blocks that are narrow in Pauli rank."""

    _stages: ClassVar = {"parities": False}
