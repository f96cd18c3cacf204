"""The init stage: our front end and Qiskit's cancellation, held against Qiskit's own stage."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.exceptions import QiskitError
from qiskit.passmanager import ConditionalController, PropertySet
from qiskit.transpiler import PassManager, PassManagerConfig, StagedPassManager, TransformationPass
from qiskit.transpiler import passes as qiskit_passes

from .. import tuning
from ..api.optimization import optimize_candidates
from ..api.report import Report
from ..api.round_trip import Outcome
from ..api.weighing import weigh
from ..approximation.one_qubit.words import word_length
from ..conversion.control_flow import nested
from ..conversion.lowering import CLIFFORD_T_NAMES
from ..conversion.markers import UNAND
from ..errors import OptionError
from ..frontend.estimate import estimate
from ..frontend.notices import warn_of_missing_spares, warn_of_opaque_gates
from ..frontend.pipeline import Candidate, by_order, front_end
from ..optimizer.cost import Cost
from ..optimizer.options import Hardware, Options
from ..semantics.sizes import check_nested_sizes
from ..support.qiskit_failures import attempt
from ..verification.equivalence import confirmed_rewrite
from ..verification.rewrites.records import Rewrite
from .allowed import Allowed
from .fitting import BeforeLayout
from .high_level import HighLevel, with_narrow_formulas_written
from .properties import (
    COST_KEY,
    FINISHED_KEY,
    LAYERED_KEY,
    OUR_INIT_KEY,
    REHEARSED_KEY,
    REPORT_KEY,
    SPENT_KEY,
    TWO_ORDERS_KEY,
    VERDICT_KEY,
)
from .qiskit_stages import Snapshot, precision_of, preset

_logger = logging.getLogger(__name__)
_EXACT_NAMES = CLIFFORD_T_NAMES | {"ccx", "ccz", "rccx", "cswap", "measure", "barrier"}
_OUR_STAGES = ("tdepth", "tdepth_exact")


class _Optimized(NamedTuple):
    """A result, whether it is exact and in layers, and whether two orders of terms were worth trying."""

    outcome: Outcome
    report: Report
    is_layered: bool
    has_two_orders: bool


class Initialization(TransformationPass):
    """Keep exact gates exact, merge rotations before they are approximated, and unroll for routing.

    Later stages are heuristics, so a better circuit here can end up worse. The stage therefore rehearses them
    on its own result and on that of Qiskit's init, and passes on the one that ends up better.

    Args:
        config: The preset pass manager's configuration.
        level: Its optimization level.
        options: The optimizer's options.
        later: The stages that follow; by default the configuration's.
        verify: Whether to check our own part.
    """

    def __init__(
        self,
        config: PassManagerConfig,
        level: int,
        options: Options,
        later: tuple[PassManager | None, ...] | None = None,
        verify: bool = False,
    ) -> None:
        super().__init__()
        self.config = config
        self.level = level
        self.options = options
        self.later = later
        self.verify = verify
        self.allowed = Allowed.of(config)
        self._opens_all = bool(self.allowed.names) or options.error is not None or options.reorder_terms
        self._high_level = HighLevel(config, level, self._opens_all, options)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Prepare a DAG."""
        self.property_set[REHEARSED_KEY] = []
        given = Snapshot(dag, self.property_set)
        chosen = self._prepared(given)
        if self.options.reorder_terms and chosen.properties[TWO_ORDERS_KEY]:
            chosen = self._in_better_order(given, chosen)
        self.property_set.update(chosen.properties)
        return chosen.dag

    def _prepared(self, given: Snapshot) -> Snapshot:
        circuit = dag_to_circuit(given.dag, copy_operations=False)
        check_nested_sizes(circuit)
        opened = self._high_level.opened(circuit)
        # Qiskit's stages keep to no total error, so with one they are no rival.
        if self.options.error is not None or self._high_level.defeats_qiskit(circuit, opened.circuit):
            return self._through_front_end(given, circuit, opened)
        return self._shallower_in_the_end(given, circuit, opened)

    def _default(self) -> StagedPassManager:
        method = "default" if self.later else self.config.unitary_synthesis_method
        return preset(self.config, self.level, unitary_synthesis_method=method)

    def _in_better_order(self, given: Snapshot, reordered: Snapshot) -> Snapshot:
        """Keep the terms' given order if that ends up shallower, which shows only once angles are words."""
        options = replace(self.options, reorder_terms=False)
        stage = Initialization(self.config, self.level, options, self.later, self.verify)
        default = self._default()
        try:
            ordered = stage._prepared(given)
            old_cost = self._rehearsed(ordered, default)
        except (OptionError, QiskitError):  # it has more angles, and may need a larger error
            return reordered
        new_cost = attempt(partial(self._rehearsed, reordered, default))
        _logger.debug("reordered terms end at %s, and the given order at %s", new_cost, old_cost)
        return ordered if _is_cheaper(old_cost, new_cost) else reordered

    def _shallower_in_the_end(self, given: Snapshot, circuit: QuantumCircuit, opened: Rewrite) -> Snapshot:
        default = self._default()
        ours = attempt(lambda: self._through_front_end(given, circuit, opened))
        written = with_narrow_formulas_written(circuit)
        start = (
            given
            if written is circuit
            else given._replace(dag=circuit_to_dag(written, copy_operations=False))
        )
        theirs = attempt(lambda: start.after([default.init]))
        if isinstance(theirs, BaseException):
            if isinstance(ours, BaseException):
                raise theirs
            return ours
        if isinstance(ours, BaseException):
            return theirs
        our_cost = attempt(partial(self._rehearsed, ours, default))
        if isinstance(our_cost, Cost) and _is_far_behind(theirs.dag, our_cost):
            _logger.debug("our init ends at %s, and Qiskit's is far behind", our_cost)
            return ours
        their_cost = attempt(partial(self._rehearsed, theirs, default))
        if not isinstance(our_cost, Cost) or _is_cheaper(their_cost, our_cost):
            _logger.debug("our init ends at %s, and Qiskit's at %s: Qiskit's won", our_cost, their_cost)
            return theirs
        _logger.debug("our init ends at %s, and Qiskit's at %s: ours won", our_cost, their_cost)
        return ours

    def _rehearsed(self, start: Snapshot, default: StagedPassManager) -> Cost | None:
        """Run the later stages, and rank their result if the target allows it."""
        stages = self.later or (default.layout, default.routing, default.translation, default.optimization)
        end = start.after(stages)
        if not self.allowed.holds(end.dag):
            return None
        if self.options.fallback:
            return end.properties[COST_KEY]._replace(depth=end.properties[REPORT_KEY].expected.t_depth)
        if end.properties[COST_KEY]:
            return end.properties[COST_KEY]
        return weigh(dag_to_circuit(end.dag, copy_operations=False), word_length(precision_of(self.config)))

    def _through_front_end(self, given: Snapshot, circuit: QuantumCircuit, opened: Rewrite) -> Snapshot:
        start = given._replace(dag=circuit_to_dag(opened.circuit, copy_operations=False))
        stages = self._high_level.synthesis(opened.circuit), self._cancellation(opened.circuit)
        dag, properties = start.after(stages)
        outcome, report, is_layered, has_two_orders = self._optimized(
            dag_to_circuit(dag, copy_operations=False)
        )
        if self.verify and (verdict := confirmed_rewrite(circuit, opened)) != "equal":
            report = report.with_verdict(verdict)
        dag = circuit_to_dag(outcome.circuit, copy_operations=False)
        spent = (report.error or 0) + opened.error
        properties[OUR_INIT_KEY] = True
        properties[REPORT_KEY] = report.changed(
            error=None if self.options.error is None else spent, certificate=None
        )
        properties[SPENT_KEY] = spent
        properties[LAYERED_KEY] = is_layered
        properties[TWO_ORDERS_KEY] = has_two_orders
        properties[VERDICT_KEY] = report.verification, report.unchecked_because
        if is_layered and self.allowed.has_any_cx and self.allowed.hardware(1) == Hardware():
            properties[FINISHED_KEY] = dag.count_ops()
            properties[COST_KEY] = outcome.cost
        return Snapshot(dag, properties)

    def _optimized(self, circuit: QuantumCircuit) -> _Optimized:
        """Optimize, with the angles left in."""
        options = replace(
            self.options,
            error=0 if self._opens_all else None,
            error_to_come=self.options.error or None,
            precision=precision_of(self.config),
            fallback=False,
            constructs=True,
            starts_in_zero=self.config.qubits_initially_zero,
        )
        left_to_others = set()
        if self.config.unitary_synthesis_method not in ("default", "tdepth"):
            left_to_others.add("unitary")
        candidates = front_end(circuit, options, self.allowed.names | left_to_others)
        options = replace(options, layers=self._makes_layers(candidates))
        destination = BeforeLayout(self.allowed, self.allowed.fixed_gates | left_to_others)
        winner, outcome, report = optimize_candidates(circuit, candidates, options, destination, self.verify)
        if self.allowed.is_discrete or not self.allowed.names:
            warn_of_missing_spares(winner.writing)
        if self.options.error is not None and report.uncounted:
            warn_of_opaque_gates(winner.circuit, self.allowed.names)
        return _Optimized(
            outcome,
            report,
            is_layered=options.layers and not report.uncounted,
            has_two_orders=len(by_order(candidates)) > 1,
        )

    def _makes_layers(self, candidates: Sequence[Candidate]) -> bool:
        """Tell whether to make layers here, rather than leave them to the optimization stage."""
        if self.allowed.edges is not None and not self.allowed.may_route:
            return False
        if self.config.optimization_method not in _OUR_STAGES:
            return True
        # Our later stage makes layers on the edges, but knows no clean qubits and cannot pick a candidate.
        first = candidates[0]
        return len(candidates) > 1 or bool(first.clean) or UNAND.name in first.circuit.count_ops()

    def _cancellation(self, circuit: QuantumCircuit) -> PassManager:
        """Return those of Qiskit's passes that turn no T gate into an angle."""
        stage = PassManager()
        if self.level >= 2:
            if self.allowed.may_route:
                stage.append(qiskit_passes.ElidePermutations())
            stage.append(qiskit_passes.RemoveDiagonalGatesBeforeMeasure())
            # This pass would exponentiate an evolution gate's whole matrix, which is not its formula either.
            has_evolution = any(step.name == "PauliEvolution" for step in nested(circuit))
            if self.options.error is None and not has_evolution:
                degree = self.config.approximation_degree
                stage.append(qiskit_passes.RemoveIdentityEquivalent(approximation_degree=degree))
        if self.level >= 1:
            stage.append(qiskit_passes.InverseCancellation())
            stage.append(qiskit_passes.ContractIdleWiresInControlFlow())
        return stage


def _is_cheaper(first: Cost | BaseException | None, second: Cost | BaseException | None) -> bool:
    """Compare the ends of two rehearsals, either of which may have failed."""
    return isinstance(first, Cost) and (not isinstance(second, Cost) or first < second)


def _is_far_behind(rival: DAGCircuit, ours: Cost) -> bool:
    """Tell by an estimate that a large exact circuit is not worth a rehearsal."""
    counts = rival.count_ops()
    if sum(counts.values()) <= tuning.SMALL_CIRCUIT or not _EXACT_NAMES.issuperset(counts):
        return False
    factor, allowance = tuning.RIVAL_MARGIN
    circuit = dag_to_circuit(rival, copy_operations=False)
    return (
        estimate(circuit, ancillas=0, feed_forward=False, error=None).depth > factor * ours.depth + allowance
    )


def _came_through_qiskits_init(properties: PropertySet) -> bool:
    return not properties[OUR_INIT_KEY]


def unless_ours(translation: PassManager) -> PassManager:
    """Skip a translation stage after our init: the optimization stage then approximates and translates."""
    return PassManager(
        [ConditionalController(translation.to_flow_controller(), condition=_came_through_qiskits_init)]
    )
