"""The entry points. Qiskit imports this module for every pass manager, so the rest loads only on use."""

from typing import Any

from qiskit.circuit import Operation, QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin, UnitarySynthesisPlugin
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

_DEFAULT_LEVEL = 2


def _level(level: int | None) -> int:
    return _DEFAULT_LEVEL if level is None else level


def _spare_qubits(options: dict[str, Any]) -> tuple[int, int]:
    """Return how many clean and dirty qubits a high-level synthesis plugin may use.

    Qiskit offers spare qubits for the base of an annotated operation too, but then fails if they are used.
    It is there, and only there, that it lets annotated operations stay in the result.
    """
    if "annotated" in getattr(options.get("hls_data"), "device_insts", ()):
        return 0, 0
    return options.get("num_clean_ancillas", 0), options.get("num_dirty_ancillas", 0)


class OptimizationPlugin(PassManagerStagePlugin):
    """``optimization_method="tdepth"``."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Build the stage."""
        from .preset import optimization_stage

        return optimization_stage(pass_manager_config, _level(optimization_level))


class ExactOptimizationPlugin(PassManagerStagePlugin):
    """``optimization_method="tdepth_exact"``: the same, but approximated blocks are not restored."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Build the stage."""
        from .preset import optimization_stage

        return optimization_stage(pass_manager_config, _level(optimization_level), restore_tolerance=None)


class InitPlugin(PassManagerStagePlugin):
    """``init_method="tdepth"``."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Build the stage."""
        from .preset import init_stage

        return init_stage(pass_manager_config, _level(optimization_level))


class SynthesisPlugin(UnitarySynthesisPlugin):
    """``unitary_synthesis_method="tdepth"``. Qiskit itself takes matrices wider than the engine's limit."""

    min_qubits = 1
    max_qubits = 4
    supported_bases = None
    supports_basis_gates = supports_coupling_map = supports_target = True
    supports_natural_direction = supports_pulse_optimize = True
    supports_gate_lengths = supports_gate_errors = False

    def run(self, unitary: Any, **options: Any) -> DAGCircuit:
        """Synthesize one matrix."""
        from .unitary_synthesis import synthesize_unitary

        return synthesize_unitary(unitary, options)


class EvolutionPlugin(HighLevelSynthesisPlugin):
    """The method ``"tdepth"`` in ``HLSConfig`` for ``PauliEvolution``, which reorders the terms."""

    def run(
        self,
        high_level_object: Operation,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """Write a product formula in layers of ``rz`` gates, with the clean qubits that Qiskit offers."""
        from .evolution import layered_formula

        clean, _ = _spare_qubits(options)
        return layered_formula(high_level_object, clean)


class HighLevelPlugin(HighLevelSynthesisPlugin):
    """The method ``"tdepth"`` in ``HLSConfig``, for every gate that it covers."""

    def run(
        self,
        high_level_object: Operation,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """Synthesize one gate with the spare qubits that Qiskit offers, unless they are too few."""
        from ..frontend.single_gates import construction_of

        return construction_of(high_level_object, *_spare_qubits(options))
