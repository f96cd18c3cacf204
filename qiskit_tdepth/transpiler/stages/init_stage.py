"""Implement our init stage, which runs Qiskit's gate cancellations and then our pipeline.

Arbitrary angles are left in the circuit, for a later stage to approximate.
"""

import logging
from dataclasses import replace
from functools import partial

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import CCXGate, HGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.exceptions import QiskitError
from qiskit.passmanager import ConditionalController, PropertySet
from qiskit.transpiler import PassManager, PassManagerConfig, TransformationPass
from qiskit.transpiler import passes as qiskit_passes

from ...api.report import report_of
from ...approximation.policy import AnglePolicy, Treatment
from ...conversion.control_flow import nested, rewritten
from ...errors import OptionError
from ...optimizer.hardware import Hardware
from ...optimizer.settings import SearchSettings
from ...pipeline.notices import warn_of_idle_feed_forward, warn_of_missing_spares, warn_of_opaque_gates
from ...pipeline.request import Request
from ...pipeline.result import Outcome, cost_of
from ...pipeline.steps import run_pipeline
from ...semantics.qubits import toffoli_work_qubits, untouched_qubits
from ...semantics.sizes import check_nested_sizes
from ...support.qiskit_failures import attempt
from ...verification.equivalence import confirmed_rewrite
from ...verification.rewrites.records import Rewrite
from ..allowed import TOFFOLI_NAMES
from ..fitting import BeforeLayout
from ..properties import REPORT_KEY
from ..written_order import circuit_of
from .handover import Handover
from .high_level import HighLevel
from .qiskit_stages import QiskitStages, Snapshot
from .rivals import better_init, init_needs_no_rival, rehearsed_cost, wins

_logger = logging.getLogger(__name__)
_OUR_STAGES = ("tdepth", "tdepth_exact")


class Initialization(TransformationPass):
    """Keep exact gates exact, merge rotations before they are approximated, and unroll for routing.

    Args:
        config: The preset pass manager's configuration.
        level: Its optimization level.
        request: What the user asked of all stages together.
        settings: How hard to search.
        later: The stages that follow in ``generate_tdepth_pass_manager``. Without them this is the plugin,
            which leaves the unitary of plain Toffoli gates as it is, and the target's own gates where they
            are.
    """

    def __init__(
        self,
        config: PassManagerConfig,
        level: int,
        request: Request,
        settings: SearchSettings,
        later: tuple[PassManager | None, ...] | None = None,
    ) -> None:
        super().__init__()
        self.config = config
        self.level = level
        self.request = request
        self.settings = settings
        self.later = later
        self._qiskit = QiskitStages(config, level, keeps_unitary_synthesis=later is None)
        self.allowed = self._qiskit.allowed
        self._opens_all = bool(self.allowed.names) or not request.angles.pins or request.reorder_terms
        self._has_our_optimization = config.optimization_method in _OUR_STAGES

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Prepare a DAG."""
        Handover(rehearsed=[]).write(self.property_set)
        given = Snapshot(dag, self.property_set)
        if self.request.feed_forward and not self.config.qubits_initially_zero:
            advice = "leave qubits_initially_zero=True, or reset the qubits that are clean"
            warn_of_idle_feed_forward(dag_to_circuit(dag, copy_operations=False), self.request, advice)
        chosen = self._prepared(given, self.request)
        if self.request.reorder_terms and Handover.read(chosen.properties).has_two_orders:
            chosen = self._in_better_order(given, chosen)
        self.property_set.update(chosen.properties)
        return chosen.dag

    def _later_stages(self) -> tuple[PassManager | None, ...]:
        if self.later:
            return self.later
        default = self._qiskit.default_manager()
        return default.layout, default.routing, default.translation, default.optimization

    def _prepared(self, given: Snapshot, request: Request) -> Snapshot:
        """Run our own init, or Qiskit's where that ends up better."""
        circuit = circuit_of(given.dag, self.config.qubits_initially_zero)
        check_nested_sizes(circuit)
        high_level = HighLevel(self.config, self.level, self._opens_all, request)
        opened = high_level.opened(circuit)
        our_init = partial(self._our_init, given, circuit, opened, high_level, request)
        # Qiskit's stages keep to no total error, so they are no rival once the user has stated one.
        if not request.angles.pins or high_level.qiskit_synthesis_is_unsafe(circuit, opened.circuit):
            return our_init()
        if request.native_toffoli:
            # Qiskit's stage cannot do better, because the circuit as it is written is one of our candidates.
            # That stage is needed only if the basis cannot express our result.
            ours = our_init()
            if self.allowed.replaceable_toffoli_gates or self._can_be_finished(ours):
                return ours
        elif self._has_our_optimization and init_needs_no_rival(circuit, self._qiskit):
            return our_init()
        return better_init(given, our_init, self._later_stages(), self._qiskit, request.cost_model)

    def _can_be_finished(self, start: Snapshot) -> bool:
        cost = attempt(partial(rehearsed_cost, start, self._later_stages(), self._qiskit))
        return not isinstance(cost, BaseException)

    def _in_better_order(self, given: Snapshot, reordered: Snapshot) -> Snapshot:
        """Keep the terms' given order if that ends up better, which shows only once the angles are words."""
        rehearse = partial(rehearsed_cost, later=self._later_stages(), qiskit=self._qiskit)
        try:
            ordered = self._prepared(given, replace(self.request, reorder_terms=False))
            old_cost = rehearse(ordered)
        except (OptionError, QiskitError):  # the given order has more angles, and may need a larger error
            return reordered
        new_cost = attempt(partial(rehearse, reordered))
        _logger.debug(
            "the final cost is %s with reordered terms, and %s with the given order", new_cost, old_cost
        )
        return ordered if wins(self.request.cost_model, old_cost, new_cost) else reordered

    def _our_init(
        self,
        given: Snapshot,
        circuit: QuantumCircuit,
        opened: Rewrite,
        high_level: HighLevel,
        request: Request,
    ) -> Snapshot:
        """Optimize an opened circuit, and note in the property set what the optimization stage must know."""
        start = given._replace(dag=circuit_to_dag(opened.circuit, copy_operations=False))
        dag, properties = start.after(
            [high_level.synthesis(opened.circuit), self._cancellation(opened.circuit)]
        )
        outcome = self._optimized(circuit_of(dag, self.config.qubits_initially_zero), request)
        winner = outcome.winner
        if request.verify and (verdict := confirmed_rewrite(circuit, opened)) != "equal":
            outcome = outcome._replace(verdict=verdict)
        result = winner.circuit()
        if request.native_toffoli and "ccz" not in self.allowed.gates:
            result = rewritten(result, _without_ccz)
        dag = circuit_to_dag(result, copy_operations=False)
        error_spent = (0 if winner.candidate.angles.pins else winner.error) + opened.error
        report = report_of(outcome, with_certificate=False)
        properties[REPORT_KEY] = report.changed(error=None if request.angles.pins else error_spent)
        is_layered = outcome.is_layered and not winner.uncounted
        is_finished = is_layered and self.allowed.has_any_cx and self.allowed.hardware(1) == Hardware()
        Handover(
            came_through_our_init=True,
            error_spent=error_spent,
            cost_model=request.cost_model.after_choosing(winner.cost, map(cost_of, outcome.results)),
            is_layered=is_layered,
            has_two_orders=len({result.candidate.has_reordered_terms for result in outcome.results}) > 1,
            verdict=outcome.verdict,
            finished_counts=dag.count_ops() if is_finished else None,
            cost=winner.cost if is_finished else None,
            rehearsed=Handover.read(properties).rehearsed,
        ).write(properties)
        return Snapshot(dag, properties)

    def _optimized(self, circuit: QuantumCircuit, request: Request) -> Outcome:
        """Run the pipeline on the virtual qubits, with the angles left in."""
        total_error = request.angles.total_error
        treatment = Treatment.LAYERED_FOR_A_LATER_STAGE if total_error else Treatment.LAYERED
        angles = AnglePolicy(
            treatment if self._opens_all else Treatment.PINNED, total_error, self._qiskit.precision
        )
        starts_in_zero = self.config.qubits_initially_zero
        own_request = replace(
            request,
            angles=angles,
            clean_qubits=self._clean_for_toffoli_gates(circuit) if starts_in_zero and self.later else (),
            starts_in_zero=starts_in_zero,
            always_constructs=True,
        )
        is_ours = self.config.unitary_synthesis_method in ("default", "tdepth")
        left_to_others = frozenset([] if is_ours else ["unitary"])
        opened = self.allowed.replaceable_toffoli_gates if self.later else frozenset()
        if request.native_toffoli:
            opened = TOFFOLI_NAMES
        destination = BeforeLayout(self.allowed, left_to_others, self._has_our_optimization, opened)
        outcome = run_pipeline(circuit, own_request, self.settings, destination)
        if self.allowed.is_discrete or not self.allowed.names:
            warn_of_missing_spares(outcome.winner.candidate.lacking)
        if not request.angles.pins and outcome.winner.uncounted:
            warn_of_opaque_gates(outcome.winner.candidate.circuit, self.allowed.names)
        return outcome

    def _clean_for_toffoli_gates(self, circuit: QuantumCircuit) -> tuple[int, ...]:
        """List the untouched qubits that make plain Toffoli gates cheaper, or that widen their layers."""
        if TOFFOLI_NAMES.isdisjoint(circuit.count_ops()):
            return ()
        # On a coupling map, the gates that reach an idle qubit would have to be routed.
        idle = untouched_qubits(circuit) if self.allowed.edges is None else []
        return tuple(sorted([*toffoli_work_qubits(circuit), *idle]))

    def _cancellation(self, circuit: QuantumCircuit) -> PassManager:
        """Return those of Qiskit's passes that turn no T gate into an angle."""
        stage = PassManager()
        if self.level >= 2:
            if self.allowed.may_route:
                stage.append(qiskit_passes.ElidePermutations())
            stage.append(qiskit_passes.RemoveDiagonalGatesBeforeMeasure())
            # This pass would exponentiate an evolution gate's whole matrix, which is not its formula either.
            has_evolution = any(step.name == "PauliEvolution" for step in nested(circuit))
            if self.request.angles.pins and not has_evolution:
                degree = self.config.approximation_degree
                stage.append(qiskit_passes.RemoveIdentityEquivalent(approximation_degree=degree))
        if self.level >= 1:
            stage.append(qiskit_passes.InverseCancellation())
            stage.append(qiskit_passes.ContractIdleWiresInControlFlow())
        return stage


def _without_ccz(instruction: CircuitInstruction) -> list[CircuitInstruction]:
    """Write a CCZ gate as a Toffoli gate between H gates, for a target that has only the Toffoli gate."""
    if instruction.name != "ccz" or not instruction.is_standard_gate():
        return [instruction]
    hadamard = CircuitInstruction(HGate(), instruction.qubits[2:])
    return [hadamard, CircuitInstruction(CCXGate(), instruction.qubits), hadamard]


def _came_through_qiskits_init(properties: PropertySet) -> bool:
    return not Handover.read(properties).came_through_our_init


def unless_ours(translation: PassManager) -> PassManager:
    """Skip a translation stage after our init: the optimization stage then approximates and translates."""
    return PassManager(
        [ConditionalController(translation.to_flow_controller(), condition=_came_through_qiskits_init)]
    )
