"""Qiskit's own stages for a configuration, as rivals and as fallbacks."""

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple

from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState, PropertySet, WorkflowStatus
from qiskit.transpiler import (
    Layout,
    PassManager,
    PassManagerConfig,
    StagedPassManager,
    generate_preset_pass_manager,
)

from .. import tuning

_SHARED = (
    "target", "coupling_map", "initial_layout", "layout_method", "routing_method", "translation_method",
    "optimization_method", "approximation_degree", "seed_transpiler", "unitary_synthesis_method",
    "unitary_synthesis_plugin_config", "hls_config", "qubits_initially_zero",
)  # fmt: skip


def preset(config: PassManagerConfig, level: int, **changes: Any) -> StagedPassManager:
    """Build the preset pass manager of a configuration, with Qiskit's own init stage."""
    options = {name: getattr(config, name) for name in _SHARED}
    # A target says it all, and its further instructions would be refused as a basis.
    basis = config.basis_gates if config.target is None else None
    return generate_preset_pass_manager(level, basis_gates=basis, **options | changes)


def precision_of(config: PassManagerConfig) -> float:
    """Return the error, in operator norm, to which Qiskit approximates each rotation."""
    degree = 1.0 if config.approximation_degree is None else config.approximation_degree
    return max(tuning.QISKIT_PRECISION, (1 - degree) / 4)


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
