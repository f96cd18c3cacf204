"""Build and run Qiskit's own transpiler stages, to compare our results with and to fall back on."""

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState, PropertySet, WorkflowStatus
from qiskit.transpiler import (
    Layout,
    PassManager,
    PassManagerConfig,
    StagedPassManager,
    generate_preset_pass_manager,
)
from qiskit.transpiler.preset_passmanagers.common import is_clifford_t_basis

from ... import tuning
from ...approximation.one_qubit.words import word_length
from ...counting.weighing import weigh
from ...optimizer.cost import Cost
from ..allowed import Allowed

_SHARED = (
    "target", "coupling_map", "initial_layout", "layout_method", "routing_method", "translation_method",
    "optimization_method", "approximation_degree", "seed_transpiler", "unitary_synthesis_method",
    "unitary_synthesis_plugin_config", "hls_config", "qubits_initially_zero",
)  # fmt: skip


class QiskitStages:
    """Builds and runs Qiskit's own stages for a preset pass manager's configuration.

    Args:
        config: The configuration.
        level: Its optimization level.
        keeps_unitary_synthesis: Whether the default pass manager uses the configuration's method for
            matrices.

    Attributes:
        allowed: What its target allows.
        precision: The error, in operator norm, to which Qiskit approximates each rotation.
    """

    def __init__(self, config: PassManagerConfig, level: int, keeps_unitary_synthesis: bool = False) -> None:
        self._config = config
        self._unitary_synthesis = config.unitary_synthesis_method if keeps_unitary_synthesis else "default"
        self._presets: dict[int, StagedPassManager] = {}
        self.level = level
        self.allowed = Allowed.of(config)
        degree = 1.0 if config.approximation_degree is None else config.approximation_degree
        self.precision = max(tuning.QISKIT_PRECISION, (1 - degree) / 4)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what a run has left behind, which holds objects of Qiskit's that cannot be pickled."""
        return {**vars(self), "_presets": {}}

    def _preset(self, level: int, **changes: Any) -> StagedPassManager:
        options = {name: getattr(self._config, name) for name in _SHARED}
        # A target says it all, and its further instructions would be refused as a basis.
        basis = self._config.basis_gates if self._config.target is None else None
        return generate_preset_pass_manager(level, basis_gates=basis, **options | changes)

    def default_manager(self) -> StagedPassManager:
        """Build the configuration's preset pass manager, but with Qiskit's own init stage."""
        return self._preset(self.level, unitary_synthesis_method=self._unitary_synthesis)

    def run_stage(self, dag: DAGCircuit, stage: str, level: int) -> DAGCircuit:
        """Run one of Qiskit's own stages on a copy of a routed circuit."""
        if level not in self._presets:
            # With any other layout method, level 3 would change the layout, unknown to the outer pipeline.
            changes = {"layout_method": "trivial", "initial_layout": None, "qubits_initially_zero": False}
            self._presets[level] = self._preset(
                level, optimization_method=None, unitary_synthesis_method="default", **changes
            )
        return Snapshot(dag, PropertySet()).after([getattr(self._presets[level], stage)]).dag

    @property
    def uses_clifford_t_pipeline(self) -> bool:
        """Whether Qiskit uses its pipeline for Clifford+T, which translates last."""
        return bool(is_clifford_t_basis(self._config.basis_gates, self.allowed.target))

    def cost_of(self, circuit: QuantumCircuit) -> Cost:
        """Measure a circuit whose arbitrary angles Qiskit will approximate."""
        return weigh(circuit, word_length(self.precision))


class Snapshot(NamedTuple):
    """A circuit on its way through the stages, and what is known about it."""

    dag: DAGCircuit
    properties: PropertySet

    def after(self, stages: Iterable[PassManager | None]) -> "Snapshot":
        """Run some stages on a copy."""
        properties = PropertySet(
            {
                key: value.copy() if isinstance(value, Layout) else value
                for key, value in self.properties.items()
            }
        )
        dag = copy.copy(self.dag)  # this copies the graph; a deep copy fails on an angle such as 0*a
        state = PassManagerState(WorkflowStatus(), properties)
        for stage in stages:
            if stage is not None:
                dag, state = stage.to_flow_controller().execute(dag, state)
        return Snapshot(dag, state.property_set)
