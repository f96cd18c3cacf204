"""The optimization stage: our optimizer, fitted to the target, checked, and held against Qiskit's own."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PropertySet
from qiskit.transpiler import PassManagerConfig, StagedPassManager, TransformationPass
from qiskit.transpiler.preset_passmanagers.common import is_clifford_t_basis

from ..api.cheap_rotations import best_ensemble
from ..api.metrics import inexact_count, measure_quickly
from ..api.optimization import report_of
from ..api.report import Report
from ..api.weighing import weigh
from ..approximation.one_qubit.words import word_length
from ..conversion.error_budget import error_left
from ..errors import OptionError
from ..gate_lists.runs import depth_within_runs
from ..optimizer.cost import Cost
from ..optimizer.options import Hardware, Options
from ..optimizer.windows import BlockCounts
from ..semantics.qubits import idle_qubits
from ..support.qiskit_failures import attempt
from ..verification.equivalence import verified
from ..verification.record import unchecked
from .allowed import Allowed
from .fitting import OnTarget, Recovery
from .guards import guarded, unguarded
from .properties import COST_KEY, FINISHED_KEY, LAYERED_KEY, REHEARSED_KEY, REPORT_KEY, SPENT_KEY, VERDICT_KEY
from .qiskit_stages import Snapshot, precision_of, preset
from .restore import check_tolerance

_logger = logging.getLogger(__name__)


class _Result(NamedTuple):
    """A circuit that the target allows, and whether Qiskit's own stage is known to be deeper."""

    cost: Cost
    dag: DAGCircuit
    report: Report
    beats_qiskit: bool = False


class TargetOptimization(TransformationPass):
    """Optimize a routed circuit, and return it in the target's basis, on its edges and in their direction.

    Args:
        config: The preset pass manager's configuration.
        level: Its optimization level, which sets how Qiskit cleans up the rest.
        options: The optimizer's options. With an ``error``, no stage of Qiskit's that rounds is used.
        restore_tolerance: How far a block may move to become exact again; None to lift and restore nothing.
        verify: Whether to check our own part.
    """

    def __init__(
        self,
        config: PassManagerConfig,
        level: int,
        options: Options,
        restore_tolerance: float | None,
        verify: bool = False,
    ) -> None:
        super().__init__()
        check_tolerance(restore_tolerance)
        self.config = config
        self.level = level
        self.options = options
        self.restore_tolerance = restore_tolerance
        self.verify = verify
        self.allowed = Allowed.of(config)
        self.precision = precision_of(config)
        self._presets: dict[int, StagedPassManager] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what a run has left behind, which holds objects of Qiskit's that cannot be pickled."""
        return {**self.__dict__, "_presets": {}}

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Optimize a DAG, unless the init stage has done so, itself or in its rehearsal."""
        if self.property_set[FINISHED_KEY] == dag.count_ops() and self.allowed.holds(dag):
            return dag
        best = self._rehearsed_result(dag)
        if best is None:
            best = self._cheapest_result(dag)
            if self.property_set[REHEARSED_KEY] is not None:
                self.property_set[REHEARSED_KEY].append((dag, best))
        self.property_set[REPORT_KEY] = self._with_both_verdicts(best.report) if self.verify else best.report
        self.property_set[COST_KEY] = best.cost
        return best.dag

    def _rehearsed_result(self, dag: DAGCircuit) -> _Result | None:
        for given, result in self.property_set[REHEARSED_KEY] or ():
            if given.structurally_equal(dag):
                return result
        return None

    def _with_both_verdicts(self, report: Report) -> Report:
        """Report the weaker of this stage's verification and the init stage's."""
        if report.verification is None:
            return report.with_verdict(unchecked("Qiskit's own result was shallower, and is not checked"))
        verification, cause = self.property_set[VERDICT_KEY] or (None, None)
        if verification in (None, "equal") or report.verification == "unchecked":
            return report
        return report.changed(verification=verification, unchecked_because=cause)

    def _cheapest_result(self, dag: DAGCircuit) -> _Result:
        circuit = dag_to_circuit(dag, copy_operations=False)
        options = self._options()
        results = self._optimized(circuit, options)
        if not results:
            results = self._optimized(circuit, replace(options, layers=False))
        if self.options.error is None:
            if not any(result.beats_qiskit for result in results):
                results += self._through_qiskit(dag, circuit, results)
        elif not results:
            raise OptionError(
                f"the target's gates cannot make this circuit within error={self.options.error:g}"
            )
        best = min(results, key=lambda result: result.cost)
        _logger.debug("results on the target cost %s: %s won", [result.cost for result in results], best.cost)
        return best

    def _through_qiskit(self, dag: DAGCircuit, circuit: QuantumCircuit, ours: list[_Result]) -> list[_Result]:
        """Run Qiskit's own stage. List its result if that may be the best, and then ours of that too."""
        rival_dag = attempt(lambda: self._qiskit_stage(dag, "optimization", self.level))
        if isinstance(rival_dag, BaseException):  # Qiskit cannot reach every target that we can
            if not ours:
                raise rival_dag
            return []
        rival = dag_to_circuit(rival_dag, copy_operations=False)
        cost = self._weigh(rival)
        _logger.debug("Qiskit's own stage ends at %s", cost)
        results = []
        if all(cost.leading < result.cost.leading for result in ours):
            results = self._optimized(rival, self._options())
        others = ours + results
        # Without a basis, Qiskit's result hides T gates in matrices.
        is_usable = bool(self.allowed.names) and self.allowed.holds(rival_dag)
        if not others or (is_usable and all(cost < result.cost for result in others)):
            results.append(_Result(cost, rival_dag, _report_of_unchanged(rival)))
        if not results:
            return []
        before = measure_quickly(circuit)
        return [result._replace(report=result.report.changed(before=before)) for result in results]

    @property
    def _spent_error(self) -> float:
        return self.property_set[SPENT_KEY] or 0

    def _options(self) -> Options:
        """Open arbitrary angles wherever there is a basis, and approximate them if it has none."""
        keeps_its_layers = self.property_set[LAYERED_KEY] and self.allowed.hardware(1) == Hardware()
        options = replace(
            self.options,
            precision=self.precision,
            clean_qubits=(),
            feed_forward=False,
            layers=not keeps_its_layers,
            records=self.verify,
        )
        if options.error:
            return replace(options, error=error_left(options.error, self._spent_error))
        if options.error is None and self.allowed.names:
            return replace(options, error=0, approximates=self.allowed.is_discrete)
        return options

    def _optimized(self, circuit: QuantumCircuit, options: Options) -> list[_Result]:
        """Optimize, and list the ways to finish that the target allows."""
        recovery = None
        if options.approximates and self.options.error is None and self.restore_tolerance is not None:
            recovery = Recovery(self.precision, self.restore_tolerance)
        width = circuit.num_qubits
        destination = OnTarget(self.allowed, self.allowed.hardware(width), range(width), recovery)
        if options.fallback and self.config.qubits_initially_zero:
            options = replace(options, clean_qubits=tuple(idle_qubits(circuit)))
        blocks = BlockCounts()
        outcome = best_ensemble(circuit, options, destination, blocks).outcome
        verdict = None
        if self.verify:
            verdict = verified(
                circuit, outcome.circuit, outcome.certificate, outcome.error, options.clean_qubits
            )
        outcome = outcome._replace(error=outcome.error + self._spent_error, certificate=None)
        report = report_of(outcome, self.options, blocks, verdict)

        dag = circuit_to_dag(outcome.circuit, copy_operations=False)
        if not self.allowed.holds(dag):
            return [self._measured(translated, report) for translated in self._translations(outcome.circuit)]
        if outcome.uncounted or _t_gates(dag) != outcome.after.t_count:  # spelling may have added some
            return [self._measured(dag, report)]
        # Below level 3, Qiskit's Clifford+T stage only rewrites runs of one-qubit gates.
        only_rewrites_runs = self.level < 3 and self._in_clifford_t_pipeline
        beats_qiskit = only_rewrites_runs and outcome.cost.depth < depth_within_runs(outcome.given)
        return [_Result(outcome.cost, dag, report, beats_qiskit)]

    def _measured(self, dag: DAGCircuit, report: Report) -> _Result:
        """Make a result of a circuit whose figures are no longer those of its report."""
        circuit = dag_to_circuit(dag, copy_operations=False)
        report = report.changed(after=measure_quickly(circuit)).with_output(circuit)
        return _Result(self._weigh(circuit), dag, report)

    def _translations(self, circuit: QuantumCircuit) -> list[DAGCircuit]:
        """List what Qiskit makes of the gates that the target lacks, as far as the target allows it."""
        if self.allowed.is_discrete:
            stage = "optimization" if self._in_clifford_t_pipeline else "translation"
            translations = [attempt(lambda: self._qiskit_stage(circuit_to_dag(circuit), stage, level=0))]
        else:
            translations = self._continuous_translations(circuit)
        return [dag for dag in translations if isinstance(dag, DAGCircuit) and self.allowed.holds(dag)]

    def _continuous_translations(self, circuit: QuantumCircuit) -> list[DAGCircuit]:
        """Translate to a basis with angles, and clean up more and less, with the rotations kept apart."""
        plain = attempt(
            lambda: self._qiskit_stage(circuit_to_dag(guarded(circuit)), "translation", self.level)
        )
        if isinstance(plain, BaseException):
            return []
        levels = []
        if self.level >= 1:
            levels.append(1)
        if self.level >= 2 and self.options.error is None:  # those levels round
            levels.append(self.level)
        cleaned = [attempt(partial(self._qiskit_stage, plain, "optimization", level)) for level in levels]
        return [unguarded(dag) for dag in (plain, *cleaned) if isinstance(dag, DAGCircuit)]

    @property
    def _in_clifford_t_pipeline(self) -> bool:
        """Whether Qiskit uses its pipeline for Clifford+T, which translates last."""
        return bool(is_clifford_t_basis(self.config.basis_gates, self.allowed.target))

    def _weigh(self, circuit: QuantumCircuit) -> Cost:
        return weigh(circuit, word_length(self.precision))

    def _qiskit_stage(self, dag: DAGCircuit, stage: str, level: int) -> DAGCircuit:
        """Run one of Qiskit's own stages on a copy."""
        if level not in self._presets:
            # With any other layout method, level 3 would change the layout, unknown to the outer pipeline.
            changes = {"layout_method": "trivial", "initial_layout": None, "qubits_initially_zero": False}
            self._presets[level] = preset(
                self.config, level, optimization_method=None, unitary_synthesis_method="default", **changes
            )
        return Snapshot(dag, PropertySet()).after([getattr(self._presets[level], stage)]).dag


def _report_of_unchanged(circuit: QuantumCircuit) -> Report:
    figures = measure_quickly(circuit)
    report = Report(
        before=figures,
        after=figures,
        blocks_tried=0,
        blocks_replaced=0,
        blocks_proved=0,
        uncounted=inexact_count(circuit),
    )
    return report.with_output(circuit)


def _t_gates(dag: DAGCircuit) -> int:
    """Count the T gates by name, outside control flow."""
    counts = dag.count_ops(recurse=False)
    return counts.get("t", 0) + counts.get("tdg", 0)
