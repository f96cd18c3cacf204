"""Compare our results with Qiskit's own, so that our stages do not end up worse than Qiskit's.

Every such comparison is in this module. A *rival* is Qiskit's result, and a *rehearsal* runs the later stages
on a copy of a circuit to learn its final cost.
"""

import logging
from collections.abc import Callable, Sequence
from functools import partial

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManager

from ... import tuning
from ...api.report import Report
from ...conversion.lowering import CLIFFORD_T_NAMES
from ...counting.figures import inexact_count, measure_quickly
from ...frontend.estimate import estimate
from ...gate_lists.runs import depth_within_runs
from ...optimizer.cost import Cost
from ...optimizer.cost_model import CostModel
from ...pipeline.result import Outcome
from ...semantics.qubits import idle_qubits
from ...support.qiskit_failures import attempt
from .handover import Handover, StageResult
from .high_level import with_narrow_formulas_written
from .qiskit_stages import QiskitStages, Snapshot

_logger = logging.getLogger(__name__)
_EXACT_NAMES = CLIFFORD_T_NAMES | {"ccx", "ccz", "rccx", "cswap", "measure", "barrier"}
#: Qiskit's init is not rehearsed if its estimate is past this multiple of our depth, and so many layers.
_RIVAL_MARGIN = 2, 6


def rehearsed_cost(start: Snapshot, later: Sequence[PassManager | None], qiskit: QiskitStages) -> Cost | None:
    """Run the stages after init on a copy, and return the cost of their result if the target allows it."""
    end = start.after(later)
    if not qiskit.allowed.holds(end.dag):
        return None
    return Handover.read(end.properties).cost or qiskit.cost_of(
        dag_to_circuit(end.dag, copy_operations=False)
    )


def wins(
    model: CostModel, challenger: Cost | BaseException | None, holder: Cost | BaseException | None
) -> bool:
    """Compare the ends of two rehearsals, either of which may have failed. The holder wins a tie."""
    if not isinstance(challenger, Cost) or not isinstance(holder, Cost):
        return isinstance(challenger, Cost)
    return model.best([holder, challenger], lambda cost: cost) != holder


def init_needs_no_rival(circuit: QuantumCircuit, qiskit: QiskitStages) -> bool:
    """Tell whether Qiskit's init stage has nothing to offer that our optimization stage would not find.

    That holds for exact low-level gates with no idle qubit to borrow, where nothing is routed.
    """
    allowed = qiskit.allowed
    is_plain_target = allowed.is_discrete and allowed.has_any_cx and not allowed.fixed_gates
    is_exact = _EXACT_NAMES.issuperset(circuit.count_ops())
    return is_plain_target and is_exact and not idle_qubits(circuit)


def better_init(
    given: Snapshot,
    our_init: Callable[[], Snapshot],
    later: Sequence[PassManager | None],
    qiskit: QiskitStages,
    model: CostModel,
) -> Snapshot:
    """Run our init stage and Qiskit's, rehearse the later stages on both, and return the better start.

    The later stages are heuristics, so the better circuit after init can be the worse one in the end.
    """
    ours = attempt(our_init)
    circuit = dag_to_circuit(given.dag, copy_operations=False)
    if (written := with_narrow_formulas_written(circuit)) is not circuit:
        given = given._replace(dag=circuit_to_dag(written, copy_operations=False))
    theirs = attempt(lambda: given.after([qiskit.default_manager().init]))
    if isinstance(theirs, BaseException):
        if isinstance(ours, BaseException):
            raise theirs
        return ours
    if isinstance(ours, BaseException):
        return theirs
    our_cost = attempt(partial(rehearsed_cost, ours, later, qiskit))
    if isinstance(our_cost, Cost) and _is_far_behind(theirs.dag, our_cost, model):
        _logger.debug(
            "the final cost is %s with our init stage, and Qiskit's init stage is far behind", our_cost
        )
        return ours
    their_cost = attempt(partial(rehearsed_cost, theirs, later, qiskit))
    _logger.debug("the final cost is %s with our init stage, and %s with Qiskit's", our_cost, their_cost)
    return theirs if not isinstance(our_cost, Cost) or wins(model, their_cost, our_cost) else ours


def _is_far_behind(rival: DAGCircuit, ours: Cost, model: CostModel) -> bool:
    """Tell by an estimate that a large exact circuit is not worth a rehearsal."""
    counts = rival.count_ops()
    if sum(counts.values()) <= tuning.SMALL_CIRCUIT or not _EXACT_NAMES.issuperset(counts):
        return False
    figures = estimate(
        dag_to_circuit(rival, copy_operations=False), ancillas=0, feed_forward=False, error=None
    )
    return not model.is_within_reach(figures, [ours], _RIVAL_MARGIN)


def is_sure_to_beat_qiskit(outcome: Outcome, on_target: list[StageResult], qiskit: QiskitStages) -> bool:
    """Tell, without running it, that Qiskit's optimization stage would be deeper than a Clifford+T result.

    Below level 3, its stage for Clifford+T only rewrites runs of one-qubit gates.
    """
    if outcome.winner.uncounted or [result.cost for result in on_target] != [outcome.winner.cost]:
        return False  # the result has other gates, or had to be translated
    only_rewrites_runs = qiskit.level < 3 and qiskit.uses_clifford_t_pipeline
    return only_rewrites_runs and outcome.winner.cost.depth < depth_within_runs(outcome.given)


def results_through_qiskit(
    dag: DAGCircuit,
    ours: list[StageResult],
    optimized: Callable[[QuantumCircuit], list[StageResult]],
    qiskit: QiskitStages,
) -> list[StageResult]:
    """Run Qiskit's optimization stage. List its result and, if that beats ours, what we make of it."""
    rival_dag = attempt(lambda: qiskit.run_stage(dag, "optimization", qiskit.level))
    if isinstance(rival_dag, BaseException):  # Qiskit cannot reach every target that we can
        if not ours:
            raise rival_dag
        return []
    rival = dag_to_circuit(rival_dag, copy_operations=False)
    cost = qiskit.cost_of(rival)
    _logger.debug("the result of Qiskit's optimization stage costs %s", cost)
    results = optimized(rival) if all(cost.leading < result.cost.leading for result in ours) else []
    others = ours + results
    # Without a basis, Qiskit's result hides T gates in matrices.
    is_usable = bool(qiskit.allowed.names) and qiskit.allowed.holds(rival_dag)
    could_win = all(cost < result.cost or cost.t_gates < result.cost.t_gates for result in others)
    if not others or (is_usable and could_win):
        results.append(StageResult(rival_dag, cost, _report_of_unchanged(rival)))
    if not results:
        return []
    before = measure_quickly(dag_to_circuit(dag, copy_operations=False))
    return [result._replace(report=result.report.changed(before=before)) for result in results]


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
