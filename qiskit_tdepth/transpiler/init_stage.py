"""The init stage: Qiskit's high-level synthesis and cancellation, then ours, held against Qiskit's own."""

import re
from dataclasses import replace
from functools import cached_property, partial

from qiskit.circuit import Barrier, Measure, Operation, Reset
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import ConditionalController, PropertySet
from qiskit.transpiler import (
    OptimizationMetric,
    PassManager,
    PassManagerConfig,
    StagedPassManager,
    TransformationPass,
)
from qiskit.transpiler import passes as qiskit_passes

from ..api.optimization import run
from ..api.weighing import weigh
from ..approximation.one_qubit.words import word_length
from ..conversion.markers import AND, UNAND
from ..conversion.pins import is_mcx
from ..frontend.allocation import SpareSynthesis
from ..frontend.unrolling import LOW_LEVEL_NAMES
from ..optimizer.cost import Cost
from ..optimizer.options import Options
from ..support.qiskit_failures import attempt
from .allowed import Allowed
from .fitting import BeforeLayout
from .optimization_stage import COST_KEY, LAYERED_KEY, REHEARSED_KEY, SPENT_KEY
from .passes import REPORT_KEY
from .qiskit_stages import Snapshot, precision_of, preset

#: The property-set key that says that the circuit came through our init, and not Qiskit's.
OURS_KEY = "tdepth_init"
_OUR_STAGES = ("tdepth", "tdepth_exact")


class Initialization(TransformationPass):
    """Keep exact gates exact, merge rotations before they are approximated, and unroll for routing.

    Later stages are heuristics, so a better circuit here can end up worse. The stage therefore rehearses them
    on its own result and on that of Qiskit's init, and passes on the one that ends up better.

    Args:
        config: The preset pass manager's configuration.
        level: Its optimization level.
        options: The optimizer's options.
        later: The stages that follow; by default the configuration's.
    """

    def __init__(
        self,
        config: PassManagerConfig,
        level: int,
        options: Options,
        later: tuple[PassManager | None, ...] | None = None,
    ) -> None:
        super().__init__()
        self.config, self.level, self.options, self.later = config, level, options, later
        self.allowed = Allowed.of(config)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Prepare a DAG."""
        given = Snapshot(dag, self.property_set)
        # Qiskit's stages keep to no total error, so with one they are no rival.
        if self.options.error is not None:
            chosen = self._ours(given)
        else:
            self.property_set[REHEARSED_KEY] = []
            chosen = self._better(
                attempt(lambda: self._ours(given)), attempt(lambda: given.after([self._default.init]))
            )
        self.property_set.update(chosen.properties)
        return chosen.dag

    @cached_property
    def _default(self) -> StagedPassManager:
        method = self.config.unitary_synthesis_method
        return preset(self.config, self.level, unitary_synthesis_method="default" if self.later else method)

    def _better(self, ours: Snapshot | BaseException, theirs: Snapshot | BaseException) -> Snapshot:
        ways = [way for way in (ours, theirs) if isinstance(way, Snapshot)]
        if not ways:
            raise theirs  # type: ignore[misc]
        if len(ways) == 1:
            return ways[0]
        costs = [attempt(partial(self._rehearsed, way)) for way in ways]
        finished = [(cost, index) for index, cost in enumerate(costs) if isinstance(cost, Cost)]
        return ways[min(finished)[1] if finished else -1]

    def _rehearsed(self, start: Snapshot) -> Cost | None:
        """Run the later stages, and rank their result if the target allows it."""
        default = self._default
        end = start.after(
            self.later or (default.layout, default.routing, default.translation, default.optimization)
        )
        if not self.allowed.holds(end.dag):
            return None
        cost = end.properties[COST_KEY]
        return cost or weigh(
            dag_to_circuit(end.dag, copy_operations=False), word_length(precision_of(self.config))
        )

    def _is_ours_to_write(self, operation: Operation) -> bool:
        """Leave a gate that the target has, or for which ``hls_config`` names a method."""
        methods, name = self.config.hls_config, re.sub(r"_o\d+$", "", operation.name)
        name = "mcx" if is_mcx(operation) else name
        if methods is not None and name in methods.methods:
            return list(methods.methods[name]) == ["tdepth"]
        return name not in self.allowed.names and (methods is None or methods.use_default_on_unspecified)

    def _may_open(self, operation: Operation) -> bool:
        methods = self.config.hls_config
        return operation.name not in self.allowed.names and not (
            methods and operation.name in methods.methods
        )

    def _with_spares(self, dag: DAGCircuit) -> tuple[DAGCircuit, tuple[int, ...]]:
        """Write the high-level gates. If they had clean spares, also list the qubits that are only spares."""
        allowed, circuit = self.allowed, dag_to_circuit(dag, copy_operations=False)
        zeros = range(circuit.num_qubits if self.config.qubits_initially_zero else 0)
        warn = allowed.is_discrete or not allowed.names
        synthesis = SpareSynthesis(self._is_ours_to_write, self.options.feed_forward, warn, self._may_open)
        if (result := synthesis.run(circuit, zeros)) is circuit:
            return dag, ()
        used = {
            qubit
            for each in circuit.data
            if not isinstance(each.operation, Barrier | Measure | Reset)
            for qubit in each.qubits
        }
        spares = tuple(index for index in zeros if synthesis.used_clean and circuit.qubits[index] not in used)
        return circuit_to_dag(result, copy_operations=False), spares

    def _ours(self, given: Snapshot) -> Snapshot:
        dag, spares = self._with_spares(given.dag)
        dag, properties = given._replace(dag=dag).after([self._synthesis, self._cancellation])
        # Our later stage makes layers on the edges, but cannot know which qubits are clean.
        spares = tuple(sorted({*spares, *self.options.clean_qubits}))
        knows_more = bool(spares) or UNAND.name in dag.count_ops(recurse=False)
        layers = knows_more or self.config.optimization_method not in _OUR_STAGES
        options = replace(
            self.options,
            error=0 if self.allowed.names or self.options.error is not None else None,
            precision=precision_of(self.config),
            clean_qubits=spares,
            layers=layers and (self.allowed.may_route or self.allowed.edges is None),
        )
        own_method = self.config.unitary_synthesis_method not in ("default", "tdepth")
        kept = self.allowed.fixed_gates | ({"unitary"} if own_method else set())
        circuit, report = run(
            dag_to_circuit(dag, copy_operations=False), options, BeforeLayout(self.allowed, kept)
        )
        properties.update({OURS_KEY: True, SPENT_KEY: report.error, REPORT_KEY: report})
        properties[LAYERED_KEY] = options.layers and not report.uncounted
        return Snapshot(circuit_to_dag(circuit, copy_operations=False), properties)

    @cached_property
    def _synthesis(self) -> PassManager:
        """Qiskit's high-level synthesis, down to standard gates and matrices."""
        config, allowed, stage = self.config, self.allowed, PassManager()
        basis = sorted(LOW_LEVEL_NAMES | allowed.names | {AND.name, UNAND.name}) if allowed.names else None
        stage.append(
            qiskit_passes.HighLevelSynthesis(
                config.hls_config,
                basis_gates=basis,
                qubits_initially_zero=config.qubits_initially_zero,
                optimization_metric=OptimizationMetric.COUNT_T,
                optimization_level=self.level,
            )
        )
        if config.unitary_synthesis_method not in ("default", "tdepth"):
            stage.append(
                qiskit_passes.UnitarySynthesis(
                    sorted(allowed.names),
                    config.approximation_degree,
                    method=config.unitary_synthesis_method,
                    min_qubits=3,
                    plugin_config=config.unitary_synthesis_plugin_config,
                )
            )
        return stage

    @cached_property
    def _cancellation(self) -> PassManager:
        """Those of Qiskit's passes that turn no T gate into an angle."""
        stage = PassManager()
        if self.level >= 2:
            if self.allowed.may_route:
                stage.append(qiskit_passes.ElidePermutations())
            stage.append(qiskit_passes.RemoveDiagonalGatesBeforeMeasure())
            if self.options.error is None:
                stage.append(
                    qiskit_passes.RemoveIdentityEquivalent(
                        approximation_degree=self.config.approximation_degree
                    )
                )
        if self.level >= 1:
            stage.append(
                [qiskit_passes.InverseCancellation(), qiskit_passes.ContractIdleWiresInControlFlow()]
            )
        return stage


def _came_through_qiskits_init(properties: PropertySet) -> bool:
    return not properties[OURS_KEY]


def unless_ours(translation: PassManager) -> PassManager:
    """Skip a translation stage after our init: the optimization stage then approximates and translates."""
    return PassManager(
        [ConditionalController(translation.to_flow_controller(), condition=_came_through_qiskits_init)]
    )
