"""Build the transpiler stages that the plugins provide, and a whole pass manager that uses both stages."""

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
    native_toffoli: bool = False,
    verify: bool = False,
    **transpile_options: Any,
) -> StagedPassManager:
    """Return Qiskit's preset pass manager, with init and optimization stages that lower the T-depth.

    This is the best way to compile for a backend or a basis. Unlike ``optimization_method="tdepth"`` alone,
    it works on the circuit before Qiskit has synthesized the high-level gates and approximated the angles,
    and it takes this package's options. A :class:`Report` is left in ``property_set["tdepth_report"]``.

    As in Qiskit, a qubit is taken to be in |0⟩ until its first gate, unless you pass
    ``qubits_initially_zero=False``. So there is no ``ancillas`` or ``clean_qubits`` argument: to provide
    ancillas, add idle qubits to the circuit. :func:`optimize` explains the shared arguments more fully.

    Args:
        optimization_level: Qiskit's optimization level, from 0 to 3.
        effort: How hard to search, from 1 to 3. By default it equals the optimization level, but is at least
            1.
        max_cx_ratio: The most CX gates, as a multiple of those in the routed circuit, or None for no limit.
        max_t_ratio: The most T gates, as a multiple of the lowest T-count that is found.
        max_t_per_layer: How many T states the machine makes in the time of one layer.
        max_block_width: The most qubits in a block that is resynthesized exactly.
        restore_tolerance: Qiskit sometimes approximates a block of gates that has a short exact form. The
            exact form is restored if its matrix is within this tolerance in every entry. With None, none of
            Qiskit's approximations is undone.
        error: The total error for approximating arbitrary angles. By default each rotation is approximated to
            Qiskit's own precision, which ``approximation_degree`` sets.
        feed_forward: Whether a Toffoli gate may be uncomputed by a measurement and a conditional CZ gate.
        fallback: Whether a rotation may be approximated with an idle qubit and a measurement. This needs an
            ``error`` above 0.
        reorder_terms: Whether the terms of each ``PauliEvolutionGate`` may be put in another order.
        native_toffoli: Whether the machine runs a Toffoli gate in one layer, so that ``ccx`` and ``ccz`` may
            stay. The basis or the target must have ``ccx``, and no coupling map.
        verify: Whether to check what this package's two stages do. Qiskit's own passes are not checked. The
            report has the verdict.
        **transpile_options: The arguments for Qiskit's ``generate_preset_pass_manager``, such as ``backend``,
            ``basis_gates`` or ``coupling_map``.

    Returns:
        The pass manager.

    Raises:
        OptionError: An option is out of range, or is ``ancillas`` or ``clean_qubits``. Or ``feed_forward`` or
            ``fallback`` is asked for, but a ``backend`` or a ``target`` lacks ``measure``, ``reset`` or
            ``if_else``. As in Qiskit, a plain list of ``basis_gates`` always allows those three.

    Example:
        >>> from qiskit import transpile
        >>> from qiskit.synthesis import adder_ripple_c04
        >>> from qiskit_tdepth import generate_tdepth_pass_manager, t_depth
        >>> adder = adder_ripple_c04(4)
        >>> basis = ["h", "s", "sdg", "t", "tdg", "cx"]
        >>> print(t_depth(transpile(adder, basis_gates=basis)))
        32
        >>> print(t_depth(generate_tdepth_pass_manager(basis_gates=basis).run(adder)))
        9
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
        native_toffoli=native_toffoli,
        verify=verify,
    )
    # Here a new order needs no error, because without one each rotation gets Qiskit's own precision.
    request = replace(request, reorder_terms=reorder_terms)
    manager, stage = _preset_with_our_stage(optimization_level, transpile_options)
    # Opened Toffoli gates merge with their neighbours, and Qiskit's Clifford+T pipeline needs a basis without
    # them. That pipeline takes no translation method.
    toffoli_gates = stage.allowed.replaceable_toffoli_gates
    if native_toffoli:
        stage.allowed.check_native_toffoli()
    elif toffoli_gates and transpile_options.get("basis_gates") and not stage.config.translation_method:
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
