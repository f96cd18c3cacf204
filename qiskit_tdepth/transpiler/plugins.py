"""The plugins that Qiskit finds by their entry points, such as ``optimization_method="tdepth"``.

Qiskit imports this module for every pass manager, so the rest of the package is imported only when a plugin
is used.
"""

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
    """The transpiler stage that ``optimization_method="tdepth"`` selects.

    It lowers the T-depth of the routed circuit, and keeps to the target's gates and edges. Qiskit has
    approximated the arbitrary angles by then, so the stage first turns those Clifford+T sequences back into
    rotations, which it can merge and put in layers. In a basis with ``rz``, it lowers the depth in ``rz``
    gates. The optimization levels 0 and 1 search with effort 1, and the levels 2 and 3 with the efforts 2 and
    3.

    Example:
        >>> from qiskit import transpile
        >>> from qiskit.synthesis import adder_ripple_c04
        >>> from qiskit_tdepth import t_depth
        >>> basis = ["h", "s", "sdg", "t", "tdg", "cx"]
        >>> result = transpile(adder_ripple_c04(4), basis_gates=basis, optimization_method="tdepth")
        >>> print(t_depth(result))
        9
    """

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Build the stage."""
        from .preset import optimization_stage

        return optimization_stage(pass_manager_config, _level(optimization_level))


class ExactOptimizationPlugin(PassManagerStagePlugin):
    """The transpiler stage that ``optimization_method="tdepth_exact"`` selects.

    It is the same as :class:`OptimizationPlugin`, except that it does not undo Qiskit's approximations. Use
    it if your circuit has long Clifford+T sequences whose unitaries must be kept exactly.

    Example:
        >>> from qiskit import transpile
        >>> from qiskit.synthesis import adder_ripple_c04
        >>> from qiskit_tdepth import t_depth
        >>> basis = ["h", "s", "sdg", "t", "tdg", "cx"]
        >>> result = transpile(adder_ripple_c04(4), basis_gates=basis, optimization_method="tdepth_exact")
        >>> print(t_depth(result))
        9
    """

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Build the stage."""
        from .preset import optimization_stage

        return optimization_stage(pass_manager_config, _level(optimization_level), restore_tolerance=None)


class InitPlugin(PassManagerStagePlugin):
    """The transpiler stage that ``init_method="tdepth"`` selects.

    It runs before layout and before any angle is approximated. It synthesizes high-level gates for a low
    T-depth, with the qubits that are still in |0⟩ as ancillas. It keeps exact gates exact, and merges
    rotations and puts them in layers. To be sure that the result is no deeper than with Qiskit's own init
    stage, it also runs the later stages on the output of both. That takes two to three times as long as
    ``optimization_method="tdepth"`` alone, and is skipped for an exact circuit of small gates that has no
    idle qubit and needs no routing.

    Example:
        >>> from qiskit import QuantumCircuit, transpile
        >>> from qiskit.circuit.library import MCXGate
        >>> from qiskit_tdepth import t_depth
        >>> circuit = QuantumCircuit(16).compose(MCXGate(8))
        >>> basis = ["h", "s", "sdg", "t", "tdg", "cx"]
        >>> print(t_depth(transpile(circuit, basis_gates=basis)))
        28
        >>> print(t_depth(transpile(circuit, basis_gates=basis, init_method="tdepth")))
        8
    """

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Build the stage."""
        from .preset import init_stage

        return init_stage(pass_manager_config, _level(optimization_level))


class SynthesisPlugin(UnitarySynthesisPlugin):
    """The method for matrices that ``unitary_synthesis_method="tdepth"`` selects.

    An exact Clifford+T matrix on up to four qubits goes to :func:`~qiskit_tdepth.synthesize`. Any other
    matrix goes to Qiskit's default method.

    Example:
        >>> from qiskit import QuantumCircuit, transpile
        >>> from qiskit.circuit.library import CCXGate, UnitaryGate
        >>> from qiskit_tdepth import t_depth
        >>> circuit = QuantumCircuit(3).compose(UnitaryGate(CCXGate()))
        >>> basis = ["h", "s", "sdg", "t", "tdg", "cx"]
        >>> options = {"optimization_level": 1, "unitary_synthesis_method": "tdepth"}
        >>> result = transpile(circuit, basis_gates=basis, **options)
        >>> print(t_depth(result))
        3
    """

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
    """The method ``"tdepth"`` for ``PauliEvolution`` in Qiskit's ``HLSConfig``.

    It reorders the terms of each product formula, and writes them in few layers of ``rz`` gates. The order
    does not depend on the spare qubits, so that a gate and its inverse stay the same formula.

    Example:
        >>> from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
        >>> from qiskit_tdepth.benchmark.generators import evolution, heisenberg
        >>> circuit = evolution(heisenberg(1, 8), time=0.9, steps=1)
        >>> result = HighLevelSynthesis(HLSConfig(PauliEvolution=["tdepth"]))(circuit)
        >>> print(result.depth(lambda instruction: instruction.name == "rz"))
        3
    """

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
    """The method ``"tdepth"`` for arithmetic and multi-controlled gates in Qiskit's ``HLSConfig``.

    It is registered for ``mcx``, ``mcphase``, ``mcmt``, ``HalfAdder``, ``FullAdder``, ``ModularAdder``,
    ``IntComp``, ``Multiplier``, ``and``, ``or``, ``Phase Oracle`` and ``Bit-flip Oracle``. It synthesizes
    each gate for a low T-depth, with the spare qubits that Qiskit offers.

    Example:
        >>> from qiskit import QuantumCircuit, transpile
        >>> from qiskit.circuit.library import MCXGate
        >>> from qiskit.transpiler.passes import HLSConfig
        >>> from qiskit_tdepth import t_depth
        >>> circuit = QuantumCircuit(16).compose(MCXGate(8))
        >>> basis = ["h", "s", "sdg", "t", "tdg", "cx"]
        >>> print(t_depth(transpile(circuit, basis_gates=basis, hls_config=HLSConfig(mcx=["tdepth"]))))
        24
    """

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
