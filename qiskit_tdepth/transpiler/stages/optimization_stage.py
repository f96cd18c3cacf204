"""Implement our optimization stage, which runs our pipeline on the routed circuit.

The result is written in the target's basis gates.
"""

import logging
from dataclasses import replace
from functools import partial

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass

from ...api.report import Report, report_of
from ...approximation.policy import Treatment
from ...conversion.error_budget import error_left
from ...counting.figures import measure_quickly
from ...errors import OptionError
from ...optimizer.hardware import Hardware
from ...optimizer.settings import SearchSettings
from ...pipeline.request import Request
from ...pipeline.result import Outcome
from ...pipeline.steps import run_pipeline
from ...semantics.qubits import idle_qubits
from ...support.qiskit_failures import attempt
from ...verification.record import Verdict, unchecked
from ..fitting import OnTarget, Recovery
from ..properties import REPORT_KEY
from ..restore import check_tolerance
from .guards import guarded, unguarded
from .handover import Handover, StageResult
from .qiskit_stages import QiskitStages
from .rivals import is_sure_to_beat_qiskit, results_through_qiskit

_logger = logging.getLogger(__name__)


class TargetOptimization(TransformationPass):
    """Optimize a routed circuit, and return it in the target's basis, on its edges and in their direction.

    Args:
        config: The preset pass manager's configuration.
        level: Its optimization level, which sets how Qiskit cleans up the rest.
        request: What the user asked of all stages together. With an error, no stage of Qiskit's that rounds
            is used.
        settings: How hard to search.
        restore_tolerance: How far a block may move to become exact again; None to lift and restore nothing.
    """

    def __init__(
        self,
        config: PassManagerConfig,
        level: int,
        request: Request,
        settings: SearchSettings,
        restore_tolerance: float | None,
    ) -> None:
        super().__init__()
        check_tolerance(restore_tolerance)
        self.config = config
        self.level = level
        self.request = request
        self.settings = settings
        self.restore_tolerance = restore_tolerance
        self._qiskit = QiskitStages(config, level)
        self.allowed = self._qiskit.allowed

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Optimize a DAG, unless the init stage has done so, itself or in its rehearsal."""
        handover = Handover.read(self.property_set)
        if handover.finished_counts == dag.count_ops() and self.allowed.holds(dag):
            return dag
        rehearsed = [] if handover.rehearsed is None else handover.rehearsed
        best = next((result for given, result in rehearsed if given.structurally_equal(dag)), None)
        if best is None:
            best = self._best_result(dag, handover)
            rehearsed.append((dag, best))
        report = _with_both_verdicts(best.report, handover.verdict) if self.request.verify else best.report
        self.property_set[REPORT_KEY] = report
        replace(handover, cost=best.cost).write(self.property_set)
        return best.dag

    def _best_result(self, dag: DAGCircuit, handover: Handover) -> StageResult:
        circuit = dag_to_circuit(dag, copy_operations=False)
        keeps_its_layers = handover.is_layered and self.allowed.hardware(1) == Hardware()
        optimize = partial(self._optimized, handover=handover, layers=not keeps_its_layers)
        outcome = optimize(circuit)
        results = self._on_target(outcome, handover)
        if not results:  # the layers may need gates that the target lacks
            outcome = optimize(circuit, layers=False)
            results = self._on_target(outcome, handover)
        # Qiskit's own stage keeps to no total error, so it is no rival once the user has stated one.
        if self.request.angles.pins and not is_sure_to_beat_qiskit(outcome, results, self._qiskit):
            results += results_through_qiskit(
                dag, results, lambda rival: self._on_target(optimize(rival), handover), self._qiskit
            )
        if not results:
            error = self.request.angles.total_error or 0
            raise OptionError(f"the target's gates cannot implement this circuit within error={error:g}")
        best = (handover.cost_model or self.request.cost_model).best(results, lambda result: result.cost)
        _logger.debug(
            "in the target's gates the results cost %s, and the best costs %s",
            [result.cost for result in results],
            best.cost,
        )
        return best

    def _optimized(self, circuit: QuantumCircuit, handover: Handover, layers: bool) -> Outcome:
        """Run the pipeline on the physical qubits."""
        angles = replace(self.request.angles, precision=self._qiskit.precision)
        angles = angles.with_budget(error_left(angles.budget, handover.error_spent))
        recovery = None
        if angles.pins and self.allowed.is_discrete:
            angles = replace(angles, treatment=Treatment.EACH_TO_PRECISION)
            if self.restore_tolerance is not None:
                recovery = Recovery(angles.precision, self.restore_tolerance)
        elif angles.pins and self.allowed.names:
            angles = replace(angles, treatment=Treatment.LAYERED)
        has_fallback_qubits = angles.fallback and self.config.qubits_initially_zero
        request = Request(
            angles=angles,
            cost_model=handover.cost_model or self.request.cost_model,
            clean_qubits=tuple(idle_qubits(circuit)) if has_fallback_qubits else (),
            verify=self.request.verify,
        )
        width = circuit.num_qubits
        destination = OnTarget(self.allowed, self.allowed.hardware(width), range(width), recovery)
        return run_pipeline(circuit, request, replace(self.settings, layers=layers), destination)

    def _on_target(self, outcome: Outcome, handover: Handover) -> list[StageResult]:
        """List the ways to finish a result that the target allows."""
        winner = outcome.winner
        error = None if self.request.angles.pins else winner.error + handover.error_spent
        report = report_of(outcome, with_certificate=False).changed(error=error)
        dag = circuit_to_dag(winner.circuit(), copy_operations=False)
        if not self.allowed.holds(dag):
            return [self._measured(translated, report) for translated in self._translations(winner.circuit())]
        if winner.plan is None and (winner.uncounted or _t_gates(dag) != winner.figures.t_count):
            return [self._measured(dag, report)]  # spelling may have added T gates
        return [StageResult(dag, winner.cost, report)]

    def _measured(self, dag: DAGCircuit, report: Report) -> StageResult:
        """Make a result of a circuit whose figures are no longer those of its report."""
        circuit = dag_to_circuit(dag, copy_operations=False)
        cost = self._qiskit.cost_of(circuit)
        report = report.changed(after=measure_quickly(circuit)).with_output(circuit)
        return StageResult(dag, cost.in_the_mean(*report.means) if report.means else cost, report)

    def _translations(self, circuit: QuantumCircuit) -> list[DAGCircuit]:
        """List what Qiskit makes of the gates that the target lacks, as far as the target allows it."""
        if self.allowed.is_discrete:
            stage = "optimization" if self._qiskit.uses_clifford_t_pipeline else "translation"
            translations = [attempt(lambda: self._qiskit.run_stage(circuit_to_dag(circuit), stage, level=0))]
        else:
            translations = self._continuous_translations(circuit)
        return [dag for dag in translations if isinstance(dag, DAGCircuit) and self.allowed.holds(dag)]

    def _continuous_translations(self, circuit: QuantumCircuit) -> list[DAGCircuit]:
        """Translate to a basis with angles, and clean up more and less, with the rotations kept apart."""
        run_stage = self._qiskit.run_stage
        plain = attempt(lambda: run_stage(circuit_to_dag(guarded(circuit)), "translation", self.level))
        if isinstance(plain, BaseException):
            return []
        levels = []
        if self.level >= 1:
            levels.append(1)
        if self.level >= 2 and self.request.angles.pins:  # those levels round
            levels.append(self.level)
        cleaned = [attempt(partial(run_stage, plain, "optimization", level)) for level in levels]
        return [unguarded(dag) for dag in (plain, *cleaned) if isinstance(dag, DAGCircuit)]


def _with_both_verdicts(report: Report, init_verdict: Verdict | None) -> Report:
    """Report the weaker of this stage's verification and the init stage's."""
    if report.verification is None:
        return report.with_verdict(unchecked("Qiskit's own result was better, and is not checked"))
    if init_verdict is None or init_verdict == "equal" or report.verification == "unchecked":
        return report
    return report.with_verdict(init_verdict)


def _t_gates(dag: DAGCircuit) -> int:
    """Count the T gates by name, outside control flow."""
    counts = dag.count_ops(recurse=False)
    return counts.get("t", 0) + counts.get("tdg", 0)
