"""The stages behind the plugins, and the recommended pass manager."""

from dataclasses import replace
from typing import Any

from qiskit.transpiler import PassManager, PassManagerConfig, StagedPassManager, generate_preset_pass_manager

from ..optimizer.options import Options
from .init_stage import Initialization, unless_ours
from .optimization_stage import TargetOptimization
from .restore import RESTORE_TOLERANCE


def options_for(level: int) -> Options:
    """Map an optimization level to an effort."""
    return Options(effort=max(1, level))


def _with_plugins_order(config: PassManagerConfig, options: Options) -> Options:
    """Let terms change places if ``hls_config`` gives the product formulas to our plugin."""
    methods = config.hls_config.methods if config.hls_config else {}
    if list(methods.get("PauliEvolution", ())) == ["tdepth"]:
        return replace(options, reorder_terms=True)
    return options


def init_stage(config: PassManagerConfig, level: int, options: Options) -> PassManager:
    """Build the init stage."""
    return PassManager([Initialization(config, level, _with_plugins_order(config, options))])


def optimization_stage(
    config: PassManagerConfig,
    level: int,
    options: Options,
    restore_tolerance: float | None = RESTORE_TOLERANCE,
    verify: bool = False,
) -> PassManager:
    """Build the optimization stage."""
    return PassManager([TargetOptimization(config, level, options, restore_tolerance, verify)])


def generate_tdepth_pass_manager(
    optimization_level: int = 2,
    *,
    effort: int | None = None,
    max_cx_ratio: float | None = 8.0,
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
        max_block_width: As for :func:`~qiskit_tdepth.optimize`.
        restore_tolerance: How far an approximated block may move to become exact; None to restore nothing.
        error: The total error, as for :func:`~qiskit_tdepth.optimize`. By default each rotation gets Qiskit's
            own precision, which ``approximation_degree`` sets.
        feed_forward: Undo ANDs on spare qubits by measurement, which the target must allow.
        fallback: With an ``error``, let rotations use idle qubits and measurements, as the target must allow.
        reorder_terms: Let the terms of product formulas change places.
        verify: Check what our own stages do. The verdict is in the report.
        **transpile_options: For ``generate_preset_pass_manager``, such as ``backend`` or ``basis_gates``.
    """
    manager = generate_preset_pass_manager(
        optimization_level, optimization_method="tdepth", **transpile_options
    )
    [stage] = manager.optimization.to_flow_controller().tasks
    options = Options(
        effort=stage.options.effort if effort is None else effort,
        max_cx_ratio=max_cx_ratio,
        max_block_width=max_block_width,
        error=error,
        feed_forward=feed_forward,
        fallback=fallback,
        reorder_terms=reorder_terms,
    )
    if feed_forward or fallback:
        stage.allowed.check_branching("fallback" if fallback else "feed_forward")
    manager.translation = unless_ours(manager.translation)
    manager.optimization = optimization_stage(stage.config, stage.level, options, restore_tolerance, verify)
    later = manager.layout, manager.routing, manager.translation, manager.optimization
    options = _with_plugins_order(stage.config, options)
    manager.init = PassManager([Initialization(stage.config, stage.level, options, later, verify)])
    return manager
