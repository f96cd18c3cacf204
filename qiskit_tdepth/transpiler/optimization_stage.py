"""The optimization stage: our optimizer, fitted to the target, checked, and held against Qiskit's own."""

from collections.abc import Iterator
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
from ..api.metrics import inexact_count, measure
from ..api.optimization import report_of
from ..api.report import Report
from ..api.weighing import weigh
from ..approximation.one_qubit.words import word_length
from ..conversion.error_budget import error_left
from ..errors import OptionError
from ..gate_lists.runs import depth_within_runs
from ..optimizer.cost import Cost
from ..optimizer.options import Options, Site
from ..optimizer.windows import Tally
from ..semantics.qubits import idle_qubits
from ..support.qiskit_failures import attempt
from ..verification.equivalence import verified
from ..verification.record import unchecked
from .allowed import Allowed
from .fitting import OnTarget, Recovery
from .guards import guarded, unguarded
from .passes import REPORT_KEY
from .qiskit_stages import Snapshot, precision_of, preset
from .restore import check_tolerance

#: Property-set keys: the result's cost; results from the init stage's rehearsal; and the error spent there.
COST_KEY, REHEARSED_KEY, SPENT_KEY = "tdepth_cost", "tdepth_rehearsed", "tdepth_spent"
#: The key that says that the init stage has left an exact circuit in layers.
LAYERED_KEY = "tdepth_layered"
#: The key of the init stage's gate counts, if it has left nothing to do for a target that has those gates.
FINISHED_KEY = "tdepth_finished"
#: The key of the verification of the init stage, and of its cause.
VERDICT_KEY = "tdepth_init_verdict"


class _Result(NamedTuple):
    """A circuit that the target allows, and whether Qiskit's own stage is known to be deeper."""

    cost: Cost
    dag: DAGCircuit
    report: Report
    wins: bool = False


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
        rehearsed = self.property_set[REHEARSED_KEY]
        best = next((result for given, result in rehearsed or () if given.structurally_equal(dag)), None)
        if best is None:
            best = self._best(dag)
            if rehearsed is not None:
                rehearsed.append((dag, best))
        self.property_set[REPORT_KEY] = self._with_both_verdicts(best.report) if self.verify else best.report
        self.property_set[COST_KEY] = best.cost
        return best.dag

    def _with_both_verdicts(self, report: Report) -> Report:
        """Report the weaker of this stage's verification and the init stage's."""
        if report.verification is None:
            return report.with_verdict(unchecked("Qiskit's own result was shallower, and is not checked"))
        verification, cause = self.property_set[VERDICT_KEY] or (None, None)
        if verification in (None, "equal") or report.verification == "unchecked":
            return report
        return report.changed(verification=verification, unchecked_because=cause)

    def _best(self, dag: DAGCircuit) -> _Result:
        circuit, options = dag_to_circuit(dag, copy_operations=False), self._options()
        ours = self._ours(circuit, options) or self._ours(circuit, replace(options, layers=False))
        if self.options.error is not None and not ours:
            raise OptionError(
                f"the target's gates cannot make this circuit within error={self.options.error:g}"
            )
        if self.options.error is None and not any(result.wins for result in ours):
            ours += self._through_qiskit(dag, circuit, ours)
        return min(ours, key=lambda result: result.cost)

    def _through_qiskit(self, dag: DAGCircuit, circuit: QuantumCircuit, ours: list[_Result]) -> list[_Result]:
        """Run Qiskit's own stage. List its result if that may be the best, and then ours of that too."""
        theirs = attempt(lambda: self._qiskit(dag, "optimization", self.level))
        if isinstance(theirs, BaseException):  # Qiskit cannot reach every target that we can
            if not ours:
                raise theirs
            return []
        rival = dag_to_circuit(theirs, copy_operations=False)
        cost, results = self._weigh(rival), list[_Result]()
        if all(cost.leading < result.cost.leading for result in ours):
            results += self._ours(rival, self._options())
        # Without a basis, Qiskit's result hides T gates in matrices.
        usable = bool(self.allowed.names) and self.allowed.holds(theirs)
        if not ours + results or (usable and all(cost < result.cost for result in ours + results)):
            figures = measure(rival)
            results.append(
                _Result(
                    cost,
                    theirs,
                    Report(figures, figures, 0, 0, 0, uncounted=inexact_count(rival)).with_output(rival),
                )
            )
        before = measure(circuit) if results else None
        return [result._replace(report=result.report.changed(before=before)) for result in results if before]

    def _options(self) -> Options:
        """Open arbitrary angles wherever there is a basis, and approximate them if it has none."""
        layers = not self.property_set[LAYERED_KEY] or self.allowed.site(1) != Site()
        options = replace(
            self.options, precision=self.precision, clean_qubits=(), feed_forward=False, layers=layers
        )
        if options.error:
            return replace(options, error=error_left(options.error, self.property_set[SPENT_KEY] or 0))
        if options.error is None and self.allowed.names:
            return replace(options, error=0, approximates=self.allowed.is_discrete)
        return options

    def _ours(self, circuit: QuantumCircuit, options: Options) -> list[_Result]:
        """Optimize, and list the ways to finish that the target allows."""
        recovery, width, tally = None, circuit.num_qubits, Tally()
        if self.restore_tolerance is not None and self.options.error is None:
            recovery = Recovery(self.precision, self.restore_tolerance) if options.approximates else None
        destination = OnTarget(self.allowed, self.allowed.site(width), range(width), recovery)
        options = replace(options, records=self.verify)
        if options.fallback and self.config.qubits_initially_zero:
            options = replace(options, clean_qubits=tuple(idle_qubits(circuit)))
        outcome = best_ensemble(circuit, options, destination, tally).outcome
        verdict = None
        if self.verify:
            verdict = verified(
                circuit, outcome.circuit, outcome.certificate, outcome.error, options.clean_qubits
            )
        outcome = outcome._replace(
            error=outcome.error + (self.property_set[SPENT_KEY] or 0), certificate=None
        )
        report = report_of(outcome, self.options, tally, verdict)
        dag = circuit_to_dag(outcome.circuit, copy_operations=False)
        if not self.allowed.holds(dag):
            finished = list(self._translated(outcome.circuit))
        elif outcome.uncounted or _t_gates(dag) != outcome.after.t_count:  # spelling may have added some
            finished = [dag]
        else:
            # Below level 3, Qiskit's Clifford+T stage only rewrites runs of one-qubit gates.
            gentle = self.level < 3 and self._in_clifford_t_pipeline
            wins = gentle and outcome.cost.depth < depth_within_runs(outcome.given)
            return [_Result(outcome.cost, dag, report, wins)]
        circuits = [dag_to_circuit(each, copy_operations=False) for each in finished]
        return [
            _Result(self._weigh(own), each, report.changed(after=measure(own)).with_output(own))
            for each, own in zip(finished, circuits)
        ]

    def _translated(self, circuit: QuantumCircuit) -> Iterator[DAGCircuit]:
        """Yield what Qiskit makes of the gates that the target lacks, with more and less clean-up."""
        if self.allowed.is_discrete:
            stage = "optimization" if self._in_clifford_t_pipeline else "translation"
            ways = [attempt(lambda: self._qiskit(circuit_to_dag(circuit), stage, 0))]
        else:
            ways = [
                attempt(lambda: self._qiskit(circuit_to_dag(guarded(circuit)), "translation", self.level))
            ]
            if isinstance(plain := ways[0], DAGCircuit):
                levels = (
                    {self.level, 1} if self.level and self.options.error is None else {min(self.level, 1)}
                )
                ways += [
                    attempt(partial(self._qiskit, plain, "optimization", level))
                    for level in sorted(levels - {0})
                ]
                ways = [unguarded(way) for way in ways if isinstance(way, DAGCircuit)]
        yield from (way for way in ways if isinstance(way, DAGCircuit) and self.allowed.holds(way))

    @property
    def _in_clifford_t_pipeline(self) -> bool:
        """Whether Qiskit uses its pipeline for Clifford+T, which translates last."""
        return bool(is_clifford_t_basis(self.config.basis_gates, self.allowed.target))

    def _weigh(self, circuit: QuantumCircuit) -> Cost:
        return weigh(circuit, word_length(self.precision))

    def _qiskit(self, dag: DAGCircuit, stage: str, level: int) -> DAGCircuit:
        """Run one of Qiskit's own stages on a copy."""
        if level not in self._presets:
            # With any other layout method, level 3 would change the layout, unknown to the outer pipeline.
            changes = {"layout_method": "trivial", "initial_layout": None, "qubits_initially_zero": False}
            self._presets[level] = preset(
                self.config, level, optimization_method=None, unitary_synthesis_method="default", **changes
            )
        return Snapshot(dag, PropertySet()).after([getattr(self._presets[level], stage)]).dag


def _t_gates(dag: DAGCircuit) -> int:
    """Count the T gates by name, outside control flow."""
    counts = dag.count_ops(recurse=False)
    return counts.get("t", 0) + counts.get("tdg", 0)
