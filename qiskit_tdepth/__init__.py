"""A Qiskit plugin that lowers a circuit's T-depth, which is the number of its sequential layers of T gates.

Start with :func:`optimize`, or pass ``optimization_method="tdepth"`` to Qiskit's ``transpile``.

The public names are imported when they are first used. Qiskit imports every installed plugin for every pass
manager, and that must not load numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.batch import optimize_batch, synthesize_batch
    from .api.depth_synthesis import synthesize_depth
    from .api.metrics import t_count, t_depth
    from .api.mixtures import Mixture, mixture
    from .api.optimization import CompiledCircuit, compile_circuit, optimize
    from .api.report import Report
    from .api.synthesis import Decision, Synthesis, decide_t_depth, synthesize
    from .api.tradeoff import Tradeoff, tradeoff
    from .engine.layers import all_layers, paper_layers
    from .pauli_based.driver import pauli_layers
    from .pauli_based.layers import PauliLayers
    from .transpiler.passes import TDepthOptimization
    from .transpiler.pauli_pass import ConvertToPauliLayers
    from .transpiler.preset import generate_tdepth_pass_manager
    from .verification.equivalence import check_equivalence
    from .visualization.drawing import draw_layers

__version__ = "0.4.0"
__all__ = [
    "CompiledCircuit",
    "ConvertToPauliLayers",
    "Decision",
    "Mixture",
    "PauliLayers",
    "Report",
    "Synthesis",
    "TDepthOptimization",
    "Tradeoff",
    "all_layers",
    "check_equivalence",
    "compile_circuit",
    "decide_t_depth",
    "draw_layers",
    "generate_tdepth_pass_manager",
    "mixture",
    "optimize",
    "optimize_batch",
    "paper_layers",
    "pauli_layers",
    "synthesize",
    "synthesize_batch",
    "synthesize_depth",
    "t_count",
    "t_depth",
    "tradeoff",
]
_MODULES = {
    "api.tradeoff": ("Tradeoff", "tradeoff"),
    "api.batch": ("optimize_batch", "synthesize_batch"),
    "visualization.drawing": ("draw_layers",),
    "api.depth_synthesis": ("synthesize_depth",),
    "api.metrics": ("t_count", "t_depth"),
    "api.mixtures": ("Mixture", "mixture"),
    "api.optimization": ("CompiledCircuit", "compile_circuit", "optimize"),
    "pauli_based.driver": ("pauli_layers",),
    "pauli_based.layers": ("PauliLayers",),
    "transpiler.pauli_pass": ("ConvertToPauliLayers",),
    "api.report": ("Report",),
    "api.synthesis": ("Decision", "Synthesis", "decide_t_depth", "synthesize"),
    "verification.equivalence": ("check_equivalence",),
    "engine.layers": ("all_layers", "paper_layers"),
    "transpiler.passes": ("TDepthOptimization",),
    "transpiler.preset": ("generate_tdepth_pass_manager",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*globals(), *__all__])
