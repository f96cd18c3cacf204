"""The stages behind the plugins, and the recommended pass manager."""

from dataclasses import replace
from typing import Any

from qiskit.transpiler import PassManager, PassManagerConfig, StagedPassManager, generate_preset_pass_manager

from ..errors import OptionError
from ..optimizer.settings import SearchSettings
from ..pipeline.request import Request
from .restore import RESTORE_TOLERANCE
from .stages.init_stage import Initialization, unless_ours
from .stages.optimization_stage import TargetOptimization

_ADVICE_ON_CLEAN_QUBITS = {
    "ancillas": "a pass manager keeps the circuit's qubits, so add idle qubits to the circuit instead",
    "clean_qubits": "it takes untouched qubits to be in |0⟩, unless qubits_initially_zero=False",
}


def _settings_for(level: int) -> SearchSettings:
    """Map an optimization level to an effort."""
    return SearchSettings(effort=max(1, level))


def _with_plugins_order(config: PassManagerConfig, request: Request) -> Request:
    """Let terms change places if ``hls_config`` gives the product formulas to our plugin."""
    methods = config.hls_config.methods if config.hls_config else {}
    if list(methods.get("PauliEvolution", ())) == ["tdepth"]:
        return replace(request, reorder_terms=True)
    return request


def init_stage(config: PassManagerConfig, level: int) -> PassManager:
    """Build the stage for ``init_method="tdepth"``."""
    return PassManager(
        [Initialization(config, level, _with_plugins_order(config, Request()), _settings_for(level))]
    )


def optimization_stage(
    config: PassManagerConfig, level: int, restore_tolerance: float | None = RESTORE_TOLERANCE
) -> PassManager:
    """Build the stage for ``optimization_method="tdepth"``."""
    return PassManager(
        [TargetOptimization(config, level, Request(), _settings_for(level), restore_tolerance)]
    )


def _preset_with_our_stage(
    level: int, options: dict[str, Any]
) -> tuple[StagedPassManager, TargetOptimization]:
    """Build Qiskit's preset pass manager, and return our stage too, which holds its configuration."""
    manager = generate_preset_pass_manager(level, optimization_method="tdepth", **options)
    [stage] = manager.optimization.to_flow_controller().tasks
    return manager, stage


def generate_tdepth_pass_manager(
    optimization_level: int = 2,
    *,
    effort: int | None = None,
    max_cx_ratio: float | None = 8.0,
    max_t_ratio: float | None = None,
    max_t_per_layer: int | None = None,
    max_block_width: int | None = None,
    restore_tolerance: float | None = RESTORE_TOLERANCE,
    error: float | None = None,
    feed_forward: bool = False,
    fallback: bool = False,
    reorder_terms: bool = False,
    verify: bool = False,
    **transpile_options: Any,
) -> StagedPassManager:
    """Return Qiskit's preset pass manager with our stages, which work before anything is approximated.

    Args:
        optimization_level: Qiskit's level, from 0 to 3.
        effort: As for :func:`~qiskit_tdepth.optimize`; by default the level, and at least 1.
        max_cx_ratio: The growth in CX gates allowed, over those of the routed circuit.
        max_t_ratio: The most T gates, as a multiple of the fewest found.
        max_t_per_layer: The T states that the machine makes in the time of one layer.
        max_block_width: As for :func:`~qiskit_tdepth.optimize`.
        restore_tolerance: How far an approximated block may move to become exact; None to restore nothing.
        error: The total error, as for :func:`~qiskit_tdepth.optimize`. By default each rotation gets Qiskit's
            own precision, which ``approximation_degree`` sets.
        feed_forward: Undo ANDs on spare qubits by measurement, which the target must allow.
        fallback: With an ``error``, let rotations use idle qubits and measurements, as the target must allow.
        reorder_terms: Let the terms of product formulas change places.
        verify: Check what our own stages do. The verdict is in the report.
        **transpile_options: For ``generate_preset_pass_manager``, such as ``backend`` or ``basis_gates``.

    Raises:
        OptionError: An option is out of range, or is one that only ``optimize`` and the pass take.
    """
    for name, advice in _ADVICE_ON_CLEAN_QUBITS.items():
        if name in transpile_options:
            raise OptionError(
                f"generate_tdepth_pass_manager takes no {name}: {advice}; "
                f"or pass {name} to optimize or TDepthOptimization"
            )
    request = Request.of(
        max_cx_ratio=max_cx_ratio,
        max_t_ratio=max_t_ratio,
        max_t_per_layer=max_t_per_layer,
        error=error,
        fallback=fallback,
        feed_forward=feed_forward,
        verify=verify,
    )
    # Here a new order needs no error, because without one each rotation gets Qiskit's own precision.
    request = replace(request, reorder_terms=reorder_terms)
    manager, stage = _preset_with_our_stage(optimization_level, transpile_options)
    # Opened Toffoli gates merge with their neighbours, and Qiskit's Clifford+T pipeline needs a basis without
    # them.
    if (toffoli_gates := stage.allowed.replaceable_toffoli_gates) and transpile_options.get("basis_gates"):
        basis = [name for name in transpile_options["basis_gates"] if name not in toffoli_gates]
        manager, stage = _preset_with_our_stage(
            optimization_level, transpile_options | {"basis_gates": basis}
        )
    config = stage.config
    settings = SearchSettings(stage.settings.effort if effort is None else effort, max_block_width)
    if feed_forward or fallback:
        stage.allowed.check_branching("fallback" if fallback else "feed_forward")
    manager.translation = unless_ours(manager.translation)
    manager.optimization = PassManager(
        [TargetOptimization(config, stage.level, request, settings, restore_tolerance)]
    )
    later = manager.layout, manager.routing, manager.translation, manager.optimization
    request = _with_plugins_order(config, request)
    manager.init = PassManager([Initialization(config, stage.level, request, settings, later)])
    return manager
