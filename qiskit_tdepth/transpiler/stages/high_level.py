"""Decide which high-level operations our front end constructs, and which Qiskit synthesizes."""

import re
from functools import cache

import numpy as np
from qiskit.circuit import (
    CONTROL_FLOW_OP_NAMES,
    Barrier,
    CircuitInstruction,
    Gate,
    Operation,
    QuantumCircuit,
    Qubit,
    Reset,
    library,
)
from qiskit.transpiler import OptimizationMetric, PassManager, PassManagerConfig, passes
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager

from ...conversion.building import STANDARD_GATES
from ...conversion.control_flow import nested
from ...conversion.opening.circuits import holds_high_level_gate, opened
from ...conversion.opening.expansion import Expander, matrix_of
from ...conversion.pins import is_mcx
from ...frontend.constructions.products import result_register
from ...frontend.controlled_matrices import ControlledMatrices
from ...frontend.structure.fourier import PADDING
from ...pipeline.request import Request
from ...semantics.arithmetic import has_huge_definition, is_arithmetic
from ...semantics.definitions import ROUNDED, is_prepared_wrongly
from ...semantics.formulas import may_be_reordered
from ...semantics.library_gates import is_standard
from ...semantics.qubits import idle_qubits, untouched_qubits
from ...semantics.state_preparation import prepares_amplitudes
from ...semantics.steps import Step, high_level_step
from ...semantics.whole_gates import find_gates, fourier_sign, whole_gates
from ...support.qiskit_failures import MOST_SAFE_CONTROLS
from ...verification.rewrites.records import Rewrite
from ..allowed import Allowed

_LOW_LEVEL = frozenset([*STANDARD_GATES, *CONTROL_FLOW_OP_NAMES, "unitary", "barrier", "store"]) - {"c3sx"}
_CONTROLS_IN_ARITHMETIC = 3
#: Qiskit's own result is no rival where it would write the truth table of a gate on more qubits.
_WIDEST_RIVAL_TABLE = 14


@cache
def _names_with_plugins() -> frozenset[str]:
    return frozenset(HighLevelSynthesisPluginManager().op_names())


def _most_controls(step: Step) -> int:
    """Bound the controls of the X gates that Qiskit makes of a step."""
    if isinstance(step.operation, library.AndGate | library.OrGate):
        return step.controls + step.operation.num_qubits - 1
    if is_arithmetic(step.operation):
        return step.controls + _CONTROLS_IN_ARITHMETIC
    return step.controls


def _controls_a_unitary(operation: Operation) -> bool:
    """Tell whether a gate puts a few controls on a general one-qubit gate, which has several spellings."""
    base = getattr(operation, "base_op", None) or getattr(operation, "base_gate", None)
    if base is None or base.num_qubits != 1 or operation.num_qubits > MOST_SAFE_CONTROLS:
        return False
    return not is_standard(base) or len(base.params) > 1


def _is_beyond_qiskit(instruction: CircuitInstruction, circuit: QuantumCircuit, zeros: set[Qubit]) -> bool:
    """Tell whether Qiskit would write one gate wrongly or without end, given the qubits that are in |0⟩."""
    operation = instruction.operation
    step = high_level_step(operation)
    if not step:
        return False
    gate = step.operation
    has_two_spares = circuit.num_qubits >= len(instruction.qubits) + 2
    if has_two_spares and _most_controls(step) > MOST_SAFE_CONTROLS:
        return True
    if isinstance(gate, library.MultiplierGate):
        targets = instruction.qubits[step.controls :]
        if step.inverse or not zeros.issuperset(targets[wire] for wire in result_register(gate)):
            return True
    if not has_huge_definition(gate) or gate.num_qubits <= _WIDEST_RIVAL_TABLE:
        return False
    # With enough clean qubits, Qiskit writes a comparator without its truth table.
    is_plain_comparator = operation is gate and isinstance(gate, library.IntegerComparatorGate)
    return not (is_plain_comparator and zeros and len(idle_qubits(circuit)) >= gate.num_qubits)


def _has_a_borrowed_name(operation: Operation) -> bool:
    """Tell whether an operation has the name of a standard gate, but is not that gate."""
    namesake = STANDARD_GATES.get(operation.name)
    return isinstance(namesake, Gate) and not is_standard(operation)


def _is_lost_in_init(operation: Operation) -> bool:
    """Tell whether Qiskit's init stage may take a product formula for the exponential that it approximates.

    That stage leaves gates on one or two qubits whole, and then merges them or multiplies them out.
    """
    if not isinstance(operation, library.PauliEvolutionGate) or operation.num_qubits > 2:
        return False
    formula = matrix_of(operation)
    return formula is None or not np.allclose(formula, operation.to_matrix(), rtol=0, atol=ROUNDED)


def with_narrow_formulas_written(circuit: QuantumCircuit) -> QuantumCircuit:
    """Write out the product formulas whose action Qiskit's init stage would change."""
    if not find_gates(circuit, _is_lost_in_init):
        return circuit
    return opened(circuit, Expander(lambda own: not find_gates(own, _is_lost_in_init))).circuit


class HighLevel:
    """Opens what is ours to write, and has Qiskit synthesize what its configuration claims.

    Args:
        config: The preset pass manager's configuration.
        level: Its optimization level.
        opens_all: Whether the user's own gates are opened even if they hold no high-level gate.
        request: What the user asked for.
    """

    def __init__(self, config: PassManagerConfig, level: int, opens_all: bool, request: Request) -> None:
        self._config = config
        self._level = level
        self._opens_all = opens_all
        self._request = request
        self._allowed = Allowed.of(config)

    def _is_qiskits(self, operation: Operation) -> bool:
        """Tell whether ``hls_config`` names a method for an operation, or another package has one for it."""
        methods = self._config.hls_config
        name = "mcx" if is_mcx(operation) else re.sub(r"_o\d+$", "", operation.name)
        if methods is not None and name in methods.methods:
            return list(methods.methods[name]) != ["tdepth"]
        if name not in _names_with_plugins():
            return False
        kind = getattr(operation, "base_class", type(operation))  # a singleton's own type has no module
        is_foreign = not kind.__module__.startswith("qiskit.")
        return is_foreign or (methods is not None and not methods.use_default_on_unspecified)

    def opened(self, circuit: QuantumCircuit) -> Rewrite:
        """Open a circuit, but for the target's own gates and those that are Qiskit's to write."""
        matrices = ControlledMatrices()
        plain = Expander(spell=matrices)
        may_add = bool(self._request.angles.total_error) and len(untouched_qubits(circuit)) > 2 * PADDING

        def is_for_front_end(operation: Operation) -> bool:
            """Tell whether the front end must see an operation whole."""
            if prepares_amplitudes(operation) or _controls_a_unitary(operation):
                return True
            if may_add and fourier_sign(operation):
                return True
            return any(may_be_reordered(gate, self._request.reorder_terms) for gate in whole_gates(operation))

        def keeps(operation: Operation) -> bool:
            if operation.name in self._allowed.names or self._is_qiskits(operation):
                return True
            if self._opens_all and is_for_front_end(operation):
                return True
            if self._opens_all or operation.name in _names_with_plugins():
                return False
            return not holds_high_level_gate(operation, plain)

        return opened(circuit, Expander(keeps, spell=matrices))

    def synthesis(self, circuit: QuantumCircuit) -> PassManager:
        """Return the passes of Qiskit's that an opened circuit needs."""
        config = self._config
        stage = PassManager()
        others = [step.operation for step in nested(circuit) if not step.is_standard_gate()]
        theirs = {operation.name for operation in others if self._is_qiskits(operation)} - self._allowed.names
        if theirs:
            names = {operation.name for operation in others}
            synthesis = passes.HighLevelSynthesis(
                config.hls_config,
                basis_gates=sorted((_LOW_LEVEL | self._allowed.names | names) - theirs),
                qubits_initially_zero=config.qubits_initially_zero,
                optimization_metric=OptimizationMetric.COUNT_T,
                optimization_level=self._level,
            )
            stage.append(synthesis)
        if config.unitary_synthesis_method not in ("default", "tdepth"):
            synthesis = passes.UnitarySynthesis(
                sorted(self._allowed.names),
                config.approximation_degree,
                method=config.unitary_synthesis_method,
                min_qubits=3,
                plugin_config=config.unitary_synthesis_plugin_config,
            )
            stage.append(synthesis)
        return stage

    def qiskit_synthesis_is_unsafe(self, given: QuantumCircuit, circuit: QuantumCircuit) -> bool:
        """Tell from a circuit as given and as opened whether Qiskit's synthesis would be wrong, or not end.

        It takes a multiplier's register to be zero, writes some gates by their truth tables, may borrow
        two qubits wrongly for a gate with many controls, and may prepare another state. It also takes a
        user's gate for the standard gate of the same name.
        """
        if find_gates(given, is_prepared_wrongly) or find_gates(given, _has_a_borrowed_name):
            return True
        methods = self._config.hls_config
        if (
            methods is not None
            and "PauliEvolution" in methods.methods
            and find_gates(given, _is_lost_in_init)
        ):
            return True  # the formula cannot be written beforehand in the way that the user asked for
        zeros = set[Qubit](circuit.qubits if self._config.qubits_initially_zero else ())
        for instruction in nested(circuit):
            operation = None if instruction.is_standard_gate() else instruction.operation
            if operation and _is_beyond_qiskit(instruction, circuit, zeros):
                return True
            if isinstance(operation, Reset) and not circuit.has_control_flow_op():
                zeros.update(instruction.qubits)
            elif not isinstance(operation, Barrier):
                zeros.difference_update(instruction.qubits)
        return False
